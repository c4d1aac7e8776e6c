#pragma GCC diagnostic ignored "-Wimplicit-function-declaration"
#pragma GCC diagnostic ignored "-Wint-conversion"
#ifndef __clang__
#pragma GCC optimize("wrapv")
#endif

/* Symbols are named for the linker only, so no declaration here can clash with the program's. */
#define KATDIFF_QUOTE(prefix) #prefix
#define KATDIFF_PREFIX(prefix) KATDIFF_QUOTE(prefix)
#define KATDIFF_SYMBOL(name) __asm__(KATDIFF_PREFIX(__USER_LABEL_PREFIX__) name)

/* The runs are played before main, whether or not the program has one of its own. */
__attribute__((weak)) int main(void) { return 2; }
#if __INCLUDE_LEVEL__
#define main katdiff_main
#define KATDIFF_MAIN "katdiff_main"
#else
#define KATDIFF_MAIN "main"
#endif
