/* Corners of sizes, offsets and constants. */
struct empty {};
struct flexible { char tag; long items[]; };
struct nested { char a; struct { short b; union { int c; double d; }; }; char e; };
struct aligned { char a; _Alignas(32) char b; _Alignas(long) char c; };
typedef int wide_int __attribute__((aligned(16)));
typedef long loose_long __attribute__((aligned(1)));
struct holder { char a; wide_int b; char c; loose_long d; };
typedef float vector __attribute__((vector_size(16)));
typedef unsigned small __attribute__((mode(QI)));
struct mixed { char a; vector b; small c; __int128 d; _Complex float e; _Complex long double f; __builtin_va_list g; };
struct atomic { char a; _Atomic long b; char c; _Atomic struct { char x[2]; } d; int *_Atomic e; };
struct __attribute__((packed)) packed { char a; int b; struct nested c; };
#pragma pack(push, 2)
struct pushed { char a; long b; };
#pragma pack(push)
#pragma pack(1)
struct inner { char a; long b; };
#pragma pack(pop)
struct popped { char a; long b; };
#pragma pack(pop)
struct after { char a; long b; };
typedef enum { NEGATIVE = -1, NEXT } signed_enum;
typedef enum { HUGE = 1L << 40, AFTER_HUGE } long_enum;
typedef enum { TOP = 0x80000000 } unsigned_enum;
typedef enum __attribute__((packed)) { TINY = 200 } packed_enum;
enum {
    CHARACTER = '\377', MANY = 'ab', WIDE = sizeof L"ab", JOINED = sizeof("a" u"b\U0001F600"), UTF = sizeof u8"é",
    PROMOTED = sizeof((char)1 + (char)1), SHIFTED = sizeof(1 << 2L), CHOSEN = sizeof(1 ? 1 : 1.0), TRUTH = sizeof(1L < 2),
    DECAYED = sizeof(0, "abc"), HEX = sizeof 0x80000000, DECIMAL = sizeof 2147483648, CUT = (unsigned char)300,
    MIXED = -1 < 1u, LONGER = -1L < 1u, QUOTIENT = -7 / 2, REMAINDER = -7 % 2, FROM_DOUBLE = (int)2.9,
    OFFSET = __builtin_offsetof(struct nested, d), SELECTED = _Generic(1L, long long: 1, long: 2, default: 3),
    PLAIN_CHAR = _Generic((char)0, signed char: 1, char: 2), LITERAL = sizeof (int[]){1, 2, [6] = 3},
};
int designated[] = {[4] = 1, 2, [1 ... 2] = 3};
int rows[][3] = {1, 2, 3, 4, {5}};
char text[] = "abc", braced[] = {"abcd"}, *texts[] = {"a", "b"}, grid[][4] = {"ab", "cd", 'e'};
struct pair { int a[2]; char b; } pairs[] = {1, 2, 3, {.b = 1}, [5].a[1] = 1, 2, 3};
int (*functions[3])(void), (*to_array)[7];
