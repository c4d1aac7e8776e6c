//! `katdiff git`, on repositories that each test makes.

use crate::{Desk, Ran};

const GIT: &str = "git -c user.name=A -c user.email=a@example.org";
const TWO: &str = "void put(int);\nvoid f(int n) { put(n); }\nvoid g(int n) { while (n) put(n--); }\n";

/// A repository in `r` with these files committed.
fn repository(files: &[(&str, &str)]) -> Desk {
    let desk = Desk::new();
    desk.edit(files);
    desk.expect(0, "git init -q -b main r");
    desk.commit();
    desk
}

impl Desk {
    fn edit(&self, files: &[(&str, &str)]) -> &Self {
        files.iter().for_each(|(name, text)| self.write(&format!("r/{name}"), text));
        self
    }

    fn commit(&self) {
        self.expect(0, &format!("cd r && git add -A && {GIT} commit -qm change"));
    }

    #[track_caller]
    fn git(&self, code: i32, arguments: &str) -> Ran {
        self.expect(code, &format!("cd r && katdiff git {arguments}"))
    }

    /// Each line as `VERDICT NAME`.
    fn listed(&self, arguments: &str) -> Vec<String> {
        let ran = self.run(&format!("cd r && katdiff git --json {arguments}"));
        assert!(ran.code == 0 || !ran.output.is_empty(), "{}", ran.errors);
        ran.column("verdict")
            .iter()
            .zip(ran.column("name"))
            .map(|(verdict, name)| format!("{verdict} {name}"))
            .collect()
    }
}

/// The lines for one edit of one file.
fn lines(old: &str, new: &str) -> Vec<String> {
    repository(&[("a.c", old)]).edit(&[("a.c", new)]).listed("")
}

#[test]
fn revisions_are_named_as_for_git_diff() {
    let desk = repository(&[("src/a.c", TWO), ("README", "a")]);
    desk.git(0, "").says("the change affects no C");
    desk.expect(0, "cd r && git checkout -qb topic");
    desk.edit(&[("src/a.c", &TWO.replace("while (n) put(n--);", "for (; n; ) put(n--);"))]);
    desk.git(0, "").says("equivalent: g in src/a.c\n1 equivalent");
    assert!(desk.listed("--staged").is_empty());
    desk.expect(0, "cd r && git add -A");
    desk.edit(&[("src/a.c", &TWO.replace("put(n);", "put(n + 1);"))]);
    assert_eq!(desk.listed("--staged"), ["equivalent g"]);
    assert_eq!(desk.listed("main"), ["different f"]);
    desk.commit();
    desk.expect(0, "cd r && git checkout -q main");
    desk.edit(&[("src/a.c", &TWO.replace("n--", "--n"))]).commit();
    assert_eq!(desk.listed("main...topic"), ["different f"]);
    assert_eq!(desk.listed("main..topic"), ["different f", "different g"]);
    desk.expect(1, "cd r/src && katdiff git main topic -- a.c").says("--> src/a.c:2");
    desk.git(0, "main topic -- README");
    desk.git(2, "main topic -- typo.c").says("neither revision has a file that matches `typo.c`");
    desk.git(2, "nowhere").says("`nowhere` is not a revision");
    desk.git(2, "--staged main topic").says("at most one revision");
}

#[test]
fn a_bare_repository_is_read_and_nothing_is_written() {
    let desk = repository(&[("a.c", "#include <x.h>\nint f(void) { return X; }\n"), ("include/x.h", "#define X 1\n")]);
    desk.edit(&[("include/x.h", "#define X 2\n")]).commit();
    desk.expect(0, "git clone -q --bare r bare && touch r/a.c");
    let state = || desk.expect(0, "find r bare -type f -printf '%p %s %T@\\n' | sort").output;
    let before = state();
    desk.expect(1, "cd bare && katdiff git HEAD~ HEAD").says("different: f in a.c");
    desk.expect(2, "cd bare && katdiff git").says("name two revisions");
    desk.git(1, "HEAD~ --html ../page.html");
    desk.git(0, "--html ../empty.html");
    assert_eq!(state(), before);
    assert!(desk.read("page.html").contains("return X"));
}

