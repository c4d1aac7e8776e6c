/* Most of the grammar, as a start for damage. */
#ifdef WIDE
#include "missing.h"
typedef long number;
#else
typedef int number;
#endif
struct item { number value : 5; union { char *text; struct item *next; }; };
enum colour { RED,
#if LEVEL > 2
    GREEN,
#endif
    BLUE = RED + 4 };
static struct item table[] = { {1, {"a"}}, [3] = { .next = &table[0] } };
int old(a, b) char *b; { return a + *b; }
#ifdef WIDE
API long
#else
static int
#endif
walk(struct item *p, int n, int grid[n][n], ...) {
    __label__ out;
    int sizes[n + 1], (*f)(void) = 0;
    __auto_type copy = *p;
    for (number i = 0; i < n; i++)
#ifdef WIDE
        if (i) continue; else
#endif
        switch (p->value) { case 1 ... 3: n += sizeof sizes; break; case BLUE: goto out; default: ; }
    do n = ({ int t = n; t ?: -1; }); while (_Generic(n, int: 0, default: f()));
    __asm__ volatile("nop" : "=r"(n) :: "memory");
    old(__builtin_offsetof(struct item, next), (char []){'a', 0}, __func__, "a" "b", 1.5e3, __LINE__);
out:
    return (__typeof__(n))copy.text[0] << 2;
}
int64_t sub_1000(int32_t* arg1 @ esi) {
    *arg1 u>>= COMBINE(*arg1, 1) s< SUB41(arg1._0_4_, 0) ^^ static_cast<int1_t>(a::b<c>::`d'(1 CONCAT 2));
    if (*arg1) /* jump -> arg1 + 8 */
    g.isra.0(/* undefined */);
    /* no return */
}
