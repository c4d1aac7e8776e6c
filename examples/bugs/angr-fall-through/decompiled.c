int fall_through(void)
{
    unsigned int v1;  // eax

    v1 = pval(1);
    switch (v1)
    {
    case 0:
        return v1;
    case 6:
        return (unsigned long long)pact(3);
    default:
        pact(2);
    }
}