#[test]
fn a_static_function_on_one_side_is_part_of_its_callers() {
    let caller = |body: &str| format!("void put(int); void take(void (*)(int));\n{body}\n");
    let plain = caller("void f(int n) { put(n); }");
    let helper = "static void h(int section) { put(section); }";
    assert_eq!(lines(&plain, &caller(&format!("{helper} void f(int n) {{ h(n); }}"))), ["equivalent f"]);
    assert_eq!(lines(&plain, &format!("{plain}{helper}")), ["unknown h"]);
    assert_eq!(lines(&plain, &caller(&format!("{helper} void f(int n) {{ h(n); take(h); }}"))), ["different f"]);
    let callback = |name: &str, value: &str| {
        caller(&format!("static void {name}(int n) {{ put({value}); }} void f(void) {{ take({name}); }}"))
    };
    assert_eq!(lines(&callback("h", "n"), &callback("k", "n")), ["equivalent f"]);
    assert_eq!(lines(&callback("h", "n"), &callback("k", "-n")), ["different f"]);
    let early = "__attribute__((constructor)) static void h(void) { put(0); } void f(int n) { if (0) h(); put(n); }";
    assert!(lines(&plain, &caller(early)).contains(&"unknown h".into()));
    let ordered = |parameters, arguments| {
        caller(&format!("static void h({parameters}) {{ put(a - b); }} void f(int n) {{ h({arguments}); }}"))
    };
    assert_eq!(lines(&ordered("int a, int b", "n, 1"), &ordered("int b, int a", "1, n")), ["equivalent f"]);
    assert_eq!(lines(&ordered("int a, int b", "n, 1"), &ordered("int b, int a", "n, 1")), ["different f"]);
}

#[test]
fn callers_of_a_changed_static_are_listed_only_if_they_differ() {
    let text = |body| format!("static int h(int n) {{ return {body}; }}\nint f(int n) {{ return h(n); }}\n");
    assert_eq!(lines(&text("n + 1"), &text("1 + n")), ["equivalent h"]);
    assert_eq!(lines(&text("n + 1"), &text("n + 2")), ["different h", "different f"]);
}

#[test]
fn a_changed_declaration_reaches_the_functions_whose_text_is_the_same() {
    let cases = [
        ("struct s { int a, b; };", "struct s { int b, a; };", "int f(struct s *p) { return p->a; }"),
        ("struct s { int a : 3; };", "struct s { int a : 4; };", "void f(struct s *p) { p->a = 9; }"),
        ("struct s { int a; };", "struct s { int a, b; };", "struct s *f(struct s *p) { return p + 1; }"),
        ("struct s { int a; };", "struct s { int a, b; };", "void f(struct s **p) { *p[0] = *p[1]; }"),
        ("struct s { int a; };", "struct s { int a, b; };", "long f(void) { return sizeof(struct s); }"),
        ("struct s { int a, b; };", "struct s { int b, a; };", "struct s f = {.a = 1};"),
        ("typedef int t;", "typedef volatile int t;", "void f(t *p) { *p; }"),
        ("typedef char t[4];", "typedef char t[8];", "void g(char *); void f(void) { t a = {0}; g(a); }"),
        ("enum { A, B };", "enum { B, A };", "int f(int n) { switch (n) { case A: return 1; } return 0; }"),
        ("void g(int);", "void g(char);", "void f(int n) { g(n); }"),
        ("int f(void);", "int f(void) __attribute__((weak));", "int f(void) { return 1; }"),
    ];
    for (old, new, user) in cases {
        let found = lines(&format!("{old}\n{user}"), &format!("{new}\n{user}"));
        assert!(found == ["different f"] || found == ["unknown f"], "{new} {user}: {found:?}");
    }
    let user = "struct t { struct s *inner; int n; }; int f(struct t *p) { return p->n; }";
    assert!(lines(&format!("struct s {{ int a; }}; {user}"), &format!("struct s {{ long a; }}; {user}")).is_empty());
}

