void pact(int);
int pbool(int);
int pval(int);

void missing_break(void) {
  int x0 = 0;
  switch (pval(1)) {
  case 0:
  default:
    if (!pbool(2)) {
      x0 = 2;
    }
    break;
  case 1:
    if (pbool(3)) {}
  case 2:
    pact(4);
    break;
  case 3:
    pact(5);
  case 4:
    if (pbool(6)) {
      x0 = 0;
    }
  }
  if (pbool(7)) {}
}
