/* Plays inputs that katdiff found, and prints what a program does on them: its calls, the memory
   that it writes and its result. Build it with each of the two programs, on 64-bit Linux, and
   compare the output:

       cc -w -fwrapv -fno-builtin -include driver.c left.c -o left && ./left > left.txt
       cc -w -fwrapv -fno-builtin -include driver.c right.c -o right && ./right | diff left.txt -

   A compiler may drop a division that would fault, as in x / x. These flags keep it:
   -fsanitize=integer-divide-by-zero -fsanitize-undefined-trap-on-error.

   The exit status is 2 if a function could not be run as the inputs say, and otherwise 0. */
#include "linking.c"

typedef unsigned long long katdiff_word;

/* The program may call any function of the library, which is then replaced here. So this file
   includes no header, and asks the loader for the library's own. */
void *katdiff_lookup(void *, const char *) KATDIFF_SYMBOL("dlsym");
#define KATDIFF_LIBRARY(name, type) ((__typeof__(type) *)katdiff_lookup((void *)-1, name))
#define katdiff_print(...) KATDIFF_LIBRARY("dprintf", int(int, const char *, ...))(1, __VA_ARGS__)
#define KATDIFF_CALLEE __attribute__((visibility("hidden")))

static int katdiff_status;
static void katdiff_exit(int status) { KATDIFF_LIBRARY("_exit", void(int))(status); }
static void katdiff_complain(const char *name, const char *cause) {
  KATDIFF_LIBRARY("dprintf", int(int, const char *, ...))(2, "%s %s\n", name, cause);
}

/* A run has a step for its start, for each call and for its return. Addresses are katdiff's. */
enum katdiff_kind {
  KATDIFF_STEP,
  KATDIFF_PASSES,  /* both sides pass this address as the argument of that number */
  KATDIFF_EXTRA,   /* the callee of that number gets one more argument, a float if the value is 1 */
  KATDIFF_STORES,  /* a side has stored here; the value is an address that both have stored, or 0 */
  KATDIFF_ANSWERS, /* the run goes on */
  KATDIFF_WRITE,   /* with this in memory */
  KATDIFF_GIVE,    /* and with these arguments or results, in order */
  KATDIFF_END
};
struct katdiff_event { enum katdiff_kind kind; int bytes; katdiff_word at, value; };

/* A local has no start until the program shows its address. */
struct katdiff_object { const char *name; katdiff_word address, size; char *start; int is_local; };

static const struct katdiff_event *katdiff_step, *katdiff_given;
static struct katdiff_object *katdiff_objects;
static char *katdiff_stack;
static int katdiff_arguments;
extern char katdiff_image[] KATDIFF_SYMBOL("__executable_start"), katdiff_image_end[] KATDIFF_SYMBOL("_end");

#define KATDIFF_EACH(event, wanted) \
  for (event = katdiff_step + 1; event->kind != KATDIFF_STEP && event->kind != KATDIFF_END; event++) \
    if (event->kind == wanted)

static struct katdiff_object *katdiff_owner(katdiff_word address) {
  struct katdiff_object *object;
  for (object = katdiff_objects; object->name; object++)
    if (address - object->address <= object->size) return object;
  return 0;
}

static katdiff_word katdiff_real(katdiff_word value) {
  struct katdiff_object *object = katdiff_owner(value);
  return object && object->start ? (katdiff_word)object->start + (value - object->address) : value;
}

/* Null if the program's counterpart of the address is not known. */
static char *katdiff_place(katdiff_word address) {
  struct katdiff_object *object = katdiff_owner(address);
  return (object ? object->start != 0 : address - KATDIFF_HEAP < KATDIFF_HEAP_SIZE) ? (char *)katdiff_real(address) : 0;
}

static katdiff_word katdiff_load(const void *from, int bytes) {
  katdiff_word value = 0;
  while (bytes--) value = value << 8 | ((const unsigned char *)from)[bytes];
  return value;
}

