int wrong_continue(void)
{
    unsigned int i;  // eax

    do
    {
        pact(1);
LABEL_401010:
        if (pbool(2))
        {
            if (pbool(3) && pbool(4))
                continue;
            goto LABEL_401071;
        }
        if (pbool(5))
        {
            pact(6);
            goto LABEL_40106f;
        }
        if (!pbool(7))
        {
LABEL_40106f:
            goto LABEL_401071;
        }
        goto LABEL_401010;
LABEL_401071:
        i = pbool(8);
    } while (i);
    return i;
}
