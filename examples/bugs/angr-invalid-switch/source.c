void pact(int);
int pbool(int);
int pval(int);

void invalid_switch(void) {
  switch (pval(1)) {
  case 0:
  L1:
    break;
  case 1:
    break;
  case 2:
  case 6:;
  }
  if (pbool(2)) {
    goto L1;
  }
}
