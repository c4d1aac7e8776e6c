//! `check` with a binary, and `audit`.

use crate::Desk;

const SOURCE: &str = r#"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct point { int x, y; long weight; };
int total;
static const short steps[] = {3, 1, 4, 1, 5, 9, 2, 6};
void use(int *), put(int);
int sum(const int *items, unsigned count) { int all = 0; for (unsigned i = 0; i < count; i++) all += items[i] / 7; return all; }
int pick(int kind, int x) {
  switch (kind) { case 0: put(x); break; case 1: total++; case 2: return x * 3; case 3: put(4); return 1; case 5: exit(2); case 6: return -x; }
  return 0;
}
void copy(struct point *to, const struct point *from) { *to = *from; }
int local(int x) { int both[2] = {x, steps[x & 7]}; use(both); return both[0] < both[1] ? both[0] : both[1]; }
int greet(const char *name, int (*then)(int)) { puts("hello"); return then(strlen(name) > 3); }
"#;

/// Each changes what one function does.
const FAULTS: [(&str, &str, &str); 7] = [
    ("sum", "i < count", "i <= count"),
    ("sum", "/ 7", "/ 7u"),
    ("pick", "total++;", "total++; break;"),
    ("copy", "*to = *from;", "to->x = from->x; to->y = from->y;"),
    ("local", "2, 6}", "2, 7}"),
    ("greet", "hello", "hallo"),
    ("greet", "> 3", "> 4"),
];

fn check_builds(builds: &[&str]) {
    let desk = Desk::with(&[("a.c", SOURCE), ("rest.c", "void use(int *p) {} void put(int x) {} int main(void) {}")]);
    for build in builds {
        desk.expect(0, &format!("{build} -w a.c -o binary"));
        desk.expect(0, "katdiff check binary a.c").says("5 equivalent");
        for (function, right, wrong) in FAULTS {
            desk.write("b.c", SOURCE.replace(right, wrong));
            let ran = desk.run(&format!("katdiff check b.c binary --function {function} --json"));
            assert_eq!(ran.column("verdict"), ["different"], "{build}: {wrong}\n{}", ran.output);
        }
    }
}

#[test]
fn every_kind_of_elf_file_is_compared_with_its_source() {
    check_builds(&[
        "cc -O0 -c",
        "cc -O2 -fstack-protector-all rest.c",
        "cc -O1 -no-pie -fno-pie rest.c",
        "cc -O2 -shared -fPIC -s",
    ]);
}

#[test]
#[ignore = "needs clang-19"]
fn clangs_code_is_compared_with_its_source() {
    check_builds(&["clang-19 -O0 -c", "clang-19 -O1 -shared -fPIC"]);
    check_idioms(&["clang-19 -O0"]);
}

#[test]
fn what_a_compiler_folds_or_writes_out_is_proved() {
    check_idioms(&["cc -O0", "cc -O2", "cc -O3"]);
}

fn check_idioms(compilers: &[&str]) {
    let text = "struct s { long first; unsigned flag : 1; }; int small; void put(int), use(int *);
        int idle(struct s *p) { put(p->flag > 7); return 0; }
        int remainder(int x, int y) { return (x % 2 ^ y) + (x % 8 ^ y) + (x > 0 ? x / x : 0); }
        void flip(int *p) { *p ^= 2; } void bit(struct s *p, int x) { p->flag = x; }
        void few(int *p) { for (int i = 0; i < 3; i++) put(p[i]); }
        void hoisted(int *p, int n) { int all = 0; do all = 3 * all + *p; while (--n > 0); put(all); }
        int apart(struct s *p) { small = 1; p->flag = 0; return small; }
        int own(int *p, int x) { int row[4] = {1, 2}, cell = row[x & 3]; use(&cell); return p == &cell; }";
    let desk = Desk::with(&[("a.c", text)]);
    for compiler in compilers {
        desk.expect(0, &format!("{compiler} -w -c a.c && katdiff check a.o a.c")).says("8 equivalent");
        for (right, wrong) in [
            ("> 7", "> 0"),
            ("% 8", "% 8u"),
            ("i < 3", "i < 4"),
            ("3 * all", "all"),
            ("x & 3", "x & 1"),
            ("^= 2", "^= 258"),
        ] {
            desk.write("b.c", text.replace(right, wrong));
            desk.expect(1, "katdiff check a.o b.c").says("7 equivalent, 1 different");
        }
    }
}

