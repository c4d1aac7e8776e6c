use crate::Desk;
use serde_json::json;

const LOOP: &str = "void f(void) {\n  while (pbool(1))\n    pact(2);\n}\n";
const ONCE: &str = "void f(void) {\n  if (pbool(1))\n    pact(2);\n  if (pval(3) == 7) pact(4);\n}\n";

#[test]
fn the_most_serious_verdict_sets_the_exit_code() {
    let functions = "void same(void) { pact(1); }\nvoid vague(void) { helper(); }\n";
    let desk = Desk::with(&[
        ("a.c", &format!("{functions}void alone(void) {{}}\n{LOOP}")),
        ("b.c", &format!("{functions}{ONCE}")),
    ]);
    let all = desk.expect(1, "katdiff check a.c b.c --json");
    assert_eq!(all.column("name"), ["same", "vague", "alone", "f"]);
    assert_eq!(all.column("verdict"), ["equivalent", "unknown", "error", "different"]);
    assert_eq!(all.column("reason")[2], "a.c:3: `alone` is not in b.c");
    desk.expect(1, "katdiff check a.c b.c").says("1 equivalent, 1 different, 1 unknown, 1 error");
    desk.expect(2, "katdiff check a.c b.c --function alone --function vague");
    desk.expect(3, "katdiff check a.c b.c --function same --function vague").says("a.c:2: the call of `helper`");
    desk.expect(0, "katdiff check a.c b.c --function same");
    desk.expect(2, "katdiff check a.c b.c --function typo").says("has a function `typo`");
    desk.expect(2, "echo 'extern int x;' > none.c; katdiff check none.c none.c").says("nothing to compare");
}

#[test]
fn the_json_of_a_difference() {
    let desk = Desk::with(&[("a.kat", "(seq p\n(if b q (test 0)))"), ("b.kat", "(seq p\n\n(test 0))")]);
    let expected = json!({
        "name": "a.kat",
        "verdict": "different",
        "witness": {
            "accepted_by": "left",
            "steps": [
                {"tests": {}, "action": "p", "left_line": 1, "right_line": 1},
                {"tests": {"b": true}, "action": "q", "left_line": 2, "right_line": 3},
                {"tests": {}, "left_line": 2},
            ],
            "parts_at": 1,
            "left": {"event": "action", "action": "q", "line": 2},
            "right": {"event": "reject", "line": 3},
        },
        "files": ["a.kat", "b.kat"],
    });
    assert_eq!(desk.expect(1, "katdiff check a.kat b.kat --json").json(), [expected]);
}

#[test]
fn followed_values_come_with_inputs_and_every_place() {
    let text = |ty, last| {
        format!("void put(int);\nvoid f(int n) {{\n  if (n == 259)\n    put(({ty})n);\n  else\n    put({last});\n}}\n")
    };
    let desk = Desk::with(&[("a.c", &text("unsigned char", 1)), ("b.c", &text("int", 2))]);
    let ran = desk.expect(1, "katdiff check a.c b.c");
    ran.says("`put` gets 3 on the left and 259 on the right").says("with n = 259").says("a.c:6 (left)");
    let report = &desk.expect(1, "katdiff check a.c b.c --json").json()[0];
    let partings = report["witness"]["partings"].as_array().unwrap();
    assert_eq!((&report["confirmed"], partings.len()), (&json!(true), 2));
    let narrowed = partings.iter().find(|parting| parting["left"]["line"] == 4).unwrap();
    assert_eq!(narrowed["inputs"], json!([{"name": "n", "value": "259"}]));
    assert_eq!(
        narrowed["right"]["run"].as_array().unwrap().last(),
        Some(&json!({"file": "b.c", "line": 4, "does": "put(259)"}))
    );
}

#[test]
fn a_difference_that_rests_on_an_assumption_is_unconfirmed() {
    let text = |value| format!("#include \"lost.h\"\nint f(void) {{ return {value}; }}\n");
    let desk = Desk::with(&[("a.c", &text("LIMIT")), ("b.c", &text("4"))]);
    desk.expect(1, "katdiff check a.c b.c").says("unconfirmed: ");
    assert_eq!(desk.expect(1, "katdiff check a.c b.c --json").json()[0]["confirmed"], false);
}

