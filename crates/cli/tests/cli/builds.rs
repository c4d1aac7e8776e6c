//! `check` with two binaries.

use crate::Desk;

const SOURCE: &str = r#"
#include <stdio.h>
#include <stdlib.h>
struct pair { long first, second; };
int total, limits[3] = {4, 5, 6};
const char *const names[] = {"low", "high"};
static const short steps[] = {3, 1, 4, 1, 5, 9, 2, 6};
int sink(int), many(int, int, int, int, int, int, int, int);
void show(double);
static int twice(int x) { return 2 * x + total; }
int clamp(int x, int top) { if (x < 0) return 0; return x > top ? sink(top) : twice(x); }
int sum(const int *items, unsigned count) { int all = 0; for (unsigned i = 0; i < count; i++) all += items[i] / 7; return all; }
int pick(int kind, int x) {
  switch (kind) { case 0: sink(x); break; case 1: total++; case 2: return x * 3; case 3: sink(4); return 1; case 5: exit(2); case 6: return -x; }
  return 0;
}
int step(int x) { return steps[x & 7] + 1; }
const char *name(int x) { return names[x & 1]; }
int report(int x, long y) { return printf("%d of %ld", x, y + 2) + 1; }
int stacked(int x) { return many(1, 2, 3, 4, 5, 6, x, 88) + 1; }
int seventh(int a, int b, int c, int d, int e, int f, int g, int h) { return g - h; }
double half(double x) { return x * 0.5; }
int shown(double x) { show(x + 1.5); return 0; }
struct pair both(long x) { return (struct pair){x, x + 11}; }
long wide(long x) { return x << 33; }
int next(void) { static int count = 7; return count += 2; }
"#;

/// The name that is reported, and an edit.
const MUTANTS: [(&str, &str, &str); 19] = [
    ("clamp", "x > top", "x >= top"),
    ("clamp", "sink(top)", "sink(x)"),
    ("sum", "/ 7", "/ 7u"),
    ("pick", "total++;", "total++; break;"),
    ("pick", "exit(2)", "exit(3)"),
    ("step", "2, 6}", "2, 7}"),
    ("names", "high", "hugh"),
    ("limits", "5, 6}", "5, 7}"),
    ("report", "%d of", "%d in"),
    ("report", "y + 2", "y + (1L << 40) + 2"),
    ("stacked", "88", "89"),
    ("stacked", "6, x,", "6, x + 1,"),
    ("seventh", "g - h", "g - f"),
    ("half", "0.5", "0.25"),
    ("shown", "1.5", "2.5"),
    ("both", "x + 11", "x + 12"),
    ("wide", "<< 33", "<< 34"),
    ("count", "count = 7", "count = 8"),
    ("next", "+= 2", "+= 3"),
];

fn check_builds(old: &str, new: &str) {
    let desk = Desk::with(&[("a.c", SOURCE)]);
    desk.expect(0, &format!("{old} a.c -o old && {new} a.c -o new"));
    desk.expect(0, "katdiff check old new && katdiff check new old");
    for (name, right, wrong) in MUTANTS {
        desk.write("b.c", SOURCE.replace(right, wrong));
        let ran = desk.expect(1, &format!("{new} b.c -o new && katdiff check old new --json"));
        let mut reports = ran.json().into_iter().filter(|report| report["verdict"] == "different");
        let is_it = |report: serde_json::Value| report["name"].as_str().unwrap().split('.').any(|part| part == name);
        assert!(reports.any(is_it), "{old}, {new}: {wrong}\n{}", ran.output);
    }
}

#[test]
fn two_levels_of_optimisation_are_proved_alike_and_each_mutant_is_found() {
    check_builds("cc -O0 -c", "cc -O2 -c");
}

#[test]
#[ignore = "needs clang-19"]
fn two_compilers_are_proved_alike_and_each_mutant_is_found() {
    check_builds("cc -O2 -c", "clang-19 -O1 -c");
}

