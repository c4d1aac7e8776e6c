void invalid_label(void)
{
    unsigned int v1;  // eax

    while (1)
    {
        if (pbool(1))
        {
            v1 = pval(2);
            if (v1 != 5)
            {
                if ((int)v1 > 5)
                    goto LABEL_40103a;
                if (v1 && (int)v1 >= 0)
                    goto LABEL_0x40103b;
            }
            else
            {
                pact(3);
            }
        }
LABEL_40103a:
        pbool(4);
    }
}
