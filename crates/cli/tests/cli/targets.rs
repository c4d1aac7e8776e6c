//! C for other machines than the host.

use crate::Desk;

const TARGETS: [&str; 8] = [
    "x86_64-linux-gnu",
    "i686-linux-gnu",
    "thumbv7m-none-eabi",
    "aarch64-linux-gnu",
    "x86_64-pc-windows-msvc",
    "armeb-none-eabi",
    "powerpc64-linux-gnu",
    "mips-linux-gnu",
];

const HEAD: &str = "#include <stddef.h>\n#include <stdint.h>\n#include <limits.h>\ntypedef unsigned long long u64;\n\
    void *memcpy(void *, const void *, size_t), *memset(void *, int, size_t);\n";

/// Bodies of functions without inputs, which an optimising compiler reduces to a number.
const CLOSED: [&str; 15] = [
    "unsigned s = 5000; return s * 1000000UL;",
    "char c = 200; long l = -1; return c + (l < 1U) * 1000 + (L'a' - 98 > 0) * 10000;",
    "union { u64 all; unsigned char b[8]; short h[4]; } u = {0x0102030485868788}; return u.b[1] * 100000 + u.h[2];",
    "struct { unsigned a : 3, b : 11; signed c : 7; unsigned d : 11; } s; memset(&s, 0, sizeof s); \
     s.a = 5; s.b = 1234; s.c = -3; s.d++; unsigned v; memcpy(&v, &s, 4); return v;",
    "union { u64 v; struct { unsigned char a : 3; signed char b : 4; unsigned short c : 9; long long d : 20; } s; u64 w[2]; } u; \
     u.w[0] = 0x8badf00ddeadbeef; u.w[1] = 0x0123456789abcdef; return u.s.a + 8 * (u.s.b + 16 * (u.s.c + 512 * u.s.d));",
    "char s[11] = \"abcdefghij\"; unsigned v; memcpy(&v, s + 6, 4); return v + s[1] + s[9];",
    "wchar_t s[] = L\"ab\"; return ((unsigned char *)s)[1] + 256 * (s[1] + 256 * sizeof s);",
    "return *(const unsigned char *)u\"\\x1234\" + 256 * u\"\\x1234\"[0];",
    "u64 v[2]; memset(v, 0xa5, sizeof v); memset((char *)v + 3, 1, 7); return v[0] ^ v[1] >> 1;",
    "struct s { char c; long long l; void *p; double d; } a[3]; return (char *)&a[2].d - (char *)a + 1000 * (a - &a[2]);",
    "int a[4] = {1, 2, 3, 4}, *p[2] = {a, a + 3}; long long i = -1; unsigned char j = 1; return p[j][i] + 10 * sizeof p;",
    "size_t n = 0; n--; return n / 2 + (uintptr_t)(char *)0 + LONG_MAX;",
    "struct s { short a; char b[3]; } x = {0x1234, {1, 2, 3}}, y; y = x; return ((char *)&y)[0] + 256 * y.b[2];",
    "union { double d; unsigned h[2]; } u = {1.5}; return u.h[0];",
    "int n = 3; long v[n]; return sizeof v;",
];

const CLOSED_WIDE: [&str; 7] = [
    "unsigned __int128 p = (unsigned __int128)0xfedcba9876543210 * 0x123456789abcdef1; return p >> 60;",
    "__int128 n = -7; n <<= 70; n /= 3; return n >> 66;",
    "unsigned __int128 n = 0; n = ~n; return (n >> 100) + (n == -1) + 2 * (n == -1ULL) + 4 * !(n << 64);",
    "union { __uint128_t w; u64 h[2]; } u; u.w = 5; u.w--; u.w -= 9; return u.h[0];",
    "__uint128_t n = -1; switch (n) { case -1ULL: return 1; case -1: return 2; } return 3;",
    "__int128 n = 1; n <<= 80; return (double)n / 1e20;",
    "__int128 n = 1; return twice(n << 63) >> 62;",
];

