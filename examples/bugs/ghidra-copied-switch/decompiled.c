
xunknown8 copied_switch(void)

{
  xunknown4 xVar1;
  xunknown8 in_RAX;
  
  pact(1);
  xVar1 = pval(3);
  switch(xVar1) {
  case 0x23:
  case 0x2b:
  case 0x2d:
    break;
  default:
code_r0x00401051:
    return in_RAX;
  case 0x30:
    goto code_r0x0040102e;
  }
code_r0x0040102e:
  do {
    pact(2);
    xVar1 = pval(3);
    switch(xVar1) {
    case 0x23:
    case 0x2b:
    case 0x2d:
      pact(4);
      break;
    default:
      goto code_r0x00401051;
    case 0x30:
      goto code_r0x0040102e;
    }
  } while( true );
}
