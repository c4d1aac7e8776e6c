
long long missing_break(void)
{
    int v1;  // edi

    pval(1);
    switch ((int)pval(1))
    {
    case 1:
        pbool(3);
    case 2:
        pact(4);
    case 3:
        pact(5);
    case 4:
        v1 = 6;
        break;
    default:
        v1 = 2;
        break;
    }
}
