/* Runs the sides of each group on the same inputs, and prints how each compares with the first.
 *
 * What a run shows is folded into one hash. What the externals do depends only on the input and on
 * how many calls came before, so two sides see the same world for as long as they agree. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/time.h>

#include "declarations.h"
#include "runtime.h"

#define LENGTH(array) (sizeof(array) / sizeof *(array))

/* After MOST_CALLS, the callee ends the run, as if by exit. */
enum { INPUTS = 256, MOST_CALLS = 100 };
enum ending { RETURNED, EXITED, FAULTED, HUNG };

int count, limit, table[8], *current;
unsigned mask;
short level;
unsigned char state;
long total;
double scale;
struct node root;
struct input in;
static int cells[10];
static struct node nodes[3];

#define MEMORY(X) \
    X(count) X(limit) X(table) X(current) X(mask) X(level) X(state) X(total) X(scale) X(root) X(cells) X(nodes)
#define FIELD(name) __typeof__(name) name;
#define SAVE(name) memcpy(&saved.name, &name, sizeof name);
#define RESTORE(name) memcpy(&name, &saved.name, sizeof name);
#define OBSERVE(name) observe_bytes(&name, sizeof name);
static struct { MEMORY(FIELD) } saved;

/* A node only ever links to a later one, so every walk ends. */
static struct node *const chain[] = {&nodes[0], &root, &nodes[1], &nodes[2], 0};

static unsigned long random_state, trace;
static unsigned calls, kept_count;
/* Locals of the running function that a callee has seen. */
static int *kept[MOST_CALLS + 1];
static jmp_buf escape;
static volatile sig_atomic_t has_progressed;

static unsigned long random_bits(void) {
    unsigned __int128 product = random_state += 0xa0761d6478bd642f;
    product *= random_state ^ 0xe7037ed1a0b428db;
    return product >> 64 ^ product;
}

static unsigned below(unsigned bound) { return (random_bits() >> 32) * bound >> 32; }

static long integer(void) {
    static const long edges[] = {0, 0, 17, 31, 127, 128, 255, 256, -128, 32767, -32768, 65535,
                                 0x7fffffff, -0x80000000L, 0xffffffff, 0x7fffffffffffffff};
    unsigned kind = below(10);
    if (kind < 6) return (long)below(7) - 1;
    if (kind < 9) return (unsigned long)edges[below(LENGTH(edges))] + below(3) - 1;
    return (long)random_bits() >> below(64);
}

static double real(void) {
    /* The NaN is the one that arithmetic makes, so the order of operands cannot choose a payload. */
    static volatile double infinity = __builtin_inf();
    static const double edges[] = {0.0, -0.0, 0.1, 0.1f, 0.5, 1.0, -1.0, 2.5, 3.0, 1e-3, 16777217.0, 1e30, -1e30};
    unsigned kind = below(16);
    return kind < 3 ? infinity - infinity : kind == 3 ? infinity : edges[below(LENGTH(edges))];
}

static struct node *any_node(void) { return chain[below(4)]; }

static int *any_cell(void) {
    switch (below(8)) {
    case 0: case 1: return &count;
    case 2: return below(2) ? &limit : (int *)&mask;
    case 3: return &table[below(4)];
    case 4: return &any_node()->key;
    case 5: return in.list ? &in.list->key : cells;
    default: return &cells[below(3)];
    }
}

static void scramble_node(unsigned at) {
    struct node *node = chain[at];
    node->key = integer(), node->size = integer(), node->depth = integer(), node->tag = integer();
    node->mode = below(8), node->bias = integer(), node->ready = below(2), node->weight = real();
    node->next = below(4) ? chain[at + 1] : 0;
}

static void scramble_globals(void) {
    count = integer(), limit = integer(), mask = integer(), level = integer(), state = integer();
    total = integer(), scale = real(), current = any_cell();
}

static void choose_input(void) {
    in.list = any_node(), in.other = below(4) ? any_node() : 0;
    in.a = integer(), in.b = integer(), in.u = integer(), in.w = integer(), in.c = integer(), in.h = integer();
    in.length = (int)below(7) - 1, in.x = real(), in.y = real();
    in.p = any_cell(), in.q = below(3) ? any_cell() : in.p, in.maybe = below(4) ? any_cell() : 0;
    in.half = (short *)(below(3) ? any_cell() : in.p) + below(2);
    in.items = below(3) ? &cells[below(3)] : table;
    in.bytes = (unsigned char *)(below(3) ? cells : table) + below(4);
    scramble_globals();
    for (unsigned at = 0; at < 4; at++) scramble_node(at);
    for (unsigned at = 0; at < LENGTH(table); at++) table[at] = integer();
    for (unsigned at = 0; at < LENGTH(cells); at++) cells[at] = integer();
    MEMORY(SAVE)
}

