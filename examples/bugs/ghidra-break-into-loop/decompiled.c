
void break_into_loop(void)

{
  int4 iVar1;
  
code_r0x00401004:
  pbool(1);
code_r0x00401042:
  do {
    iVar1 = pbool(2);
    if (iVar1 == 0) break;
    iVar1 = pbool(3);
    if (iVar1 != 0) {
      iVar1 = pbool(4);
      if (iVar1 != 0) {
        pact(5);
        goto code_r0x00401042;
      }
    }
    pact(6);
  } while( true );
  while( true ) {
    iVar1 = pbool(9);
    if (iVar1 == 0) break;
    pact(7);
    iVar1 = pbool(8);
    if (iVar1 == 0) break;
  }
  iVar1 = pbool(10);
  if (iVar1 == 0) {
    return;
  }
  goto code_r0x00401004;
}
