#include <stdio.h>

int copy_line(FILE *in, FILE *out) {
  int c;
  int count = 0;
again:
  if ((c = getc(in)) == EOF) goto done;
  if (c == '\n') goto done;
  putc(c, out);
  count++;
  goto again;
done:
  fflush(out);
  return count;
}

int skip_blanks(FILE *in) {
  int c;
  do {
    c = getc(in);
    switch (c) {
    case ' ':
    case '\t':
      continue;
    case '#':
      while ((c = getc(in)) != '\n' && c != EOF) {
      }
    }
    break;
  } while (1);
  return c;
}