#[test]
#[ignore = "needs clang-19"]
fn closed_functions_have_the_values_that_clang_gives_them() {
    let desk = Desk::new();
    for target in TARGETS {
        let is_wide = target.split('-').next().unwrap().contains("64");
        let bodies = CLOSED.iter().chain(CLOSED_WIDE.iter().filter(|_| is_wide));
        let helper = if is_wide { "static __int128 twice(__int128 n) { return n + n; }\n" } else { "" };
        let functions: String =
            bodies.enumerate().map(|(at, body)| format!("u64 f{at}(void) {{ {body} }}\n")).collect();
        desk.write("left.c", [HEAD, helper, &functions].concat());
        let flags = "-O2 -w -fno-strict-aliasing -nostdlibinc -S -emit-llvm -o -";
        let compiled = desk.expect(0, &format!("clang-19 --target={target} {flags} left.c")).output;
        let results = compiled.lines().filter_map(|line| line.trim().strip_prefix("ret i64 "));
        let results: Vec<i64> = results.map(|result| result.parse().expect(&compiled)).collect();
        assert_eq!(results.len(), functions.lines().count());
        for (error, verdict) in [(0, "equivalent"), (1, "different")] {
            let each = results
                .iter()
                .enumerate()
                .map(|(at, &result)| format!("u64 f{at}(void) {{ return {}ULL; }}\n", result as u64 ^ error));
            desk.write("right.c", HEAD.to_owned() + &each.collect::<String>());
            let reports = desk.run(&format!("katdiff check left.c right.c --target {target} --json")).json();
            let wrong: Vec<_> = reports.iter().filter(|report| report["verdict"] != verdict).collect();
            assert!(reports.len() == results.len() && wrong.is_empty(), "{target}: {wrong:#?}");
        }
    }
}

/// A function with `@` for what an edit changes, the two texts, and for each of [`TARGETS`] whether they do the same.
/// A `?` stands for sides that some compiler tells apart.
const EDITS: [(&str, [&str; 2], &str); 14] = [
    ("u64 f(unsigned s) { return @; }", ["(u64)s * 1000000", "s * 1000000UL"], "=!!=!!=!"),
    ("u64 f(unsigned s) { return (@)s * s; }", ["size_t", "u64"], "=!!==!=!"),
    ("int f(int c) { @ x = c; return x < 0; }", ["signed char", "char"], "==!!=!!="),
    ("int f(unsigned *p) { return @; }", ["*p & 255", "*(unsigned char *)p + 0 * *p"], "=====!!!"),
    (
        "void f(unsigned short *p, int v) { @ }",
        ["*p = v;", "char *q = (char *)p; q[0] = v >> 8; q[1] = v;"],
        "!!!!!===",
    ),
    ("struct s { char c; long long l; }; u64 f(struct s *p) { return @; }", ["p->l", "((u64 *)p)[1]"], "=!======"),
    (
        "struct s { unsigned a : 4, b : 4; }; int f(struct s *p) { return @; }",
        ["p->a", "*(unsigned char *)p & 15"],
        "=====!!!",
    ),
    ("void *f(void **p) { return @; }", ["p[1]", "*(void **)((char *)p + 4)"], "!==!!=!="),
    ("int f(int *p, u64 i) { return p[@]; }", ["i", "(unsigned)i"], "!==!!=!="),
    ("void g(void *, size_t); void f(long *p) { g(p, @); }", ["sizeof *p", "4"], "!==!==!="),
    ("u64 f(void *p) { return @p; }", ["(u64)", "(uintptr_t)"], "=??==?=?"),
    ("double f(double x) { @ y = x; return y * 3 + x; }", ["double", "long double"], "??=?==?="),
    ("int f(void) {\n#if @\nreturn 1;\n#endif\nreturn 0; }", ["LONG_MAX == INT_MAX", "!defined __LP64__"], "========"),
    (
        "long f(long *p, long n) { long s = 0; @ return s; }",
        ["for (long i = 0; i < n; i++) s += p[i];", "while (n-- > 0) s += *p++;"],
        "========",
    ),
];

