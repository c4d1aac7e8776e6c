/* Plays runs that katdiff found, and prints what a program does on them. Build it with each of
   the two programs and compare the output:

       cc -fwrapv driver.c left.c -o left && ./left
       cc -fwrapv -include driver.c right.c -o right && ./right

   The second form also reaches static functions, and supplies the type names and helpers that a
   decompiler's text lacks. The exit status is 0 if the program has the whole trace, 1 if it has
   not, and 2 if a function could not be run. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "linking.c"

/* A trace lists, step by step, the tests that are not 0 and then the action. */
enum katdiff_kind { KATDIFF_TEST, KATDIFF_SELECTOR, KATDIFF_ACTION, KATDIFF_END };
struct katdiff_event { enum katdiff_kind kind; int number, value; };

static const struct katdiff_event *katdiff_step;
static int katdiff_byte_arguments, katdiff_status;
static sigjmp_buf katdiff_stop;

static int katdiff_number(int argument) {
  return katdiff_byte_arguments && argument >= -128 && argument < 0 ? argument + 256 : argument;
}

static int katdiff_read(enum katdiff_kind kind, int argument) {
  const struct katdiff_event *event;
  for (event = katdiff_step; event->kind < KATDIFF_ACTION; event++)
    if (event->kind == kind && event->number == katdiff_number(argument)) return event->value;
  return 0;
}

static const struct katdiff_event *katdiff_expected(void) {
  const struct katdiff_event *event = katdiff_step;
  while (event->kind < KATDIFF_ACTION) event++;
  return event;
}

static int katdiff_act(int argument) {
  const struct katdiff_event *expected = katdiff_expected();
  printf("pact(%d)\n", katdiff_number(argument));
  if (expected->kind != KATDIFF_ACTION || expected->number != katdiff_number(argument))
    siglongjmp(katdiff_stop, 1);
  katdiff_step = expected + 1;
  return 0;
}

__attribute__((weak)) void katdiff_last(int argument) KATDIFF_SYMBOL("pexit");
void katdiff_last(int argument) {
  katdiff_act(argument);
  siglongjmp(katdiff_stop, 3);
}

static void katdiff_stall(int unused) {
  (void)unused;
  siglongjmp(katdiff_stop, 2);
}

__attribute__((weak)) void katdiff_assert(int holds) KATDIFF_SYMBOL("assert");
void katdiff_assert(int holds) {
  if (!holds) katdiff_stall(0);
}

static void katdiff_complain(const char *name, const char *cause) { fprintf(stderr, "%s %s\n", name, cause); }
static void katdiff_exit(int status) { _exit(status); }

/* `call` runs the function, and says whether it returned what the trace does. */
static void katdiff_play(const char *name, const struct katdiff_event *trace, int (*call)(void)) {
  printf("%s:\n", name);
  katdiff_step = trace;
  signal(SIGALRM, katdiff_stall);
  signal(SIGABRT, katdiff_stall);
  alarm(2);
  switch (sigsetjmp(katdiff_stop, 1)) {
  case 0:
    katdiff_status |= !call();
    katdiff_status |= katdiff_expected()->kind != KATDIFF_END;
    break;
  case 3:
    puts("return");
    katdiff_status |= katdiff_expected()->kind != KATDIFF_END;
    break;
  case 1:
    puts("(leaves the trace)");
    katdiff_status = 1;
    break;
  default:
    puts("(does nothing more)");
    katdiff_status = 1;
  }
  alarm(0);
  fflush(stdout);
}
