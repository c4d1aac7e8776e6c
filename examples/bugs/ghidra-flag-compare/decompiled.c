
void flag_compare(void)

{
  int4 iVar1;
  
  iVar1 = pbool(1);
  if ((iVar1 != 0) == true) {
    pact(2);
  }
  return;
}