#[test]
fn an_edit_is_judged_for_the_target() {
    let desk = Desk::new();
    for side in 0..2 {
        let each = EDITS.iter().enumerate().map(|(at, (text, fillings, _))| {
            let own = text.replace(" f(", &format!(" f{at}(")).replace(" *f(", &format!(" *f{at}("));
            own.replace("struct s", &format!("struct s{at}")).replace('@', fillings[side]) + "\n"
        });
        desk.write(["left.c", "right.c"][side], HEAD.to_owned() + &each.collect::<String>());
    }
    let mut wrong = Vec::new();
    for (at, target) in TARGETS.into_iter().enumerate() {
        let verdicts = desk.run(&format!("katdiff check left.c right.c --target {target} --json")).column("verdict");
        assert_eq!(verdicts.len(), EDITS.len());
        for (verdict, (text, _, wanted)) in verdicts.iter().zip(EDITS) {
            let is_right = match wanted.as_bytes()[at] {
                b'=' => verdict == "equivalent",
                b'!' => verdict == "different",
                _ => verdict == "different" || verdict == "unknown",
            };
            wrong.extend((!is_right).then(|| format!("{target}: {verdict}: {text}")));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn integers_of_128_bits_keep_their_high_halves() {
    let (desk, head) = (Desk::new(), "typedef unsigned __int128 wide; typedef unsigned long long u64; wide g(wide);");
    let cases = [
        (0, "u64 f(u64 a, u64 b) { return @ >> 64; }", ["(wide)a * b", "b * (wide)a"]),
        (0, "wide f(wide a) { return @; }", ["a << 64", "(wide)(u64)a << 64"]),
        (1, "wide f(wide a) { return @a; }", ["", "(u64)"]),
        (1, "u64 f(wide a) { return g(@a); }", ["", "(u64)"]),
        (1, "int f(void) { return @g(0) > 5; }", ["", "(u64)"]),
        (1, "int f(volatile wide *p) { return @*p > 5; }", ["", "(u64)"]),
        (1, "struct s { wide w; }; int f(struct s v) { return @v.w > 5; }", ["", "(u64)"]),
        (1, "wide pure(int); u64 f(void) { return pure(0) >> @; }", ["64", "0"]),
        (1, "double f(wide a) { return @a; }", ["", "(u64)"]),
        (1, "void f(wide *p) { *p = ~@*p; }", ["", "(wide)(u64)"]),
    ];
    for (code, text, fillings) in cases {
        desk.write("left.c", [head, &text.replace('@', fillings[0])].concat());
        desk.write("right.c", [head, &text.replace('@', fillings[1])].concat());
        assert_eq!(desk.run("katdiff check left.c right.c --target x86_64-linux-gnu --pure pure").code, code, "{text}");
    }
}

#[test]
fn the_target_comes_from_a_database_whose_compiler_is_missing() {
    let desk = Desk::new();
    let text = "#include <stdint.h>\n#include <string.h>\nuint64_t f(uint32_t s) { return s * @; }\n";
    desk.write("left.c", text.replace('@', "1000000ULL"));
    desk.write("right.c", text.replace('@', "(uintptr_t)1000000"));
    let check = |code, compiler: &str, flags: &str| {
        desk.write(
            "compile_commands.json",
            format!(r#"[{{"directory":".","file":"left.c","command":"{compiler} -c left.c"}}]"#),
        );
        desk.expect(code, &format!("katdiff check left.c right.c {flags} 2>&1"))
    };
    for compiler in ["/missing/arm-none-eabi-gcc", "x86_64-linux-gnu-gcc -m32", "clang-19 --target=mips-linux-gnu"] {
        check(1, compiler, "--witness-c driver.c");
        assert!(!desk.path("driver.c").exists());
    }
    for compiler in ["cl.exe", "clang-19 --target=aarch64-linux-gnu"] {
        assert!(!check(0, compiler, "").output.contains("--target"));
    }
    check(3, "avr-gcc", "").says("the target `avr-gcc` has no model");
    check(1, "iccarm", "--target thumbv7m-none-eabi");
    check(2, "gcc", "--target msp430").says("the target `msp430` has no model");
}

#[test]
fn an_edit_that_holds_only_for_the_host_gets_a_note() {
    let desk = Desk::new();
    desk.write("left.c", "long long f(int a, int b) { return (long long)a * b; }");
    desk.write("right.c", "long long f(int a, int b) { return (long)a * b; }");
    desk.expect(0, "katdiff check left.c right.c").says("--target i686-linux-gnu");
    assert!(!desk.expect(0, "katdiff check left.c right.c --target aarch64-linux-gnu").output.contains("--target"));
}