#[test]
fn nothing_is_proved_from_where_or_how_names_are_linked() {
    let cases = [
        ("void g(void) __attribute__((weak)); void f(void) { if (g) g(); }", "if (g)", ""),
        ("extern char c; int f(void) { return (long)&c & 1; }", "(long)&c & 1", "0"),
        ("extern char a[], b[]; long f(void) { return b - a; }", "b - a", "0x20000"),
        (
            "extern char a[], b[]; void f(int i) { a[i] = 1; a[0x20000] = 2; b[1] = 0; }",
            "a[i] = 1; a[0x20000] = 2;",
            "a[0x20000] = 2; a[i] = 1;",
        ),
        (
            "int a[4], b[4]; int f(long i) { int *end = a + 4, r; *b = 3; r = a[3]; end[i] = 1; return r; }",
            "r = a[3]; end[i] = 1;",
            "end[i] = 1; r = a[3];",
        ),
        (
            "extern struct s { int n, a[]; } g; int f(struct s *p) { *g.a = 1; *p->a = 2; return *g.a; }",
            "return *g.a",
            "return 1",
        ),
        ("int g(void); int f(void) { return g() + 1; }", "g(void)", "g(void) __asm__(\"h\")"),
        ("int x; int f(void) { return ++x; }", "int x", "__thread int x"),
        ("int f(int a, int b) { return a - b; }", "int f", "__attribute__((ms_abi)) int f"),
        ("__attribute__((section(\".gotten\"))) int n = 5; int f(int x) { n = x; return 5; }", "return 5", "return n"),
        ("void err(char *); int f(int x) { if (x) { err(0); return 1; } return 0; }", "return 1", "return 2"),
    ];
    for (text, right, wrong) in cases {
        let desk = Desk::with(&[("a.c", text), ("b.c", &text.replace(right, wrong))]);
        for level in ["-O0", "-O2"] {
            desk.expect(0, &format!("cc {level} -c a.c"));
            assert!([1, 3].contains(&desk.run("katdiff check a.o b.c").code), "{level}: {text}");
        }
    }
}

#[test]
fn a_text_that_drops_an_argument_a_result_or_a_first_value_is_not_proved() {
    for (text, right, wrong) in [
        ("void *memcpy(); int f(char *a, char *b, long n) { memcpy(a, b + 4, n); return 1; }", ", n)", ")"),
        ("int printf(const char *, ...); int f(int x) { return printf(\"%d %d\", x, x + 1) + 1; }", ", x + 1", ""),
        (
            "int g(); int f(int *p) { return g(p, 6) + 1; } __attribute__((noipa)) int g(int *p, int n) { return *p * n; }",
            "g(p, 6)",
            "g(p)",
        ),
        ("int f(int a) { return a * 31; }", "int f(int a) { return a * 31; }", "void f(void) {}"),
        ("double f(double a) { return a * 31; }", "double f(double a) { return a * 31; }", "void f(void) {}"),
        ("long f(long a) { return a * 8; }", "long f", "char f"),
        ("int key[2] = {3, 1}; int f(int i) { return key[i & 1]; }", "3, 1", "3, 7"),
        ("int f(void) { static int n = 5; return n++; }", "5", "6"),
        ("float f(float x) { return x; }", "f(float x)", "f(x) float x;"),
    ] {
        let desk = Desk::with(&[("a.c", text), ("b.c", &text.replace(right, wrong))]);
        desk.expect(0, "cc -O2 -w -c a.c && katdiff check a.o a.c --function f");
        assert!([1, 3].contains(&desk.run("katdiff check a.o b.c --function f").code), "{text}");
    }
}

