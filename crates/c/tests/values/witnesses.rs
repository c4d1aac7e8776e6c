//! Builds the driver of each confirmed difference with both sides, which must then print different things.

use katdiff_c::{Settings, Source, check, is_playable, witness_driver};
use katdiff_core::Verdict;
use katdiff_testkit::functions::campaign::{keep, number, options};
use katdiff_testkit::functions::pairs;
use std::process::Command;

/// Even without optimisation, gcc makes 1 of `x / x`.
const KEEP_DIVISIONS: [&str; 2] = ["-fsanitize=integer-divide-by-zero", "-fsanitize-undefined-trap-on-error"];

/// What each side prints, if the difference between their last functions is confirmed.
fn outputs(files: &[String; 2]) -> Option<[String; 2]> {
    let (settings, folder) = (Settings::default(), tempfile::tempdir().unwrap());
    let sources = [0, 1].map(|side| Source::new(["left.c", "right.c"][side], &files[side], &settings).unwrap());
    let functions = sources.each_ref().map(|source| source.functions().last().expect("a function"));
    let Verdict::Different(witness) = check(functions[0], functions[1], &settings, &options()).unwrap().verdict else {
        return None;
    };
    is_playable(functions, &witness, &settings).then_some(())?;
    std::fs::write(folder.path().join("driver.c"), witness_driver(&[(functions, &witness)], &settings)).unwrap();
    Some(files.each_ref().map(|text| {
        std::fs::write(folder.path().join("side.c"), text).unwrap();
        let flags = ["-w", "-fwrapv", "-fno-builtin", "-include", "driver.c", "side.c", "-o", "side"];
        let built = Command::new("cc").args(KEEP_DIVISIONS).args(flags).current_dir(&folder).output().unwrap();
        assert!(built.status.success(), "{}\n{text}", String::from_utf8_lossy(&built.stderr));
        let [first, second] = [(); 2].map(|()| Command::new(folder.path().join("side")).output().unwrap());
        assert!(first.status.success(), "{}\n{text}", String::from_utf8_lossy(&first.stderr));
        // An address that is printed as it is would make any two builds differ.
        assert_eq!(first, second, "{text}");
        String::from_utf8(first.stdout).unwrap()
    }))
}

fn separates_in_each_run(outputs: &[String; 2]) -> bool {
    let [left, right] = outputs.each_ref().map(|output| output.split("\nf, run ").map(str::trim).collect::<Vec<_>>());
    left.len() == right.len() && left.iter().zip(&right).all(|(left, right)| left != right)
}

#[test]
fn confirmed_witnesses_separate_the_compiled_sides() {
    let (first, wanted) = (number("KATDIFF_TEST_SEED", 0), number("KATDIFF_TEST_WITNESSES", 20));
    let all = pairs::families(first..first + 10 * wanted).flat_map(|family| {
        let named =
            family.pairs.iter().map(|pair| (format!("{}-{}", pair.kinds.join("+"), pair.seed), family.files(pair)));
        named.collect::<Vec<_>>()
    });
    let (mut played, mut failures) = (0, Vec::new());
    for (name, outputs, files) in
        all.filter_map(|(name, files)| Some((name, outputs(&files)?, files))).take(wanted as usize)
    {
        played += 1;
        if !separates_in_each_run(&outputs) {
            keep(&name, &files);
            failures.push(name);
        }
    }
    assert_eq!(played, wanted, "too few differences are confirmed");
    assert!(failures.is_empty(), "{} of {played} do not separate the sides: {failures:#?}", failures.len());
}

