void pact(int);
int pbool(int);
int pval(int);

void wrong_continue(void) {
  do {
    pact(1);
  L1:
    if (pbool(2)) {
      if (pbool(3) && pbool(4)) {
        goto L1;
      }
    } else {
      if (pbool(5)) {
        pact(6);
      } else {
        if (pbool(7)) {
          goto L1;
        }
      }
    }
  } while (pbool(8));
}