#[test]
fn library_calls_that_a_compiler_moves_or_replaces_are_proved() {
    let text = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>
        void *room(char *a, char *b) { return malloc(strlen(a) + strlen(b) + 1); }
        int gap(int a, int b) { return abs(a - b); }
        void hello(int x) { if (x) __builtin_abort(); printf(\"ready\\n\"); }";
    let desk = Desk::with(&[
        ("a.c", text),
        ("b.c", &text.replace("+ 1", "+ 2").replace("a - b", "a + b").replace("ready", "Ready")),
    ]);
    desk.expect(0, "cc -O0 -c a.c && katdiff check a.o a.c").says("3 equivalent");
    desk.expect(1, "katdiff check a.o b.c").says("3 different");
}

#[test]
fn a_source_is_read_for_one_build_and_is_not_run_past_an_overflow() {
    let text = "#ifdef WIDE\ntypedef long id;\n#else\ntypedef int id;\n#endif
        struct rec { id key; int used; }; int used(struct rec *r) { return r->used; }
        int doubled(int v) { return v * 6 / 3; }";
    let desk = Desk::with(&[("a.c", text), ("b.c", &text.replace("v * 6 / 3", "v / 3 * 6"))]);
    desk.expect(0, "cc -O2 -c a.c && katdiff check a.o a.c --function used");
    desk.expect(1, "katdiff check a.o a.c --function used -DWIDE");
    assert!([0, 3].contains(&desk.run("katdiff check a.o a.c --function doubled").code));
    desk.expect(1, "katdiff check a.o b.c --function doubled");
}

#[test]
fn a_read_that_only_the_text_makes_before_its_test_is_not_proved() {
    let desk =
        Desk::with(&[("a.c", "int f(int *p) { return p && *p; }"), ("b.c", "int f(int *p) { return *p && p; }")]);
    desk.expect(1, "cc -O1 -c a.c && katdiff check a.o b.c").says("faults on `*p`").says("no compiler drops or delays");
}

#[test]
fn a_difference_shows_instructions_beside_the_text_with_inputs() {
    let desk = Desk::with(&[
        ("a.c", "int f(int x) { return x > 3 ? x : 0; }"),
        ("b.c", "int f(int x) {\n return x > 4 ? x : 0; }"),
    ]);
    desk.expect(0, "cc -O1 -c a.c");
    desk.expect(1, "katdiff check a.o b.c --html page.html").says("cmov").says("b.c:2").says("with x = 4");
    assert!(desk.read("page.html").contains("cmov"));
    let report = &desk.expect(1, "katdiff check a.o b.c --json").json()[0];
    assert_eq!(report["confirmed"], true);
    assert!(report["witness"]["listing"].as_array().unwrap().len() > 2);
}

#[test]
fn what_has_no_model_is_unknown_with_its_address_and_instruction() {
    let desk = Desk::with(&[
        ("a.c", "int f(int x) { if (x) __asm__(\"cpuid\"); return 0; }"),
        ("b.c", "int f(int x) { return 0; }"),
    ]);
    desk.expect(0, "cc -O1 -c a.c");
    desk.expect(3, "katdiff check a.o b.c").says("a.o:0x").says("`cpuid` has no model");
}

#[test]
fn a_file_that_is_no_such_binary_gets_a_clear_error() {
    let desk = Desk::with(&[("a.c", "int f(void) { return 1; }")]);
    desk.expect(0, "cc -shared a.c -o whole && head -c 900 whole > cut && cp whole arm");
    desk.expect(0, r"printf '\050' | dd of=arm bs=1 seek=18 conv=notrunc");
    desk.write("windows", [b"MZ\x90\0".as_slice(), &[0; 200]].concat());
    for (file, cause) in [("cut", "malformed"), ("arm", "32-bit Arm"), ("windows", "Windows")] {
        desk.expect(2, &format!("katdiff check {file} a.c")).says(cause);
        desk.expect(2, &format!("katdiff audit {file} --decompiler-command cat")).says(cause);
    }
}

/// A stand-in decompiler prints the files `NAME.c`.
fn audited() -> Desk {
    let desk = Desk::with(&[
        (
            "a.c",
            "int good(int x) { return x + 1; } int bad(int x) { return x * 2; } void odd(void) { __asm__(\"rdtsc\"); } void lost(void) {}",
        ),
        ("good.c", "int good(int param_1) { return param_1 + 1; }"),
        ("bad.c", "int func(int param_1) { return param_1 << 2; }"),
        ("odd.c", "void odd(void) { return; }"),
    ]);
    desk.expect(0, "cc -O1 -c a.c");
    desk
}

const AUDIT: &str = r#"katdiff audit a.o --decompiler-command 'sh -c "cat \$1.c" {binary} {function}'"#;

#[test]
fn an_audit_sums_up_verdicts_and_the_reasons_for_unknown() {
    let desk = audited();
    let ran = desk.expect(1, &format!("{AUDIT} --keep texts --html page.html"));
    ran.says("1 equivalent, 1 different, 1 unknown, 1 decompiler-failed").says("     1  `rdtsc` has no model");
    assert_eq!(desk.read("texts/bad.c"), desk.read("bad.c"));
    assert!(desk.read("page.html").contains("rdtsc") && desk.has_no_temporary_files());
    assert_eq!(desk.expect(0, &format!("{AUDIT} --function good --json")).column("name"), ["good"]);
    assert_eq!(desk.expect(0, &format!("{AUDIT} --function 0x0 --json")).column("address"), ["0x0"]);
    desk.expect(2, &format!("{AUDIT} --function other")).says("there is no function `other`");
}

#[test]
fn the_shards_of_an_audit_merge_into_the_whole() {
    let desk = audited();
    desk.run(&format!("for i in 1 2 3; do {AUDIT} --json --shard $i/3; done > parts.jsonl"));
    assert_eq!(desk.expect(1, "katdiff merge parts.jsonl").json(), desk.expect(1, &format!("{AUDIT} --json")).json());
}

#[test]
#[ignore = "needs clang-19, lld-19 and `katdiff setup`"]
fn real_decompilers_are_audited() {
    let text = "void fail(int) __attribute__((noreturn)); int next(int, int); int limit;
        __attribute__((noinline)) void die(int x) { __builtin_abort(); }
        __attribute__((noinline)) int twice(int x, int y) { limit = x; return 2 * y; }
        int first(int *p, int n) { if (n < 0) die(n); int all = 0; while (n--) all ^= *p++; return all; }
        void second(int x) { twice(x + 1, 7); }";
    let desk = Desk::with(&[("a.c", text)]);
    let arm = "clang-19 --target=aarch64-linux-gnu -fuse-ld=lld -O1";
    for (compiler, decompiler) in [("cc -O2", "ghidra"), (arm, "ghidra"), ("cc -O0", "angr")] {
        desk.expect(0, &format!("{compiler} -shared -fPIC -nostdlib a.c -o a.so"));
        let line =
            format!("katdiff audit a.so --decompiler {decompiler} --function first --function second --keep texts");
        desk.expect(0, &line).says("2 equivalent");
        desk.expect(0, "katdiff check a.so texts/first.c");
        assert!(desk.read("texts/second.c").contains("twice("), "{compiler}");
    }
}

#[test]
fn a_failed_round_trip_says_whose_fault_it_is() {
    let source =
        "void pact(int), pexit(int); int pbool(int);\nvoid f(void) { if (pbool(1)) pact(2); else pexit(3); }\n";
    let desk = Desk::with(&[
        ("a.c", source),
        ("wrong.sh", &crate::faulty_decompiler("s/pact(2)/pact(4)/")),
        // It miscompiles just what the decompiler then prints.
        (
            "cc.sh",
            "#!/bin/sh\nfor word; do case $word in */source.c) sed -i 's/pact(2)/pact(4)/' \"$word\";; esac; done\nexec cc \"$@\"\n",
        ),
    ]);
    for (compiler, fault) in [("cc", "the decompiler's"), ("./cc.sh", "the compiler's")] {
        let line = format!("katdiff roundtrip a.c --decompiler-command ./wrong.sh --cc {compiler}");
        desk.expect(1, &line).says(&format!("the fault is {fault}"));
        assert_eq!(desk.expect(1, &format!("{line} --json")).column("fault"), [fault]);
    }
}