#[test]
fn the_driver_shows_each_kind_of_difference() {
    // Each text has the left's and the right's part between `<`, `|` and `>`, which are doubled.
    let cases = [
        ("void put(int); static void f(int n) { if (n == 259) put(<<(char)n||n>>); }", ["put(3)", "put(259)"]),
        (
            "static int total; void f(int *p) { if (*p == 7 && total == 1) total = <<2||3>>; }",
            ["total holds 2", "total holds 3"],
        ),
        ("int get(void); int f(void) { return get() == 5 && get() == 6 ? <<1||2>> : 0; }", ["return(1)", "return(2)"]),
        (
            "int printf(const char *, ...); void f(void) { printf(\"%d %g\\n\", 1, <<0.5||1.5>>); }",
            ["\\012\", 1, 0.5)", "1, 1.5)"],
        ),
        ("int puts(const char *); void f(void) { puts(<<\"a??/\"||\"b\">>); }", ["puts(\"a??/\")", "puts(\"b\")"]),
        ("int f(int *p) { return <<p && *p||*p && p>>; }", ["return(0)", "(faults)"]),
        (
            "void get(int *); int f(void) { int n = 0; get(&n); return n == 9 ? <<1||2>> : 0; }",
            ["return(1)", "return(2)"],
        ),
        (
            "struct s { char c; double d; }; struct s f(struct s v) { if (v.c == 4) v.d = <<1||2>>; return v; }",
            ["return(4, 1)", "return(4, 2)"],
        ),
        (
            "struct s { float a, b; }; void put(struct s); void f(void) { struct s v = {1, <<2||3>>}; put(v); }",
            ["put(1, 2)", "put(1, 3)"],
        ),
        (
            "struct s { int (*op)(int); }; int f(struct s *p) { return p->op(1) == 4 ? <<1||2>> : 0; }",
            ["return(1)", "return(2)"],
        ),
        (
            "extern int a, b; void keep(int *), other(void); void g(void) { other(); } void f(void) { a = b = 0; keep(&<<a||b>>); }",
            ["keep(&a)", "keep(&b)"],
        ),
        (
            "void *malloc(unsigned long); void free(void *); void f(void) { free(0); free(malloc(<<1||2>>)); }",
            ["malloc(1)", "malloc(2)"],
        ),
        ("extern volatile int port; int f(void) { return port == 3 ? <<1||2>> : 0; }", ["return(1)", "return(2)"]),
        ("int f(void) {\n#ifdef WIDE\nreturn <<1||2>>;\n#endif\nreturn 0; }", ["return(1)", "return(2)"]),
        (
            "static int twice(int n) { return 2 * n; } int f(int n) { return twice(n) == 6 ? <<1||2>> : 0; }",
            ["return(1)", "return(2)"],
        ),
        ("int main(int count) { return count == 3 ? <<1||2>> : 0; }", ["return(1)", "return(2)"]),
    ];
    let mut misses = Vec::new();
    for (text, expected) in cases {
        let (before, rest) = text.split_once("<<").unwrap();
        let (parts, after) = rest.rsplit_once(">>").unwrap();
        let files = <[&str; 2]>::from(parts.split_once("||").unwrap()).map(|part| [before, part, after].concat());
        let outputs = outputs(&files).unwrap_or_default();
        if !outputs.iter().zip(expected).all(|(output, expected)| output.contains(expected)) {
            misses.push((text, outputs));
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn a_run_that_a_static_function_cannot_give_is_not_confirmed() {
    let text = |result: u32| {
        format!(
            "static int twice(int n) {{ return 2 * n; }} int f(int n) {{ return twice(n) * twice(n) * twice(n) == 27 ? {result} : 0; }}"
        )
    };
    assert_eq!(outputs(&[text(1), text(2)]), None);

    // A function with `...` is never inlined, so only the second difference has a real run.
    let text = |result: u32| {
        format!(
            "static int one(int n, ...) {{ return 1; }} int f(int n) {{\nif (n) return one(n) == 2 ? {result} : 0;\nreturn {result}; }}"
        )
    };
    assert_eq!(outputs(&[text(1), text(2)]), Some(["f:\nreturn(1)\n".into(), "f:\nreturn(2)\n".into()]));
}
