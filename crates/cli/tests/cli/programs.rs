//! Whole programs: what moves between files, and changes of interface.

use crate::Desk;

const CLAMP: &str = "int clamp(int v, int top) { return v > top ? top : v; }\n";
const LEVEL: &str = "int clamp(int, int);\nint level(int v) { return clamp(v, 9); }\n";

type Files<'a> = &'a [(&'a str, &'a str)];

fn folders(old: Files, new: Files) -> Desk {
    let desk = Desk::new();
    for (side, files) in [("old", old), ("new", new)] {
        files.iter().for_each(|(name, text)| desk.write(&format!("{side}/{name}"), text));
    }
    desk
}

/// Checks the two as folders, and as the commits of a repository.
#[track_caller]
fn expect(codes: &[i32], old: Files, new: Files) -> String {
    let desk = folders(old, new);
    let commit = "git add -A && git -c user.name=A -c user.email=a@example.org commit -qm side";
    desk.expect(
        0,
        &format!("cp -r old r && cd r && git init -q && {commit} && git rm -qr . && cp -r ../new/* . && {commit}"),
    );
    let outputs = ["katdiff check old new", "cd r && katdiff git HEAD~ HEAD"].map(|line| {
        let ran = desk.run(line);
        assert!(codes.contains(&ran.code), "{line}: {}\n{}{}", ran.code, ran.output, ran.errors);
        ran.output
    });
    outputs.concat()
}

const FAILS: &[i32] = &[1, 2, 3];

#[test]
fn a_function_is_followed_into_another_file() {
    let old: Files = &[("a.c", &format!("{LEVEL}{CLAMP}"))];
    assert!(expect(&[0], old, &[("a.c", LEVEL), ("b.c", CLAMP)]).contains("`clamp` has moved here from"));
    assert!(
        expect(&[1], old, &[("a.c", LEVEL), ("b.c", &CLAMP.replace("v > top", "v > top + 1"))])
            .contains("--> new/b.c:1")
    );
}

#[test]
fn state_must_move_as_a_whole() {
    let (count, next, peek) =
        ("static int count;\n", "int next(void) { return ++count; }\n", "int peek(void) { return count; }\n");
    let (all, other) = (format!("{count}{next}{peek}"), "int other(void) { return 0; }\n");
    expect(&[0], &[("a.c", &format!("{all}{other}"))], &[("a.c", other), ("b.c", &all)]);
    expect(FAILS, &[("a.c", &all)], &[("a.c", &format!("{count}{peek}")), ("b.c", &format!("{count}{next}"))]);
    expect(
        FAILS,
        &[("a.c", &format!("{all}{other}"))],
        &[("a.c", other), ("b.c", &format!("{count}{next}")), ("c.c", &format!("{count}{peek}"))],
    );
    expect(
        FAILS,
        &[("a.c", &format!("{all}{other}"))],
        &[("a.c", other), ("b.c", &all.replace("count;\nint next", "count = 1;\nint next"))],
    );
}

#[test]
fn a_moved_function_is_read_in_its_new_file() {
    let (f, other) = ("int f(int n) { return n + step(); }\n", "int other(void) { return 0; }\n");
    for (head, changed) in [
        ("#define step() 1\n", "#define step() 2\n"),
        ("static int step(void) { return 1; }\n", "static int step(void) { return 2; }\n"),
    ] {
        let old: Files = &[("a.c", &format!("{head}{f}{other}"))];
        expect(&[0], old, &[("a.c", other), ("b.c", &format!("{head}{f}"))]);
        expect(&[1], old, &[("a.c", other), ("b.c", &format!("{changed}{f}"))]);
    }
}

#[test]
fn a_change_of_interface_needs_every_use_adapted() {
    let old: Files = &[("a.c", CLAMP), ("b.c", LEVEL)];
    let renamed = [CLAMP, LEVEL].map(|text| text.replace("clamp", "limit"));
    let widened =
        [CLAMP.replace("int top)", "int top, int unused)"), LEVEL.replace("int)", "int, int)").replace("9)", "9, 0)")];
    for ([a, b], note) in [(renamed, "`clamp` was removed, `limit` was added"), (widened, "`clamp` has another type")] {
        let new: Files = &[("a.c", &a), ("b.c", &b)];
        assert!(expect(&[0], old, new).contains(note));
        for user in [("c.c", &*LEVEL.replace("level", "third")), ("c.S", "call clamp\n")] {
            expect(
                FAILS,
                &[old, &[user]].concat(),
                &[("a.c", &a.replace(": v;", ": v + unused_too();")), ("b.c", &b), user],
            );
        }
        let with_header = [old, &[("api.h", "int clamp(int, int);\n")]].concat();
        assert_ne!(folders(&with_header, new).run("katdiff check old new --api api.h").code, 0);
    }
    // Nothing uses the one that is added.
    expect(&[2, 3], old, &[("a.c", &format!("{CLAMP}int spare(void) {{ return 0; }}\n")), ("b.c", LEVEL)]);
    // Outside code would not notice that the parameters have changed places.
    expect(
        &[1],
        old,
        &[
            ("a.c", &CLAMP.replace("int v, int top", "int top, int v").replace(": v;", ": v + 1;")),
            ("b.c", &LEVEL.replace("v, 9", "9, v")),
        ],
    );
}

