void pact(int);
int pbool(int);
int pval(int);

void invalid_label(void) {
  while (pbool(1)) {
    switch (pval(2)) {
    case 0:
    L1:
      break;
    case 2:
    case 3:
      break;
    case 5:
      pact(3);
    }
    if (pbool(4)) {}
  }
  goto L1;
}