#[test]
fn no_change_at_file_scope_passes_in_silence() {
    let f = "int f(int n) { return n; }\n";
    let g = "int g(void) { return 1; }\n";
    let h = "int h(void) { return get(); }\n";
    let (k, a) = ("int k(int n) { return get(n); }\n", "int a(void) { return A; }\n");
    let [first, second] =
        ["first", "second"].map(|name| format!("__attribute__((constructor)) void {name}(void) {{}}\n"));
    let cases = [
        (format!("int t[] = {{1, 2}};\n{f}"), format!("int t[] = {{1, 3}};\n{f}"), "different t"),
        (f.into(), format!("int t;\n{f}"), "unknown t"),
        (format!("{f}{g}"), f.into(), "unknown g"),
        (f.into(), format!("static {f}"), "unknown f"),
        (f.into(), format!("#ifdef X\n{f}#endif\n"), "different f"),
        (f.into(), format!("#pragma weak f\n{f}"), "unknown weak f"),
        (f.into(), format!("{f}int h(int) __attribute__((alias(\"f\")));"), "unknown h"),
        (
            format!("{f}#pragma GCC optimize 0\n{g}"),
            format!("#pragma GCC optimize 0\n{f}{g}"),
            "unknown GCC optimize 0",
        ),
        (f.into(), format!("#include \"lost.h\"\n{f}"), "unknown #include \"lost.h\""),
        (
            format!("#include \"lost.h\"\n{f}"),
            format!("#define FAST\n#include \"lost.h\"\n{f}"),
            "unknown #include \"lost.h\"",
        ),
        (format!("#include \"lost.h\"\n{h}"), format!("#include \"lost.h\"\n#undef get\n{h}"), "unknown #undef get"),
        (format!("{first}{second}"), format!("{second}{first}"), "unknown second"),
        (format!("#include \"lost.h\"\n{f}"), format!("{f}#include \"lost.h\"\n"), "unknown #include \"lost.h\""),
        (format!("int get(double);\n{k}"), format!("{k}int get(double);\n"), "different k"),
        (format!("enum {{ A = __LINE__ }};\n{a}"), format!("\nenum {{ A = __LINE__ }};\n{a}"), "different a"),
        ("int pval(int), t[] = {1};".into(), "int pval(int), t[] = {2};".into(), "different t"),
    ];
    for (old, new, line) in cases {
        assert_eq!(lines(&old, &new).last().map(String::as_str), Some(line), "{new}");
    }
    for (old, new) in
        [("asm(\"nop\");", "asm(\"ret\");"), ("#include \"lost.h\"\nINIT(1);", "#include \"lost.h\"\nINIT(2);")]
    {
        let found = lines(old, new);
        assert!(found.len() == 1 && found[0].starts_with("unknown"), "{found:?}");
    }
    for user in ["int f(int, int) __attribute__((alias(\"h\")));", "asm(\"f:\\n\\tjmp h\");"] {
        let text = |parameters, call| {
            format!("static int h({parameters}) {{ return a - b; }} int g(void) {{ return h({call}); }}\n{user}\n")
        };
        assert!(lines(&text("int a, int b", "1, 2"), &text("int b, int a", "2, 1")).contains(&"different h".into()));
    }
    assert!(lines(f, &format!("/* A comment. */\n#include <stddef.h>\n#define UNUSED 1\n{f}")).is_empty());
}

#[test]
fn a_changed_header_brings_in_the_files_that_include_it() {
    let header = "#define LIMIT 1\n#define SPARE 1\nstatic inline int twice(int n) { return 2 * n; }\nint spare(int);\n\
        typedef enum tag { ON, OFF = 5 } state;\n";
    let desk = repository(&[
        ("lib/deep/x.h", header),
        ("lib/y.h", "#include \"deep/x.h\"\n#define BOUND LIMIT\n"),
        ("src/a.c", "#include \"y.h\"\nint a(void) { return BOUND; }\nint other(void) { return ON; }\n"),
        ("src/b.c", "#include \"x.h\"\nint b(int n) { return twice(n); }\n"),
        ("src/c.c", "int c(void) { return 0; }\n"),
    ]);
    let edited = |from, to, arguments| desk.edit(&[("lib/deep/x.h", &header.replace(from, to))]).listed(arguments);
    assert_eq!(edited("LIMIT 1", "LIMIT 2", ""), ["different a"]);
    assert_eq!(edited("LIMIT 1", "LIMIT 2", "-- src/a.c"), ["different a"]);
    assert!(edited("LIMIT 1", "LIMIT 2", "-- src/c.c").is_empty());
    assert_eq!(edited("2 * n", "n * 2", ""), ["equivalent twice"]);
    assert_eq!(edited("2 * n", "3 * n", ""), ["different twice", "different b"]);
    assert_eq!(edited("SPARE 1", "SPARE 2", ""), ["unknown SPARE"]);
    assert_eq!(edited("OFF = 5", "OFF = 6", ""), ["unknown OFF"]);
    assert_eq!(edited("spare(int)", "spare(long)", ""), ["unknown spare"]);
    assert!(edited("int spare", "#pragma weak spare\nint spare", "").contains(&"unknown weak spare".into()));
    assert!(edited("int spare", "/* A comment. */ int spare", "").is_empty());
    desk.edit(&[("src/c.c", "#include \"x.h\"\nint c(void) { return 0; }\n")]);
    assert!(edited("", "", "").is_empty());
}

