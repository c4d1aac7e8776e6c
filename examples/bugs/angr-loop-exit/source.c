void pact(int);
int pbool(int);
int pval(int);

void loop_exit(void) {
L1:
  if (pbool(1)) {
    if (pbool(2)) {
      goto L1;
    }
    while (pbool(3)) {}
  }
  if (pbool(4)) {}
}
