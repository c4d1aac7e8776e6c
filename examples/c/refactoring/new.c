#include <stdio.h>

int copy_line(FILE *in, FILE *out) {
  int count = 0, more = 1;
  while (more) {
    int c = getc(in);
    if (c != EOF && c != '\n') {
      putc(c, out);
      count++;
    } else {
      more = 0;
    }
  }
  fflush(out);
  return count;
}

int skip_blanks(FILE *in) {
  int c = getc(in);
  while (c == ' ' || c == '\t') c = getc(in);
  if (c == '#') {
    do c = getc(in);
    while (c != '\n' && c != EOF);
  }
  return c;
}