#[test]
fn among_many_includers_those_that_use_the_change_are_found() {
    let header = "#define BIG_LIMIT 1\ntypedef int count;\ncount next(void);\n";
    let desk =
        repository(&[("x.h", header), ("y.h", "#define GET(x) BIG_ ## x\n"), ("z.h", "enum { MOST = BIG_LIMIT };\n")]);
    let bodies = ["0", "0", "0", "0", "GET(LIMIT)", "MOST", "next() < 0"];
    for (index, body) in bodies.iter().enumerate() {
        let more = if *body == "MOST" { "#include \"z.h\"\n" } else { "" };
        let text = format!("#include \"x.h\"\n#include \"y.h\"\n{more}int f{index}(void) {{ return {body}; }}\n");
        desk.edit(&[(&format!("f{index}.c"), &text)]);
    }
    desk.commit();
    assert_eq!(desk.edit(&[("x.h", &header.replace('1', "2"))]).listed(""), ["different f4", "different f5"]);
    assert_eq!(desk.edit(&[("x.h", &header.replace("int", "unsigned"))]).listed(""), ["different f6"]);
}

#[test]
fn a_template_header_is_compared_as_each_includer_fills_it_in() {
    let header = |test| format!("int NAME(T n) {{ return {test}; }}\n");
    let desk = repository(&[("template.h", &header("n > 0"))]);
    for (index, ty) in ["int", "long", "short", "int", "long", "double"].iter().enumerate() {
        desk.edit(&[(
            &format!("f{index}.c"),
            &format!("#define T {ty}\n#define NAME f{index}\n#include \"template.h\"\n"),
        )]);
    }
    desk.commit();
    assert_eq!(desk.edit(&[("template.h", &header("n >= 1"))]).listed("").last().unwrap(), "different f5");
}

#[test]
fn files_that_come_go_move_or_are_included() {
    let table = "#define X(n) n,\nconst int table[] = {\n#include \"rows.def\"\n};\n";
    let desk = repository(&[
        ("a.c", TWO),
        ("t.c", table),
        ("rows.def", "X(1)\n"),
        ("lone.h", "#define A 1\n"),
        ("lone.inc", "1"),
    ]);
    let after = |script: &str| {
        desk.expect(0, &format!("cd r && git reset -q --hard && {script} && git add -A"));
        desk.listed("")
    };
    assert!(after("git mv a.c b.c").is_empty());
    assert_eq!(after("git mv a.c b.c && sed -i 's/n--/--n/' b.c"), ["different g"]);
    assert_eq!(after("git rm -q a.c"), ["unknown f", "unknown g"]);
    assert_eq!(after("echo 'int h(void) { return 0; }' > new.c"), ["unknown h"]);
    assert_eq!(after("echo '#define B 1\n#define C 1' > new.h"), ["unknown new.h"]);
    assert_eq!(after("echo 'X(2)' > rows.def"), ["different table"]);
    assert_eq!(after("echo '#define A 2' > lone.h"), ["unknown A"]);
    assert_eq!(after("echo 2 > lone.inc"), ["unknown lone.inc"]);
    assert!(after("echo text > NEWS && echo text > notes.md").is_empty());
    desk.edit(&[("stray.c", TWO)]).git(0, "").says("not tracked, and so not compared: stray.c");
}

#[test]
fn a_c_file_that_another_includes_affects_it() {
    let desk =
        repository(&[("part.c", "#define N 1\n"), ("all.c", "#include \"part.c\"\nint f(void) { return N; }\n")]);
    assert_eq!(desk.edit(&[("part.c", "#define N 2\n")]).listed(""), ["different f"]);
    let part = |parameters, call| {
        format!("static int sub({parameters}) {{ return a - b; }}\nint g(int n) {{ return sub({call}); }}\n")
    };
    let desk = repository(&[
        ("part.c", &part("int a, int b", "n, 1")),
        ("all.c", "#include \"part.c\"\nint f(void) { return sub(5, 2); }\n"),
    ]);
    assert_eq!(desk.edit(&[("part.c", &part("int b, int a", "1, n"))]).listed(""), ["equivalent g", "different f"]);
}