#[test]
fn each_side_reads_its_own_headers() {
    let text = "#include <limit.h>\nint f(void) { return LIMIT; }\n";
    let header = |limit, spare| format!("#define LIMIT {limit}\n#define SPARE {spare}\n");
    let desk = Desk::with(&[
        ("old/src/a.c", text),
        ("new/src/a.c", text),
        ("old/lib/limit.h", &header(1, 1)),
        ("new/lib/limit.h", &header(2, 1)),
    ]);
    for arguments in ["old new", "old new -I new/lib", "old/src/a.c new/src/a.c -I old/lib"] {
        desk.expect(1, &format!("katdiff check {arguments}")).says("0 equivalent, 1 different, 0 unknown");
    }
    desk.write("new/lib/limit.h", header(1, 2));
    desk.expect(3, "katdiff check old new").says("new/lib/limit.h:2: `SPARE` changed");
    desk.expect(0, "katdiff check old/src/a.c new/src/a.c -I old/lib");
}

#[test]
fn a_skeleton_in_an_included_file_is_compared() {
    let main = "#include \"g.inc\"\nvoid f(void) { pact(0); }\n";
    let [old, new] = [1, 2].map(|number| format!("void g(void) {{ pact({number}); }}\n"));
    let desk = Desk::with(&[("old/a.c", main), ("new/a.c", main), ("old/g.inc", &old), ("new/g.inc", &new)]);
    desk.expect(1, "katdiff check old/a.c new/a.c").says("different: g");
    desk.write("new/g.inc", "");
    desk.expect(2, "katdiff check old/a.c new/a.c").says("`g` is not in");
}

#[test]
fn a_decompilers_text_is_held_only_to_its_functions() {
    let source = "#include \"lost.h\"\nint calls;\nstatic int f(int n) { return n + 1; }\n";
    let desk = Desk::with(&[
        ("a.c", source),
        ("b.c", "int f(int param_1) { return param_1 + 1; }"),
        ("c.c", "int f(int n) { return n + 1; }"),
    ]);
    desk.expect(0, "katdiff check a.c b.c");
    assert_eq!(desk.expect(3, "katdiff check a.c c.c --json").column("name"), ["calls", "f", "#include \"lost.h\""]);
}

#[test]
fn a_decompilers_guess_that_a_call_does_not_return_is_not_believed() {
    let desk = Desk::with(&[
        ("a.c", "void warn(int), step(void); void f(int n) { if (n) { warn(n); step(); } }"),
        ("b.c", "void f(int param_1) { if (param_1) {\n/* WARNING: Subroutine does not return */\nwarn(param_1); } }"),
    ]);
    desk.expect(3, "katdiff check a.c b.c").says("if `warn` does not return");
    desk.expect(0, "katdiff check a.c b.c --noreturn warn");
}

#[test]
fn a_skeleton_starts_no_compiler() {
    let desk = Desk::with(&[
        ("a.c", LOOP),
        ("b.c", &format!("#include <stdio.h>\n{LOOP}")),
        ("cc.sh", "#!/bin/sh\n: > started\nexit 1\n"),
    ]);
    desk.expect(0, "CC=./cc.sh katdiff check a.c a.c && test ! -e started");
    desk.expect(0, "CC=./cc.sh katdiff check a.c b.c && test -e started");
}

#[test]
fn runs_that_never_return_count_only_under_infinite_traces() {
    let desk = Desk::with(&[("p.kat", "(while 1 p)"), ("q.kat", "(while 1 q)")]);
    desk.expect(0, "katdiff check p.kat q.kat").says("runs that never return");
    desk.expect(1, "katdiff check p.kat q.kat --traces infinite");
}

#[test]
fn starting_values() {
    let desk = Desk::with(&[("a.kat", "(if (= x 3) p q)"), ("b.kat", "p")]);
    desk.expect(1, "katdiff check a.kat b.kat").says("starting with x = ");
    desk.expect(0, "katdiff check a.kat b.kat --start x=3");
}

