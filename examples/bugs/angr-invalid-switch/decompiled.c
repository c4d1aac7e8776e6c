extern unsigned long long g_402000[4];

int invalid_switch(void)
{
    unsigned int v2;  // eax
    unsigned long long v0;  // [bp-0x10]

    v0 = (long long)pval(1) & 0xffffffff;
    goto *((void *)(g_402000[(long long)pval(1) & 0xffffffff]));

    switch (/* incomplete */)
    {
    case 0x401031:
    case 0x40102f:
    case 0x40102b:
        do
        { } while ((v2 = (unsigned int)(int)(long long)pbool(2), v2));
        return v2;
    }
}
