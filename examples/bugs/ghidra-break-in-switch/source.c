void pact(int);
int pbool(int);
int pval(int);

void break_in_switch(void) {
  if (!pbool(1) && pbool(2)) {
    switch (pval(3)) {
    case 3:
    case 5:
      pact(4);
      for (; (pbool(5) && pbool(6)) || pbool(7); pact(8)) {
        if ((pbool(9) || pbool(10)) && pbool(11)) {
          pact(12);
          break;
        }
      }
      break;
    case 6:
      pact(13);
    case 7:
      pact(14);
    }
  } else {
    do {} while (pbool(15));
    pact(16);
  }
}