#[test]
fn folders_are_matched_by_relative_path() {
    let desk = Desk::with(&[
        ("old/deep/a.c", LOOP),
        ("new/deep/a.c", LOOP),
        ("old/k.kat", "p"),
        ("new/k.kat", "(seq p (return))"),
        ("new/only.c", LOOP),
        ("old/notes.txt", "not a program"),
    ]);
    let ran = desk.expect(2, "katdiff check old new --json");
    assert_eq!(ran.column("verdict"), ["equivalent", "equivalent", "error"]);
    ran.says("only.c");
}

#[test]
fn headers_are_found_and_platform_versions_are_matched() {
    let text = "#include <limit.h>\n#if LIMIT > 1\nvoid f(void) { a(); }\n#else\nvoid f(void) { b(); }\n#endif\n";
    let desk = Desk::with(&[("a.c", text), ("b.c", &text.replace("b()", "c()")), ("inc/limit.h", "#define LIMIT 2")]);
    desk.expect(0, "katdiff check a.c a.c").says("1 equivalent");
    desk.expect(1, "katdiff check a.c b.c");
    desk.expect(0, "katdiff check a.c b.c -I inc").says("1 equivalent");
}

#[test]
fn standard_input_and_lone_functions_with_other_names() {
    let desk = Desk::with(&[("a.c", LOOP), ("b.c", &LOOP.replace("void f", "void FUN_0040")), ("a.kat", "p")]);
    desk.expect(0, "katdiff check a.c - < b.c");
    desk.expect(1, "echo q | katdiff check - a.kat");
    desk.expect(2, "katdiff check a.c a.kat").says("cannot be compared with C");
}

#[test]
fn files_as_people_save_them_give_the_clean_result() {
    let samples = [
        ("check --json left.c", "c", format!("// café\n{ONCE}")),
        ("check --json left.kat", "kat", "; café\n(seq été\n q)\n".into()),
        ("pairs --json", "txt", "; café\n(seq été\n q)\nété\n(equiv 1)\n".into()),
    ];
    let desk = Desk::with(&[("left.c", LOOP), ("left.kat", "été")]);
    for (command, extension, text) in samples {
        let result = |bytes: Vec<u8>| {
            desk.write(&format!("right.{extension}"), bytes);
            desk.expect(1, &format!("katdiff {command} right.{extension}")).output
        };
        let (clean, windows) = (result(text.clone().into()), format!("\u{feff}{}", text.replace('\n', "\r\n")));
        assert_eq!(result(windows.encode_utf16().flat_map(u16::to_le_bytes).collect()), clean);
        assert_eq!(result(windows.encode_utf16().flat_map(u16::to_be_bytes).collect()), clean);
        assert_eq!(result(windows.into()), clean);
        assert_eq!(result(text.chars().map(|c| c as u8).collect()), clean);
    }
}

#[test]
fn a_file_past_the_limit_is_refused() {
    let desk = Desk::new();
    std::fs::File::create(desk.path("huge.kat")).unwrap().set_len((256 << 20) + 1).unwrap();
    desk.expect(2, "katdiff check huge.kat huge.kat").says("huge.kat: the file is larger than the limit of 256 MiB");
}

#[test]
fn the_witness_driver_separates_the_compiled_texts() {
    let decompiled = "void f(void) { undefined4 v; v = pbool(1); if ((byte)v) pact(2); }";
    let desk = Desk::with(&[("a.c", LOOP), ("b.c", decompiled)]);
    let side =
        desk.expect(1, "katdiff check a.c b.c --json --witness-c driver.c").json()[0]["witness"]["accepted_by"].clone();
    let runs = ["a.c", "b.c"].map(|file| desk.run(&format!("cc -w -include driver.c {file} -o play && ./play")));
    assert_ne!(runs[0].output, runs[1].output);
    assert_eq!(runs.map(|run| run.code), if side == "left" { [0, 1] } else { [1, 0] });
}