static void katdiff_store(void *to, int bytes, katdiff_word value) {
  unsigned char *byte = to;
  for (value = bytes == 8 ? katdiff_real(value) : value; bytes--; value >>= 8) *byte++ = (unsigned char)value;
}

static int katdiff_is_on_stack(katdiff_word value) {
  return value > (katdiff_word)__builtin_frame_address(0) && value < (katdiff_word)katdiff_stack;
}

static void katdiff_locate(katdiff_word address, katdiff_word real) {
  struct katdiff_object *object = katdiff_owner(address);
  if (object && object->is_local && katdiff_is_on_stack(real)) object->start = (char *)real - (address - object->address);
}

/* Addresses differ from build to build, so they are printed by what they point to. */
static int katdiff_show_address(katdiff_word value, int target_bytes) {
  struct katdiff_object *object, *found = 0;
  const unsigned char *letter = (const unsigned char *)value;
  for (object = katdiff_objects; object->name; object++)
    if (object->start && value - (katdiff_word)object->start <= object->size && (!found || object->start > found->start))
      found = object;
  if (found) {
    value -= (katdiff_word)found->start;
    return katdiff_print(value ? "&%s + %llu" : "&%s", found->name, value);
  }
  if (katdiff_is_on_stack(value))
    return katdiff_print(target_bytes ? "(a local that holds %#llx)" : "(a local)", katdiff_load(letter, target_bytes));
  if (value < (katdiff_word)katdiff_image || value >= (katdiff_word)katdiff_image_end) return 0;
  katdiff_print("\"");
  for (; *letter; letter++) katdiff_print(*letter < ' ' || *letter > '~' ? "\\%03o" : "%c", *letter);
  return katdiff_print("\"");
}

/* `kind` is 'f' for a float, 's' for a signed integer and 'u' for an unsigned one. */
static void katdiff_show(const void *from, int bytes, int kind, int target_bytes) {
  katdiff_word value = katdiff_load(from, bytes);
  long long number = kind == 's' ? (long long)(value << (64 - 8 * bytes)) >> (64 - 8 * bytes) : (long long)value;
  if (kind == 'f') {
    double real = bytes == 4 ? *(const float *)from : *(const double *)from;
    katdiff_print(real == real ? "%.17g" : "nan", real);
  } else if (bytes < 8 || !katdiff_show_address(value, target_bytes)) {
    katdiff_print(number > -100000 && number < 1 << 20 ? "%lld" : "%#llx", number > -100000 && number < 0 ? number : value);
  }
}

static void katdiff_next_step(void) {
  do katdiff_step++; while (katdiff_step->kind != KATDIFF_STEP && katdiff_step->kind != KATDIFF_END);
  if (katdiff_step->kind == KATDIFF_END) katdiff_exit(katdiff_status);
  katdiff_arguments = 0;
}

static void katdiff_enter(const char *name) {
  katdiff_next_step();
  katdiff_print("%s(", name);
}

static void katdiff_argument(const void *from, int bytes, int kind, int target_bytes) {
  const struct katdiff_event *event;
  KATDIFF_EACH(event, KATDIFF_PASSES)
    if (event->at == (katdiff_word)katdiff_arguments) katdiff_locate(event->value, katdiff_load(from, bytes));
  katdiff_print(katdiff_arguments++ ? ", " : "");
  katdiff_show(from, bytes, kind, target_bytes);
}

static void katdiff_extra_arguments(katdiff_word callee, __builtin_va_list *list) {
  const struct katdiff_event *event;
  KATDIFF_EACH(event, KATDIFF_EXTRA) {
    union { double real; katdiff_word word; } value;
    if (event->at != callee) continue;
    if (event->value) value.real = __builtin_va_arg(*list, double);
    else value.word = __builtin_va_arg(*list, katdiff_word);
    katdiff_argument(&value, event->bytes, event->value ? 'f' : 's', 0);
  }
}