#[test]
fn a_static_function_may_rely_on_all_its_callers() {
    let text = |cast: &str, more: &str| {
        format!(
            "void take(long);\nstatic void pass(long n) {{ take({cast}n); }}\nvoid f(long n) {{ if (n >= 0 && n < 9) pass(n); }}\n{more}"
        )
    };
    assert!(
        expect(&[0], &[("a.c", &text("", ""))], &[("a.c", &text("(int)", ""))]).contains("only as its callers use it")
    );
    for more in ["void g(long n) { pass(n); }\n", "void (*hook)(long) = pass;\n"] {
        expect(&[1], &[("a.c", &text("", more))], &[("a.c", &text("(int)", more))]);
    }
    let includer = ("b.c", "#include \"a.c\"\nvoid g(long n) { pass(n); }\n");
    expect(&[1], &[("a.c", &text("", "")), includer], &[("a.c", &text("(int)", "")), includer]);
}

#[test]
fn names_do_not_choose_the_meaning_in_silence() {
    let desk = Desk::with(&[
        ("left.c", "void put(long);\nvoid f(int n) { put(n); }\n"),
        ("right.c", "void put(int);\nvoid f(int param_1) { put(param_1); }\n"),
    ]);
    desk.expect(0, "katdiff check left.c right.c").says("right.c is taken for a decompiler's text");
    desk.expect(1, "katdiff check left.c right.c --decompiled none");
    assert!(!desk.expect(0, "katdiff check left.c right.c --decompiled right").output.contains("note"));
}

#[test]
fn c_and_machine_code_are_dumped() {
    let desk = Desk::with(&[("a.c", &format!("{CLAMP}{LEVEL}"))]);
    desk.expect(0, "cc -O1 -c a.c");
    for file in ["a.c", "a.o"] {
        let functions = katdiff_ir::text::parse(&desk.expect(0, &format!("katdiff dump {file}")).output).unwrap();
        assert_eq!(Vec::from_iter(functions.iter().map(|each| each.0.as_str())), ["clamp", "level"]);
        assert!(!desk.expect(0, &format!("katdiff dump {file} --function clamp")).output.contains("level"));
        desk.expect(2, &format!("katdiff dump {file} --function absent")).says("there is no function `absent`");
    }
}

#[test]
fn each_platforms_definition_must_hold() {
    let other = "int other(void) { return 0; }\n";
    let (right, wrong) = (format!("{other}{CLAMP}"), format!("{other}{}", CLAMP.replace("v > top", "v > top + 1")));
    let shared: Files = &[("unix.c", other), ("win.c", other), ("common.c", &format!("{LEVEL}{CLAMP}"))];
    for (codes, unix, win) in [([0], &right, &right), ([1], &wrong, &right), ([1], &right, &wrong)] {
        let apart: Files = &[("unix.c", unix), ("win.c", win), ("common.c", LEVEL)];
        expect(&codes, apart, shared);
        expect(&codes, shared, apart);
    }
}

#[test]
fn a_local_may_end_sooner_unless_its_address_is_kept() {
    let head = "#include <stdio.h>\nvoid look(int *), done(int);\nint *pass(int *);\n";
    let check = |codes: &[i32], body: &str, callee: &str| {
        let old = format!("{head}void f(void) {{ int n = 0, *p = &n; char text[9]; {body} done(*p); }}\n");
        let helper = format!("static int g(void) {{ int n = 0, *p = &n; char text[9]; {body} return *p; }}\n");
        let new = format!("{head}{helper}void f(void) {{ done(g()); }}\n");
        expect(codes, &[("a.c", &old), ("b.c", callee)], &[("a.c", &new), ("b.c", callee)]);
    };
    let pass = "int *kept, *pass(int *p) { done(1); return p; }\nvoid done(int), look(int *);\n";
    let look = |body: &str| format!("{pass}void look(int *p) {{ {} {body} }}\n", "done(*p);".repeat(50));
    check(&[0], "look(p);", &look("if (*p) look(pass(p));"));
    check(&[0], "fgets(text, 9, stdin); n = text[0];", pass);
    check(&[0], "sscanf(\"1\", \"%d\", p); done(puts(text));", pass);
    let walk = |end: &str| {
        format!("void done(int); int *pass(int *p) {{ {} return *p ? pass(p) : {end}; }}\n", "done(*p);".repeat(50))
    };
    check(&[0], "look(pass(p));", &walk("0"));
    check(FAILS, "look(pass(p));", &walk("p"));
    check(FAILS, "look(p);", pass);
    check(FAILS, "look(p);", &look("kept = p + 1;"));
    let halves = "extern unsigned low, high; unsigned a = (long)p, b = (long)p >> 32; low = a; high = b;";
    check(FAILS, "look(p);", &look(halves));
    check(FAILS, "look(p);", &look("if (*p) look(p); else kept = pass(p);"));
    check(FAILS, "setbuf(stdout, text);", pass);
    let old = format!("{head}void f(void) {{ int n, *p = &n; look(p); done(1); done(*p); }}\n");
    let new = old.replace("int n, *p = &n; look(p);", "int *p; { int n; p = &n; look(p); }");
    expect(FAILS, &[("a.c", &old), ("b.c", &look(""))], &[("a.c", &new), ("b.c", &look(""))]);
}