#[test]
fn an_includer_is_found_however_it_names_the_file() {
    let forced = r#"[{"directory": ".", "file": "a.c", "command": "cc -include n.h -c a.c"}]"#;
    for directive in
        ["/* Ours. */ #include \"n.h\"", "#include \\\n\"n.h\"", "#include \"n.tab\"", "#include \"link.h\"", ""]
    {
        let desk = repository(&[
            ("n.h", "#define N (1 + 1)\n"),
            ("n.tab", "#include \"n.h\"\n"),
            ("a.c", &format!("{directive}\nint f(void) {{ return N * 5; }}\n")),
            ("b.c", "#include \"n.h\"\nint g(void) { return N; }\n"),
            ("compile_commands.json", if directive.is_empty() { forced } else { "[]" }),
        ]);
        desk.expect(0, "ln -s n.h r/link.h");
        desk.commit();
        assert_eq!(
            desk.edit(&[("n.h", "#define N 1 + 1\n")]).listed(""),
            ["different f", "equivalent g"],
            "{directive}"
        );
    }
    let desk = repository(&[("VERSION", "1\n"), ("a.c", "int f(void) { return\n#include \"VERSION\"\n; }\n")]);
    assert_eq!(desk.edit(&[("VERSION", "2\n")]).listed(""), ["different f"]);
}

#[test]
fn every_command_of_a_file_counts() {
    let database = r#"[{"directory": ".", "file": "a.c", "command": "cc -funsigned-char -DA -c a.c"},
{"directory": ".", "file": "a.c", "command": "cc -funsigned-char -DB -c a.c"}]"#;
    let text = "int f(void) {\n#ifdef B\nreturn 1;\n#elif defined C\nreturn 2;\n#endif\nchar c = -1; return c; }\n";
    let desk = repository(&[("a.c", text), ("compile_commands.json", database)]);
    let edited = |from, to| desk.edit(&[("a.c", &text.replace(from, to))]).listed("");
    assert_eq!(edited("return 1", "return 3"), ["different f"]);
    assert_eq!(edited("char", "signed char"), ["different f"]);
    assert!(edited("return 2", "return 3").is_empty());
}

#[test]
fn a_submodule_at_another_commit_is_unknown() {
    let desk = repository(&[("a.c", TWO)]);
    for digit in ["1", "2"] {
        let entry = format!("160000,{},lib", digit.repeat(40));
        desk.expect(0, &format!("cd r && git update-index --add --cacheinfo {entry} && {GIT} commit -qm bump"));
    }
    assert_eq!(desk.listed("HEAD~ HEAD"), ["unknown lib"]);
}

#[test]
fn the_nearest_header_is_taken_and_the_systems_is_not_shadowed() {
    let text = |value| format!("#include <stdlib.h>\n#include \"n.h\"\nint f(void) {{ return {value}; }}\n");
    let desk = repository(&[
        ("one/src/a.c", &text("N + EXIT_FAILURE")),
        ("one/private/n.h", "#define N 1\n"),
        ("another/n.h", "#define N 5\n"),
        ("one/src/stdlib.h", "#define EXIT_FAILURE 7\n"),
    ]);
    desk.edit(&[("one/src/a.c", &text("2"))]);
    assert_eq!(desk.listed(""), ["equivalent f"]);
    assert_eq!(desk.listed("-I another"), ["different f"]);
    assert_eq!(desk.listed("-I one/src"), ["different f"]);
}

#[test]
fn both_sides_see_the_builds_files_and_flags() {
    let text = |size, other| {
        format!(
            "#include \"config.h\"\nint f(void) {{\n#ifdef FAST\nreturn {size};\n#else\nreturn {other};\n#endif\n}}\n"
        )
    };
    let desk = repository(&[("a.c", &text("SIZE + 0", 0)), (".gitignore", "config.h\nbuild\n")]);
    desk.edit(&[("config.h", "#define SIZE 4\n"), ("a.c", &text("4", 0))]).git(0, "").says("equivalent: f");
    desk.edit(&[("a.c", &text("4", 1))]).git(1, "");
    desk.git(0, "-D FAST");
    let database =
        serde_json::json!([{"directory": desk.path("r"), "file": "a.c", "arguments": ["cc", "-DFAST", "-c", "a.c"]}]);
    desk.write("elsewhere/compile_commands.json", database.to_string());
    desk.git(0, "-p ../elsewhere");
    desk.git(2, "-p ../nowhere").says("nowhere");
    desk.edit(&[("build/compile_commands.json", &database.to_string())]).git(0, "");
}