static void katdiff_show_stores(void) {
  const struct katdiff_event *event;
  katdiff_print(")\n");
  KATDIFF_EACH(event, KATDIFF_STORES)
    if (event->value && katdiff_place(event->at)) katdiff_locate(event->value, katdiff_load(katdiff_place(event->at), 8));
  KATDIFF_EACH(event, KATDIFF_STORES) {
    struct katdiff_object *object = katdiff_owner(event->at);
    if (!katdiff_place(event->at)) continue;
    if (object) katdiff_print(event->at == object->address ? "  %s" : "  %s + %llu", object->name, event->at - object->address);
    else katdiff_print("  %#llx", event->at);
    katdiff_print(" holds ");
    katdiff_show(katdiff_place(event->at), event->bytes, 's', 0);
    katdiff_print("\n");
  }
}

/* Ends the run where katdiff's ended. */
static void katdiff_answer(void) {
  const struct katdiff_event *event;
  int goes_on = 0;
  KATDIFF_EACH(event, KATDIFF_ANSWERS) goes_on = 1;
  if (!goes_on) katdiff_exit(katdiff_status);
  KATDIFF_EACH(event, KATDIFF_WRITE) {
    struct katdiff_object *object = katdiff_owner(event->at);
    if (katdiff_place(event->at)) {
      katdiff_store(katdiff_place(event->at), event->bytes, event->value);
    } else if (object) {
      katdiff_complain(object->name, "cannot be set from outside its function");
      katdiff_status = 2;
    }
  }
  katdiff_given = 0;
  KATDIFF_EACH(event, KATDIFF_GIVE) katdiff_given = katdiff_given ? katdiff_given : event;
}

static void katdiff_give(void *to, int bytes) {
  int has_more = katdiff_given && katdiff_given->kind == KATDIFF_GIVE;
  katdiff_store(to, bytes, has_more ? katdiff_given++->value : 0);
}

/* Each run has a process of its own, since it may fault or hang. */
static void katdiff_play(const char *title, const struct katdiff_event *run, struct katdiff_object *objects, void (*call)(void)) {
  enum { READ_AND_WRITE = 3, PRIVATE_FIXED_ANONYMOUS = 0x32, ALARM = 14 };
  int ending = 2 << 8, child;
  katdiff_print("%s:\n", title);
  child = KATDIFF_LIBRARY("fork", int(void))();
  if (child == 0) {
    katdiff_step = run, katdiff_objects = objects, katdiff_stack = __builtin_frame_address(0), katdiff_status = 0;
    if (KATDIFF_LIBRARY("mmap", katdiff_word(katdiff_word, long, int, int, int, long))(
            KATDIFF_HEAP, KATDIFF_HEAP_SIZE + 4096, READ_AND_WRITE, PRIVATE_FIXED_ANONYMOUS, -1, 0) != KATDIFF_HEAP) {
      katdiff_complain(title, "was not run: its memory cannot be mapped");
      katdiff_exit(2);
    }
    KATDIFF_LIBRARY("prctl", int(int, long))(4 /* no core file */, 0);
    KATDIFF_LIBRARY("alarm", int(int))(2);
    for (; objects->name; objects++)
      if (!objects->start && !objects->is_local && !KATDIFF_LIBRARY("strcmp", int(const char *, const char *))(objects->name, "errno"))
        objects->start = KATDIFF_LIBRARY("__errno_location", char *(void))(), objects->size = sizeof(int);
    katdiff_answer();
    call();
    katdiff_exit(katdiff_status);
  }
  if (child > 0) KATDIFF_LIBRARY("waitpid", int(int, int *, int))(child, &ending, 0);
  if (ending & 0x7f) katdiff_print((ending & 0x7f) == ALARM ? "(does nothing more)\n" : "(faults)\n");
  else if (ending) katdiff_status = 2;
}
