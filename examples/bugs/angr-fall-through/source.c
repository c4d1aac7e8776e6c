void pact(int);
int pbool(int);
int pval(int);

void fall_through(void) {
  switch (pval(1)) {
  case 0:
    break;
  default:
    pact(2);
  case 6:
    pact(3);
  }
}
