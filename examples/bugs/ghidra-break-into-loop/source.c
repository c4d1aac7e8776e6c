void pact(int);
int pbool(int);
int pval(int);

void break_into_loop(void) {
  do {
    if (pbool(1)) {}
    while (pbool(2)) {
      if (pbool(3)) {
        if (pbool(4)) {
          pact(5);
          continue;
        }
      }
      pact(6);
    }
    do {
      pact(7);
    } while (pbool(8) && pbool(9));
  } while (pbool(10));
}
