int loop_entry(void)
{
    unsigned int v1;  // eax

    do
    {
        pact(2);
    } while ((v1 = pbool(3), v1));
    return v1;
}
