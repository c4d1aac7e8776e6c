//! Large, deep and broken input. Work that is quadratic here would take minutes.

use crate::outline::{read, understood};
use katdiff_c_syntax::tree::Part;
use katdiff_c_syntax::{Alone, Digest, Unit};

fn numbered(count: usize, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect()
}

/// Reads a body, and asks of each part whether it is a constant. Returns how many parts there are.
#[track_caller]
fn parts_of(before: &str, body: &str) -> usize {
    let unit = read(&format!("{before} int f(int x) {{ {body} }}"));
    let function = understood(&unit, "a long function");
    let mut exprs = function.exprs_in(Part::Stmt(function.body)).peekable();
    exprs.peek().map(|&first| function.digest(first, &unit.types, &unit.conditions, &Digest::of));
    exprs.for_each(|id| _ = function.constant(id, &unit.types));
    function.parts().count()
}

/// All that is said to be wrong with a text.
fn complaints(text: &str) -> String {
    let listed = |unit: Unit| {
        let all = unit.functions.iter().flat_map(|each| each.obstacles.iter().map(|each| &each.1).chain(&each.fault));
        all.chain(&unit.faults).map(|error| error.message.clone()).collect()
    };
    Unit::read("f.c", text, &Alone).map_or_else(|error| error.message, listed)
}

#[test]
fn long_lists_are_linear() {
    const N: usize = 50_000;
    let record = format!("struct s {{ {} }} v;", numbered(N, |i| format!("int m{i};")));
    assert!(parts_of("", &format!("enum {{ {} }}; return e7;", numbered(N, |i| format!("e{i},")))) < 9);
    assert!(parts_of(&record, &numbered(N, |i| format!("v.m{i}++;"))) > N);
    assert!(parts_of(&record, &format!("struct s w = {{ {} }};", numbered(N, |i| format!(".m{i} = x,")))) > N);
    assert!(parts_of(&record, &format!("struct s w = {{ {} }};", "x,".repeat(N))) > N);
    assert!(parts_of("", &format!("return x{};", " + 1".repeat(2 * N))) > N);
    assert!(parts_of("", &format!("return 1{};", " && x".repeat(2 * N))) > N);
    assert!(parts_of("", &numbered(N, |i| format!("int v{i} = g{i}(x); l{i}:;"))) > N);
    assert!(parts_of("", &numbered(N / 5, |i| format!("\n#ifdef A{i}\nx++;\n#endif\n"))) > N / 5);
    assert!(parts_of(&numbered(N, |i| format!("int g{i}(void) {{ }}")), "") > 0);
}

#[test]
fn deep_nests_are_linear() {
    const N: usize = 100_000;
    for (open, close) in [
        ("{", "}"),
        ("if (x) ", ""),
        ("if (x) x++; else ", ""),
        ("do {", "} while (x);"),
        ("x = ", ""),
        ("x ? 1 : ", ""),
        ("- ", ""),
        ("(int)", ""),
    ] {
        assert!(parts_of("", &format!("{}x;{}", open.repeat(N), close.repeat(N))) > N, "{open}");
    }
    assert!(complaints(&format!("void f(void) {{ {}{} }}", "do {".repeat(N), "} x;".repeat(N))).contains("`while`"));
    let doubled = numbered(100, |i| format!("typedef void (*t{})(t{i}, t{i});", i + 1));
    assert!(parts_of(&format!("typedef int t0; {doubled}"), "return *(t100 *)x == 0;") > 0);
}

#[test]
fn each_limit_is_named() {
    let nested =
        |open: &str, close: &str| format!("int f(int x) {{ int v[] = {}x{}; }}", open.repeat(1001), close.repeat(1001));
    for (text, limit) in [
        (nested("(", ")"), "limit of 1000"),
        (nested("{", "}"), "limit of 1000"),
        (nested("f(", ")"), "limit of 1000"),
        (format!("int {}p;", "*".repeat(1001)), "limit of 1000"),
        (numbered(2001, |i| format!("#define M{i} M{}\n", i + 1)) + "M0", "limit of 2000"),
        (format!("#define M(a) a a a a a a a a\n{}1{}", "M(".repeat(12), ")".repeat(12)), "limit of 20000000"),
        (
            format!("int f(int x) {{ return x{}; }}", numbered(20, |i| format!("\n#ifdef A{i}\n+ 1\n#endif\n"))),
            "too many open",
        ),
    ] {
        assert!(complaints(&text).contains(limit), "{}", &text[..40]);
    }
}

#[test]
fn damaged_text_is_read_or_refused() {
    let seeds = [
        include_str!("../samples/macros.c"),
        include_str!("../samples/layouts.c"),
        include_str!("../samples/statements.c"),
    ];
    let seeds = seeds.map(|text| text.split_inclusive([' ', '(', ')', '\n', ';', ',', '*']).collect::<Vec<_>>());
    let (mut random, mut faulty) = (fastrand::Rng::with_seed(1), 0);
    let count = std::env::var("KATDIFF_SEEDS").map_or(1000, |count| count.parse().unwrap());
    for _ in 0..count {
        let mut parts = random.choice(&seeds).unwrap().clone();
        for _ in 0..random.usize(1..8) {
            let (at, donor) = (random.usize(..=parts.len()), random.choice(&seeds).unwrap());
            let gift = donor[random.usize(..donor.len())..].iter().take(random.usize(..4));
            parts.splice(at..parts.len().min(at + random.usize(..3)), gift.copied());
        }
        faulty += usize::from(!complaints(&parts.concat()).is_empty());
    }
    assert!(faulty > count / 2);
}

#[test]
fn a_long_table_keeps_its_length_and_identity() {
    let [first, second] = [1, 2].map(|last| {
        let unit = read(&format!("char table[] = {{ {} {last}, 0 }};", "7, ".repeat(9998)));
        let object = &unit.objects[0];
        assert_eq!(unit.types.size(object.variables[0].ty), Some(10_000));
        let value = object.exprs_in(Part::Stmt(object.body)).next().unwrap();
        object.digest(value, &unit.types, &unit.conditions, &Digest::of)
    });
    assert_ne!(first, second);
}

#[test]
fn a_file_may_start_with_an_attribute() {
    assert!(read("[[noreturn]] void f(void) { }").functions[0].traits.does_not_return);
}

#[test]
fn options_with_defaults_from_other_options_are_linear() {
    let option = |i: usize| format!("#ifndef O{}\n#define O{0} (O{} || O{i})\n#endif\n", i + 2, i + 1);
    let unit = read(&format!("{}#if O61 > 0\nint f(void) {{ return 1; }}\n#endif", numbered(60, option)));
    assert!(unit.functions.len() == 1 && !unit.conditions.holds_here(unit.functions[0].when));
}
