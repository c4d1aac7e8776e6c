void pact(int);
int pbool(int);
int pval(int);

void invalid_continue(void) {
L1:
  if (pbool(1)) {
    pact(2);
  } else {
    if (pbool(3)) {
      goto L1;
    }
  }
  if (pbool(4)) {
    if (pbool(5)) {
      pact(6);
    } else {
      if (pbool(7)) {
        goto L1;
      }
    }
    if (pbool(8)) {}
  }
  pact(9);
}