void observe(long value) {
    trace = (trace ^ value) * 0x9e3779b97f4a7c15;
    trace ^= trace >> 29;
}

static inline void observe_bytes(const void *start, size_t size) {
    for (size_t at = 0; at < size; at += 8) {
        long word = 0;
        memcpy(&word, (const char *)start + at, size - at < 8 ? size - at : 8);
        observe(word);
    }
}

void observe_real(double value) { observe_bytes(&value, sizeof value); }

static void called(int callee, long argument) {
    observe(callee), observe(argument);
    MEMORY(OBSERVE)
    for (unsigned at = 0; at < kept_count; at++) observe(*kept[at]);
    if (++calls > MOST_CALLS) _longjmp(escape, EXITED);

    unsigned long choices = random_bits();
    if (choices % 4 == 0) scramble_globals();
    if (choices / 4 % 4 == 0) scramble_node(below(4));
    if (choices / 16 % 2) *any_cell() = integer();
    if (choices / 32 % 4 == 0) *in.p = integer();
    if (choices / 128 % 4 == 0) in.items[below(8)] = integer();
    if (choices / 512 % 2)
        for (unsigned at = 0; at < kept_count; at++) *kept[at] = integer();
}

static int is_local(const void *address) {
#define WITHIN(name) if ((unsigned long)address - (unsigned long)&name < sizeof name) return 0;
    MEMORY(WITHIN)
    return 1;
}

/* The sides have different frames, so a local is known by when it was first seen. */
void keep(int *cell) {
    long identity = (long)cell;
    if (is_local(cell)) {
        for (identity = 0; identity < kept_count && kept[identity] != cell;) identity++;
        if (identity == kept_count) kept[kept_count++] = cell;
    }
    called(1, identity);
    if (below(2)) *cell = integer();
}

void tick(void) { called(2, 0); }
void put(int value) { called(3, value); }
void put_long(long value) { called(4, value); }
void put_real(double value) { observe_real(value), called(5, 0); }
void emit(unsigned first, int second) { observe(first), called(6, second); }
void visit(struct node *node) { called(7, (long)node), node->key = integer(); }
void warn(int code) { called(8, code); }
int get(int key) { return called(9, key), integer(); }
int more(void) { return called(10, 0), below(5) < 3; }
long measure(void) { return called(11, 0), integer(); }
unsigned char next_byte(void) { return called(12, 0), integer(); }
double sample(void) { return called(13, 0), real(); }

void fail(int code) {
    called(14, code);
    _longjmp(escape, EXITED);
}

static void on_signal(int number) {
    if (number != SIGVTALRM) _longjmp(escape, FAULTED);
    if (!has_progressed) _longjmp(escape, HUNG);
    has_progressed = 0;
}

static enum ending run(const struct group *group, int side, unsigned long seed) {
    MEMORY(RESTORE)
    random_state = seed, trace = 1, calls = kept_count = 0, has_progressed = 1;
    switch (_setjmp(escape)) {
    case EXITED: return EXITED;
    case FAULTED: return FAULTED;
    case HUNG: return HUNG;
    }
    group->call(group->sides[side]);
    MEMORY(OBSERVE)
    return RETURNED;
}

/* A side that faults is run on, in case it also differs in a plainer way. */
static void compare(const struct group *group) {
    enum { SAME, FAULTS, DIFFERS, BROKEN } outcomes[MOST_SIDES] = {SAME};
    static const char *const words[] = {"same", "faults", "differs", "broken"};
    int faults[MOST_SIDES] = {0};
    for (int input = 0; input < INPUTS; input++) {
        random_state = (group->seed * INPUTS + input) * 0xd1342543de82ef95;
        choose_input();
        unsigned long seed = random_bits();
        enum ending expected = run(group, 0, seed);
        unsigned long expected_trace = trace;
        for (int side = 1; side < group->side_count; side++) {
            if (expected >= FAULTED) outcomes[side] = BROKEN;
            /* Signals are slow. */
            if (outcomes[side] >= DIFFERS || faults[side] > 20) continue;
            enum ending ending = run(group, side, seed);
            if (ending == HUNG) outcomes[side] = BROKEN;
            else if (ending == FAULTED) outcomes[side] = FAULTS, faults[side]++;
            else if (ending != expected || trace != expected_trace) outcomes[side] = DIFFERS;
        }
    }
    for (int side = 1; side < group->side_count; side++) puts(words[outcomes[side]]);
}

int main(void) {
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_NODEFER | SA_RESTART};
    sigaction(SIGSEGV, &action, 0), sigaction(SIGBUS, &action, 0);
    sigaction(SIGFPE, &action, 0), sigaction(SIGVTALRM, &action, 0);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{1, 0}, {1, 0}}, 0);
    for (const struct group *group = groups; group->call; group++) compare(group);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 0}, {0, 0}}, 0);
}