#[test]
fn a_branch_that_only_a_generated_header_skips_still_counts() {
    let text = |other| {
        format!("#include \"config.h\"\nint f(void) {{\n#ifndef HAVE_X\nreturn {other};\n#endif\nreturn 0;\n}}\n")
    };
    let desk = repository(&[("a.c", &text(1)), (".gitignore", "config.h\n")]);
    assert_eq!(desk.edit(&[("config.h", "#define HAVE_X 1\n"), ("a.c", &text(2))]).listed(""), ["different f"]);
}

#[test]
fn errors_with_one_cause_are_reported_once() {
    let text = "#include \"x.h\"\nint f(void) { return X; }\n";
    let desk = repository(&[("a.c", text), ("b.c", text), ("c.c", text), ("x.h", "#define X 1\n")]);
    desk.edit(&[("x.h", "#define X 2\n#endif\n")]);
    assert_eq!(desk.listed(""), ["error a.c"]);
    desk.git(2, "")
        .says("x.h:2: this #endif has no #if")
        .says("the same stops `b.c`, `c.c`")
        .says("-p compile_commands.json");
}

#[test]
fn the_deciding_flags_apply() {
    let text = |body| format!("void put(int); void die(void);\nvoid f(int n) {{ {body} }}\n");
    let desk = repository(&[("a.c", &text("if (n) die(); else put(n);"))]);
    desk.edit(&[("a.c", &text("if (n) die(); put(n);"))]).git(1, "");
    desk.git(0, "--noreturn die");
    desk.git(2, "--function typo").says("has a function `typo`");
    desk.edit(&[("a.c", &text("int m = n; if (m) die(); else put(m);"))]).git(0, "");
    desk.git(1, "--literal");
    desk.edit(&[("a.c", &text("for (;;) put(1);"))]).commit();
    desk.edit(&[("a.c", &text("for (;;) put(2);"))]).git(1, "");
    desk.git(0, "--traces finite");
}

#[test]
fn the_hook_of_the_manual_stops_a_commit() {
    let page = std::fs::read_to_string(crate::checkout().join("docs/git.md")).unwrap();
    let hook = page
        .split("```sh\n")
        .skip(1)
        .map(|block| block.split("```").next().unwrap())
        .find(|block| block.contains("hooks/commit-msg"))
        .unwrap();
    let desk = repository(&[("a.c", TWO)]);
    desk.expect(0, &format!("cd r\n{hook}"));
    let commit = format!("cd r && {GIT} commit -qam Refactor");
    desk.edit(&[("a.c", &TWO.replace("n--", "--n"))]).expect(1, &commit).says("different: g");
    desk.edit(&[("a.c", &TWO.replace("while (n)", "for (; n; )"))]).expect(0, &commit);
}

#[test]
fn a_static_function_rests_only_on_callers_that_were_all_read() {
    let text = |bound: u8| {
        let inner =
            format!("static int small(int n) {{ return n < {bound}; }}\nstatic int pass(int n) {{ return small(n); }}");
        format!("{inner}\nint safe(void) {{ return pass(1) + small(2); }}\nint any(int n) {{ return pass(n); }}\n")
    };
    assert!(lines(&text(5), &text(6)).contains(&"different small".into()));
}

#[test]
fn a_header_that_breaks_many_includers_stops_after_enough_of_them() {
    let users: Vec<_> = (10..50)
        .map(|at| (format!("u{at}.c"), format!("#include \"k.h\"\nint f{at}(void) {{ return K; }}\n")))
        .collect();
    let files: Vec<_> = users.iter().map(|(name, text)| (&**name, &**text)).chain([("k.h", "#define K 1\n")]).collect();
    let desk = repository(&files);
    let found = desk.edit(&[("k.h", "#define K 2\n")]).listed("");
    assert_eq!((found.len(), &*found[24], &*found[25]), (26, "different f34", "unknown u35.c"));
    assert_eq!(desk.listed("-- u49.c"), ["different f49"]);
}

#[test]
fn what_a_deadline_cuts_off_is_unknown() {
    let desk = repository(&[("a.c", TWO)]);
    desk.edit(&[("a.c", &TWO.replace("put(n);", "put(n + 1);"))]);
    desk.git(3, "--deadline 0.000000001").says("the timeout passed while it was read");
    desk.git(3, "--timeout 0.000000001").says("the timeout passed while it was read");
    desk.git(1, "--deadline 1000");
}
