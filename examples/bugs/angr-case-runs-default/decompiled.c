void case_runs_default(void)
{
    if (pbool(1))
    {
        do
        {
            if (pval(2) == 3)
            {
                do
                { } while (pbool(3) && pbool(3));
            }
        } while ((pact(4), pbool(1)));
    }
    pact(5);
    return;
}
