//! Pairs of files whose function `f` may differ, although a careless reader would read them alike.

/// Each has `«left|right»` where the sides differ.
const PAIRS: [&str; 28] = [
    "struct s { int a; }; int f(long p) { return ((«__IO|» struct s *)p)->a; }",
    "struct s { «__IO|» int a; }; int f(struct s *p) { return p->a; }",
    "void f(int n) { «[[omp::directive(parallel)]]|» g(n); }",
    "void f(void) { g(\"\"\n#if A\n\"a\"\n#endif\n#if B\n\"b\"\n#endif\n#if C\n\"c\"\n#endif\n#if «D|E»\n\"d\"\n#endif\n); }",
    "int f(long a) { return *(«__IO|» int *)a; }",
    "typedef «UNSIGNED|» char T; int f(T a) { return a; }",
    "int f(«UNSIGNED|» char a) { return a; }",
    "«_Atomic|volatile» int n; void f(void) { n++; }",
    "_Atomic int n; void f(void) { «n += 1|n = n + 1»; }",
    "int *«_Atomic|volatile» p; void f(void) { p++; }",
    "void f(void) { «_Alignas(64)|» char a[4]; g(a); }",
    "«_Alignas(64)|» char a[4]; void f(void) { g(a); }",
    "typedef struct { char a; int b; } «TIGHT|» T; int f(void) { return sizeof(T); }",
    "typedef struct { int a; } T; struct s { «T;|» int b; }; int f(void) { return sizeof(struct s); }",
    "enum { A, MORE «B|», C }; int f(void) { return C; }",
    "void f(void) «__attribute__((constructor))|»; void f(void) { }",
    "«\n#pragma STDC FP_CONTRACT OFF\n|»double f(double a) { return a * a + a; }«|\n#pragma STDC FP_CONTRACT OFF\n»",
    "void f(void) { g(«__LINE__|__FILE__»); }",
    "void f(int n, int a[«n++|n»]) { g(n); }",
    "void f(int n) { (int (*)[«n++|n»]){0}; g(n); }",
    "int f(int n) { {\nBegin_threads\nn = «1|2»; } return n; }",
    "void f(int n) { IGNORE «g|h»(n); }",
    "#undef X\n#include \"b.h\"\nvoid f(void) {\n#ifdef X\ng(«1|2»);\n#endif\n}",
    "#ifndef HAVE_X_H\n#define HAVE_X_H 0\n#endif\nvoid f(void) {\n#if HAVE_X_H\ng(«1|2»);\n#endif\n}",
    "void f(void) {\n#if true\n#else\ng(«1|2»);\n#endif\n}",
    "#ifdef X\nenum { A = 1 };\n#endif\nint f(void) { return «A|1»; }",
    "void f(void) { // comment\rg(«1|2»);\n}",
    "void f(void) { // comment «\\|»\r\ng(1);\r\n}",
];

/// The two texts of each pair. Both include a header that is not to be found.
pub fn pairs() -> impl Iterator<Item = [String; 2]> {
    PAIRS.into_iter().map(|pair| {
        [0, 1].map(|side| {
            let parts = pair.split(['«', '»']).enumerate();
            let text =
                parts.map(|(at, part)| if at % 2 == 0 { part } else { part.split('|').nth(side).unwrap_or_default() });
            format!("#include \"a.h\"\n{}", text.collect::<String>())
        })
    })
}
