void pact(int);
int pbool(int);
int pval(int);

void flag_compare(void) {
  int x0 = 0;
  if (pbool(1)) {
    x0 = 1;
  }
  if (x0 == 2) {
    pact(2);
  }
}
