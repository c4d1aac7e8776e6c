/* Corners of macro expansion. This file is only preprocessed. */
#define SELF SELF + 1
#define PING PONG x
#define PONG PING y
#define ID(a) a
#define TWICE(a) a a
#define EMPTY
#define OPEN (
#define DEFER(m) m EMPTY
#define STR(...) #__VA_ARGS__
#define XSTR(...) STR(__VA_ARGS__)
#define CAT(a, b) a##b
#define XCAT(a, b) CAT(a, b)
#define CAT3(a, b, c) a ## b ## c
#define LOG(format, ...) log(format, ##__VA_ARGS__)
#define NAMED(first, rest...) first(rest)
#define OPT(a, ...) a __VA_OPT__(, [__VA_ARGS__]) end
#define OPT_CAT(a, ...) a ## __VA_OPT__(b c) ## d
#define COUNT(...) THIRD(__VA_ARGS__, 2, 1, 0)
#define THIRD(a, b, c, ...) c
#define LEFT(a) a * RIGHT
#define RIGHT(a) LEFT(a)
#define CALLS(a) a(a)
#define HASHES # ## #
#define SUM(a, b) STR(a+b a + b)
SELF PING PONG ID(SELF) TWICE(ID)(1) ID(ID(ID))(2) DEFER(ID)(3) ID(DEFER(ID)(4)) ID OPEN 5)
LEFT(2)(9) CALLS(CALLS) CALLS(ID) ID(PING) TWICE(PING)
STR() STR( a  b ) STR("a\n" '\'' \x) STR(a, b,c) XSTR(SELF) XSTR(EMPTY a EMPTY b) XSTR(HASHES) SUM(1,2) SUM( 1 , 2 )
STR(a /* comment */ b
    c) XSTR(ID( a )b) XSTR(a ID()b) XSTR(-ID(-)) XSTR(x TWICE(y)z)
CAT(,) CAT(a,) CAT(,b) CAT(1,e) CAT(<,<=) CAT(SE,LF) XCAT(ID(a), ID(b)) CAT3(,,) CAT3(a,,c) CAT3(,b,) CAT(L,"x")
CAT(a b, c d) CAT(I,D)(6) CAT(EMPTY, EMPTY) CAT(.,5)
LOG(1) LOG(1, 2) LOG(1,) LOG(1, LOG(2)) LOG(1, EMPTY) NAMED(f) NAMED(f, 1, (2, 3))
OPT(1) OPT(1,) OPT(1, EMPTY) OPT(1, 2, 3) OPT_CAT(a) OPT_CAT(a, 1) COUNT(a) COUNT(a, b) COUNT((a, b))
ID(
#ifdef ID
  inside
#else
  outside
#endif
)
__LINE__ __COUNTER__ __COUNTER__ XSTR(__LINE__) XCAT(line, __LINE__) ID(
  __LINE__
)
#define SPLI\
CED 1 + \
  2
SPLICED 1e+3 0x1p-2 1..2 a$b
#if (1 < 2) << 40 && -1 > 0u && (0 ? 1u : -1) > 0 && 'a' == 97 && !(0 && 1 / 0) && 0x7fffffffffffffff + 0 > 0
yes
#endif
#if defined ID && defined(EMPTY) && !defined NOTHING && NOTHING == 0 && -1 >> 1 == -1 && 0xffffffff > -1
yes
#elif 1 / 0
#endif
#if 0
don't
#if nonsense (
#else
#endif
#else
yes
#endif
#pragma push_macro("ID")
#undef ID
#define ID(a) other
ID(1)
#pragma pop_macro("ID")
ID(1)
#define HEADER <stddef.h>
#include HEADER
#if __has_include(<stddef.h>) && !__has_include("no/such.h")
offsetof(a, b)
#endif
#line 500 "named.c"
__LINE__ __FILE__
