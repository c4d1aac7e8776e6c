/* Wraps text to a width. It has a switch, a goto, a flag and a macro, for the round trip. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#define FAIL_IF(condition) do { if (condition) goto failed; } while (0)

static int advance(int column, int c) {
  switch (c) {
  case '\b':
    if (column > 0) column--;
    break;
  case '\n':
  case '\r':
    return 0;
  case '\t':
    column |= 7;
    /* fall through */
  default:
    column++;
  }
  return column;
}

static int wrap(FILE *in, int width) {
  int c, column = 0, wrapped = 0;
  while ((c = getc(in)) != EOF) {
    if (wrapped && isblank(c)) continue;
    wrapped = 0;
    FAIL_IF(putchar(c) == EOF);
    column = advance(column, c);
    if (column >= width && (isblank(c) || c == '-')) {
      FAIL_IF(putchar('\n') == EOF);
      column = 0;
      wrapped = 1;
    }
  }
  return 0;
failed:
  perror("wrap");
  return 1;
}

int main(int argc, char **argv) {
  int width = 72;
  if (argc > 1) width = atoi(argv[1]);
  return wrap(stdin, width);
}
