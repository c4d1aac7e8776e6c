void pact(int);
int pbool(int);
int pval(int);

void copied_switch(void) {
  pact(1);
  for (;; pact(2)) {
    switch (pval(3)) {
    case 45:
    case 43:
    case 35:
      pact(4);
    case 48:
      break;
    default:
      goto L1;
    }
  }
L1:;
}
