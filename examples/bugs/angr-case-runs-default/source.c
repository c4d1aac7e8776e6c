void pact(int);
int pbool(int);
int pval(int);

void case_runs_default(void) {
  while (pbool(1)) {
    switch (pval(2)) {
    case 3:
      while (pbool(3)) {}
      break;
    default:
      pact(4);
    }
  }
  pact(5);
}