#[test]
fn the_witness_driver_shows_a_difference_in_ordinary_c() {
    let text = "void put(int);\nstatic void f(int n) { if (n == 259) put(n); }\n";
    let desk = Desk::with(&[("a.c", &text.replace("put(n)", "put((char)n)")), ("b.c", text)]);
    desk.expect(1, "katdiff check a.c b.c --witness-c driver.c");
    for (file, call) in [("a.c", "put(3)"), ("b.c", "put(259)")] {
        desk.expect(0, &format!("cc -w -include driver.c {file} -o play && ./play")).says(call);
    }
    desk.expect(2, "cc -w driver.c a.c -o play && ./play").says("f was not run");
    desk.expect(1, "katdiff check a.c b.c --literal --witness-c none.c").says("none.c was not written");
}

#[test]
fn the_witness_driver_plays_a_static_function_or_fails() {
    for (words, flags) in [("static", "-O0"), ("static", "-O2"), ("static inline", "-O2"), ("inline", "-fgnu89-inline")]
    {
        let text = |last: u32| {
            format!("void pact(int);\nvoid g(void) {{ pact({last}); }}\n{words} void f(void) {{ pact({last}); }}\n")
        };
        let desk = Desk::with(&[("a.c", &text(1)), ("b.c", &text(2))]);
        desk.expect(1, "katdiff check a.c b.c --witness-c driver.c");
        for (file, action) in [("a.c", "f:\npact(1)"), ("b.c", "f:\npact(2)")] {
            desk.run(&format!("cc -w {flags} -include driver.c {file} -o play && ./play")).says(action);
            desk.expect(2, &format!("cc -w driver.c {file} -o play && ./play")).says("f was not run");
        }
    }
}

#[test]
fn git_difftool_compares_two_revisions() {
    let desk = Desk::with(&[("repository/a.c", LOOP)]);
    let difftool = "git -C repository difftool --no-prompt --trust-exit-code --extcmd 'katdiff check' -- '*.c'";
    desk.expect(0, "cd repository && git init -q && git add a.c");
    desk.write("repository/a.c", "void f(void) { for (; pbool(1); pact(2)); }\n");
    desk.expect(0, difftool).says("equivalent: f");
    desk.write("repository/a.c", ONCE);
    assert_ne!(desk.run(difftool).says("different: f").code, 0);
}

#[test]
fn a_header_that_one_side_lacks_is_taken_from_the_other() {
    let text = "#include \"a.h\"\nvoid f(int n) { if (n) STOP; g(); }";
    let desk = Desk::with(&[("blob/a.c", text), ("src/a.c", text), ("src/a.h", "#define STOP return")]);
    desk.expect(0, "katdiff check blob/a.c src/a.c");
}

#[test]
fn the_witness_driver_goes_with_any_main() {
    let with_main = |f: &str, last: u32| format!("void pact(int);\n{f}int main(void) {{ pact({last}); return 0; }}\n");
    for (left, right) in [(with_main(LOOP, 1), with_main(ONCE, 1)), (with_main("", 1), with_main("", 2))] {
        let desk = Desk::with(&[("a.c", &left), ("b.c", &right)]);
        desk.expect(1, "katdiff check a.c b.c --witness-c driver.c");
        for form in ["", "-include"] {
            let play = |file| desk.run(&format!("cc -w {form} driver.c {file} -o play && ./play")).says(":\n").code;
            assert_eq!(play("a.c") + play("b.c"), 1);
        }
    }
}

#[test]
fn output_has_no_colour_and_no_control_characters_from_the_input() {
    let desk = Desk::with(&[("a.c", "void f(void) { pact(1); /* \x1b[2J */ }"), ("b.c", LOOP)]);
    assert!(!desk.expect(1, "katdiff check a.c b.c").says("[2J").output.contains('\x1b'));
}

#[test]
fn help_has_examples_and_completions_have_flags() {
    let desk = Desk::new();
    for command in
        ["", "check", "git", "pairs", "blind", "roundtrip", "shrink", "fuzz", "merge", "gen", "graph", "setup"]
    {
        desk.expect(0, &format!("katdiff {command} --help")).says("Examples:").says(&format!("katdiff {command}"));
    }
    desk.expect(0, "katdiff check --help").says("Compare two .kat files");
    for shell in ["bash", "zsh", "fish"] {
        desk.expect(0, &format!("katdiff completions {shell}")).says("witness-c").says("decompiler-command");
    }
}
