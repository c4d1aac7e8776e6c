
xunknown8 break_in_switch(void)

{
  int4 iVar1;
  xunknown4 xVar2;
  xunknown8 in_RAX;
  xunknown8 xVar3;
  
  iVar1 = pbool(1);
  if ((iVar1 == 0) && (iVar1 = pbool(2), iVar1 != 0)) {
    xVar2 = pval(3);
    xVar3 = 0xe;
    switch(xVar2) {
    case 3:
    case 5:
      xVar3 = 4;
      do {
        pact(xVar3);
        iVar1 = pbool(5);
        if (((iVar1 == 0) || (iVar1 = pbool(6), iVar1 == 0)) &&
           (iVar1 = pbool(7), iVar1 == 0)) {
          return in_RAX;
        }
        iVar1 = pbool(9);
        if ((iVar1 != 0) || (iVar1 = pbool(10), iVar1 != 0)) {
          iVar1 = pbool(0xb);
          xVar3 = 0xc;
          if (iVar1 != 0) break;
        }
        xVar3 = 8;
      } while( true );
    default:
      goto code_r0x00401028;
    case 6:
      pact(0xd);
      xVar3 = 0xe;
      break;
    case 7:
      break;
    }
  }
  else {
    do {
      iVar1 = pbool(0xf);
    } while (iVar1 != 0);
    xVar3 = 0x10;
  }
  pact(xVar3);
code_r0x00401028:
  return in_RAX;
}
