use crate::{assert_bodies, assert_files, compare, summary};
use katdiff_c::{Settings, Source, tooling};
use katdiff_core::Options;

const HEADER: &str = "int f(int n, double d, struct s *p)";

#[test]
fn refactorings_are_equivalent() {
    assert_bodies(
        HEADER,
        &[
            ("a( n,1 ) ; /* c */ return (n);", "a(n, 1);\nreturn n;", "equivalent"),
            (
                "for (int i = 0; i < n; i++) g(i);",
                "int i; i = 0; top: if (i >= n) goto end; g(i); i++; goto top; end:;",
                "equivalent",
            ),
            ("if (p == NULL || p->x != 0) a(); else b();", "if (p && !p->x) b(); else a();", "equivalent"),
            (
                "while (g(n)) { if (bad(n)) goto out; a(); } b(); out: return 1;",
                "int stop = 0; while (!stop && g(n)) { if (bad(n)) stop = 1; else a(); } if (!stop) b(); return 1;",
                "equivalent",
            ),
            ("if (n > 3) { a(); b(); } else a();", "bool big = 3 < n; a(); if (big) b();", "equivalent"),
            (
                "int c; while ((c = next()) != EOF) put(c);",
                "for (;;) { int c = next(); if (c == EOF) break; put(c); }",
                "equivalent",
            ),
            (
                "switch (n) { case 1: a(); break; case 'x': b(); break; default: c(); }",
                "if (n == 'x') b(); else if (n == 1) a(); else c();",
                "equivalent",
            ),
            (
                "switch (p->kind) { case RED: a(); break; case BLUE: b(); }",
                "if (p->kind == BLUE) b(); else if (p->kind == RED) a();",
                "equivalent",
            ),
            (
                "FILE *in = open(); size_t k = (size_t) n; va_arg(list, char *);",
                "FILE *in; size_t k; in = open(); k = (size_t)n; va_arg(list, char*);",
                "equivalent",
            ),
        ],
    );
}

#[test]
fn changes_are_never_equivalent() {
    assert_bodies(
        HEADER,
        &[
            ("if (g(n) && g(n)) a();", "if (g(n)) a();", "different"),
            ("if (n++ && n++) a();", "if (n++) a();", "different"),
            ("if (n) { a(); if (n) b(); }", "if (n) { a(); b(); }", "different"),
            ("return (n + 1) * 2;", "return n + 1 * 2;", "different"),
            ("if ((n & 1) == 1) a();", "if (n & 1 == 1) a();", "different"),
            ("a(\"x  y\");", "a(\"x y\");", "different"),
            ("if (d >= 1) a();", "if (!(d < 1)) a();", "different"),
            ("volatile int v = 0; while (v && v) a();", "volatile int v = 0; while (v) a();", "different"),
            ("int done = 0; watch(&done); if (done) a();", "int done = 0; watch(&done);", "different"),
            ("int ok = 1; a(); return ok;", "int ok = 0; a(); return ok;", "different"),
            ("static int seen = 0; if (!seen) a(); seen = 1;", "a();", "different"),
            ("{ int n = g(); a(n); }", "{ int n = g(); } a(n);", "different"),
            ("{ int x = g(); } a(x);", "int x = g(); a(x);", "different"),
            ("for (;;) { a(); exit(0); }", "for (;;) { a(); exit(1); }", "different"),
            ("a(({ if (n) return 1; 2; }));", "a(({ if (n) return 1; 2; })); return 1;", "different"),
            (
                "char c = g(); a(c);",
                "long c = g(); a(c);",
                "unknown: right.c:1: the control flow is the same, but `c` is declared differently",
            ),
            ("static int k = 1; a(k);", "static int k = 2; a(k);", "unknown"),
            ("enum { K = 1 }; a(K);", "enum { K = 2 }; a(K);", "unknown"),
            (
                "int flag; if (flag) a();",
                "int flag; if (flag) a();",
                "unknown: left.c:1: `flag` is read before it is set",
            ),
        ],
    );
    assert_files(&[
        ("int f(int a, int b) { return a - b; }", "int f(int b, int a) { return a - b; }", "unknown"),
        (
            "typedef volatile int reg; reg r; void f(void) { if (r && r) a(); }",
            "void f(void) { if (r) a(); }",
            "different",
        ),
        ("#define K 1\nvoid f(void) { a(K); }", "#define K 2\nvoid f(void) { a(K); }", "different"),
    ]);
}

#[test]
fn a_pure_call_is_a_plain_test() {
    let mut settings = Settings::default();
    settings.pure = vec!["g".into()];
    let verdict = compare(
        "void f(int n) { if (g(n) && g(n)) a(); }",
        "void f(int n) { if (g(n)) a(); }",
        &settings,
        &Options::default(),
    );
    assert_eq!(summary(verdict), "equivalent");
}

fn blinded(text: &str) -> Result<String, String> {
    let source = Source::new("f.c", text, &Settings::default()).unwrap();
    let blinded = tooling::blind(source.functions().next().unwrap()).map_err(|error| error.to_string())?;
    Ok(blinded.skeleton.to_c().unwrap())
}

#[test]
fn blinding_numbers_afresh_and_keeps_the_structure() {
    let cases = [
        ("if (x > 0 && !(x > 0)) a(); return x;", "if (pbool(1) && !pbool(2)) pact(3); pact(4);"),
        (
            "int seen = 0, count = 0; while (g()) { seen = 1; count++; } if (seen) a();",
            "pact(1); if (pbool(2)) { do pact(3); while (pbool(2)); pact(4); }",
        ),
        (
            "switch (x) { case 'a': a(); case 2 ... 3: break; default: b(); }",
            "if (pval(1) == 97) pact(2); else if (pval(1) - 2U > 1) pact(3);",
        ),
        (
            "switch (x) { case sizeof(struct s): a(); break; case 0: b(); }",
            "if (pval(1) == 0) pact(2); else if (pval(1) == 1) pact(3);",
        ),
        (
            "x = ({ __label__ out; if (x) goto out; a(); out: 1; }); ({ __label__ out; out: return 1; });",
            "if (!pbool(1)) pact(2); pact(3); pact(4); pact(5);",
        ),
    ];
    for (body, expected) in cases {
        let skeleton = blinded(&format!("int f(int x) {{ {body} }}")).unwrap();
        assert_files(&[(&skeleton, &format!("void f(void) {{ {expected} }}"), "equivalent")]);
    }
    assert_eq!(
        blinded("void f(void) { void *to = &&a;\na: goto *to; }"),
        Err("2: a computed goto has no model".into())
    );
}
