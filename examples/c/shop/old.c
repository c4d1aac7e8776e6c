struct item { int price, count; struct item *next; };
void put(int);

int total(const struct item *list) {
  int sum = 0;
  const struct item *it;
  for (it = list; it != 0; it = it->next) {
    if (it->count > 0) sum = sum + it->price * it->count;
  }
  return sum;
}

void show(unsigned char code) {
  unsigned char next = code + 4;
  put(next);
}
