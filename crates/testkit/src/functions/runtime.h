/* What a batch of programs shares with runtime.c. */
enum { MOST_SIDES = 16 };

/* A field for each parameter that `f` may have. */
extern struct input {
    int a, b, length, *p, *q, *maybe, *items;
    unsigned u;
    long w;
    signed char c;
    unsigned short h;
    double x;
    float y;
    short *half;
    unsigned char *bytes;
    struct node *list, *other;
} in;

/* A program and its edited versions. The last group has no `call`. */
extern const struct group {
    unsigned long seed;
    void (*call)(void *side);
    int side_count;
    void *sides[MOST_SIDES];
} groups[];

void observe(long value);
void observe_real(double value);