#[test]
fn only_the_patched_function_of_a_stripped_library_is_reported() {
    let text = "int fill(char *, int); static int calls;
        __attribute__((noinline)) static int inner(int n) { char line[24]; calls++; return n > 9 ? -1 : fill(line, n) + *line; }
        int outer(int n) { return inner(n) + inner(n + 1); }
        int odd(void) { __asm__(\"rdtsc\" ::: \"rax\", \"rdx\"); return calls; }";
    let desk = Desk::with(&[("a.c", text), ("b.c", &text.replace("n > 9", "n > 9 || n < -300"))]);
    desk.expect(0, "for f in a b; do cc -O2 -shared -fPIC -s $f.c -o $f.so; done");
    desk.expect(1, "katdiff check a.so b.so").says("different: sub_").says(" 1 different, 0 unknown");
}

#[test]
fn no_run_has_malloc_do_what_the_compiler_knows_that_it_does_not() {
    let text = "void *malloc(unsigned long); struct s { long n; void *a, *b; };
        void f(struct s *p) { p->a = malloc(p->n); p->b = malloc(2 * p->n); }";
    let desk = Desk::with(&[("a.c", text)]);
    desk.expect(0, "cc -O0 -c a.c -o old && cc -O2 -c a.c -o new");
    assert!([0, 3].contains(&desk.run("katdiff check old new").code));
}

#[test]
fn what_only_one_binary_has_is_reported_unless_its_callers_cover_it() {
    let text = "static int helper(int x) { return x + 1; } int f(int x) { return helper(x); }";
    let desk = Desk::with(&[("a.c", text), ("b.c", &format!("{text} int added(void) {{ return 1; }} int flag;"))]);
    desk.expect(0, "cc -O0 -c a.c && cc -O2 -c b.c");
    let ran = desk.expect(3, "katdiff check a.o b.o --json");
    assert_eq!(ran.column("name"), ["f", "added", "flag"]);
    assert_eq!(ran.json()[0]["guessed"], serde_json::json!(["the result"]));
    desk.expect(2, "katdiff check a.o b.o --function other").says("a function `other`");
}

#[test]
fn a_value_that_may_be_a_result_or_a_local_of_another_size_is_never_proved() {
    for (text, right, wrong) in [
        ("int n; int f(void) { return n++; }", "n++", "++n"),
        ("double f(double x, double *p) { *p = x + 1; return x; }", "return x", "return *p"),
        ("void g(int); int n; void f(int x) { n = x + 1; g(x); }", "g(x)", "g(n)"),
        ("void g(long); void f(int x) { g(x); }", "g(x)", "g((unsigned)x)"),
        ("void g(char *); void f(void) { char b[16]; g(b); }", "16", "64"),
        ("struct s { long a[40]; }; void g(struct s); void f(struct s *p) { g(p[0]); }", "p[0]", "p[1]"),
        ("struct s { long a[3]; }; void g(struct s); void f(struct s *p) { g(p[0]); }", "p[0]", "p[1]"),
        (
            "#include <stdarg.h>\nint h(va_list); int g(int n, ...) { va_list all; va_start(all, n); return h(all); }
            int f(void) { return g(1, 2, 3, 4, 5, 6, 7, 88) + 1; }",
            "88",
            "89",
        ),
        ("void g(int *); void f(int x) { int a[2] = {x, 1}; g(a); }", "x, 1", "x, 2"),
    ] {
        let desk = Desk::with(&[("a.c", text), ("b.c", &text.replace(right, wrong))]);
        for levels in [["-O0", "-O0"], ["-O0", "-O2"], ["-O2", "-O2"]] {
            desk.expect(0, &format!("cc {} -c a.c && cc {} -c b.c", levels[0], levels[1]));
            assert!([1, 3].contains(&desk.run("katdiff check a.o b.o").code), "{levels:?}: {text}");
        }
    }
}
