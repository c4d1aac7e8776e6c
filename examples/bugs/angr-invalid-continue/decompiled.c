long long invalid_continue(unsigned long a0, unsigned long a1, unsigned long a2)
{
    if (pbool(1))
    {
        pact(2);
    }
    else if (!(!pbool(3)))
    {
        continue;
    }
    if (pbool(5))
        pact(6);
}
