struct item { int price, count; struct item *next; };
void put(int);

static int cost(const struct item *item) {
  if (item->count < 1) return 0;
  return item->count * item->price;
}

int total(const struct item *item) {
  int result = 0;
  while (item) {
    result += cost(item);
    item = item->next;
  }
  return result;
}

void show(unsigned char code) {
  put(code + 4);
}
