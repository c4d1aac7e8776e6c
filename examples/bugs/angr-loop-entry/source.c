void pact(int);
int pbool(int);
int pval(int);

void loop_entry(void) {
  switch (pval(1)) {
  case 0:
  L1:
    pact(2);
  }
  if (pbool(3)) {
    goto L1;
  }
}
