int sum(const int *a, long n) {
    int s = 0;
    for (long k = 0; k < n; k++)
        s += *a++;
    return s;
}
