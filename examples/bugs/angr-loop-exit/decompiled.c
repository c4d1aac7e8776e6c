int loop_exit(void)
{
    while (pbool(1))
    {
        if (!pbool(2))
        {
            do
            { } while (pbool(3));
        }
    }
    return pbool(4);
}
