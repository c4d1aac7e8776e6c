struct item { int price, count; struct item *next; };
int total(const struct item *list);
void put(int);
