//! Reading a whole unit is the oracle. A slice must hold every definition that differs between the whole units, and
//! what it holds must be what they hold.

use katdiff_c_slice::{Exposure, Extent, Outlines, Reader, Version, exposures};
use katdiff_c_syntax::{Digest, Environment, Header, Include, Precision, Unit};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The text of a header, and that of a file which uses it. `«a|b»` is an edit, which must change some definition.
#[rustfmt::skip]
const PARTS: &[(&str, &str)] = &[
    ("#define LIMIT «1|2»\n#define TWICE (2 * LIMIT)", "int limit(void) { return TWICE; }"),
    ("typedef «int|long» base_t; typedef base_t count_t;", "int count(count_t n) { return n > 0; }"),
    ("struct leaf { «|int pad;» int value; };\nstruct node { struct leaf *child; };", "int leaf(struct node *n) { return n->child->value; }"),
    ("typedef struct inner { «char|long» c; } Inner;\nstruct outer { Inner *in; };", "int inner(struct outer *o) { return sizeof *o->in; }"),
    ("struct held { «char|long» c; };\nstruct holder { struct held h; int after; };\nstruct holder *get(void);", "int after(void) { return get()->after; }"),
    ("struct far { «|int pad;» int x; };\nstruct ops { struct far *(*make)(struct node *); };", "int far(struct ops *o) { return o->make(0)->x; }"),
    ("enum { FIRST, «|EXTRA,» SECOND };\nenum { THIRD = SECOND + 1 };", "int third(int n) { switch (n) { case 0 ... THIRD: return 1; } return 0; }"),
    ("#define big_limit «3|4»\n#define JOIN2(a, b) a ## b\n#define JOIN(a, b) JOIN2(a, b)\n#define STEM big", "int pasted(void) { return JOIN(STEM, _limit); }"),
    ("#define DECLARE(name, type) typedef type name ## _type;\nDECLARE(made, «int|char»)", "int made(void) { return sizeof(made_type); }"),
    ("typedef «int|char» cell;\n#define TABLE(name) extern cell name ## _cells[4]\nTABLE(grid);", "int cells(void) { return grid_cells[1]; }"),
    ("#define COLOURS(X) X(RED) «|X(GREEN)» X(BLUE)\n#define AS_ENUM(c) C_ ## c,\nenum { COLOURS(AS_ENUM) };", "int blue(void) { return C_BLUE; }"),
    ("#define LEVEL «1|2»\n#if LEVEL > 1\ntypedef long level_t;\n#else\ntypedef int level_t;\n#endif", "int level(void) { return sizeof(level_t); }"),
    ("#if«def|ndef» WIDE\n#define WIDTH 8\n#else\n#define WIDTH 4\n#endif", "int width(void) { return WIDTH; }"),
    ("#define GONE 1\n«|#undef GONE»", "#ifdef GONE\nint gone(void) { return 1; }\n#endif"),
    ("#pragma pack(push, «1|2»)\nstruct packed { char c; int i; };\n#pragma pack(pop)", "int packed(struct packed *p) { return p->i; }"),
    ("#define TIGHT _Pragma(\"pack(push, «1|2»)\")\n#define LOOSE _Pragma(\"pack(pop)\")\nTIGHT struct first { char c; };\nstruct tight { char c; int i; };\nLOOSE", "int tight(struct tight *p) { return p->i; }"),
    ("«int|long» old_style();", "int old(a, b) int a; char *b; { return old_style(a) + «0|1»; }"),
    ("static inline int helper(int n) { return n + «1|2»; }", "int calls(int n) { return helper(n); }"),
    ("#define BEGIN {\n#define END }", "int braces(int n) BEGIN int m = «1|2»; n += m; return n; END"),
    ("", "#ifdef HEAD\nint heads(int n) {\n#else\nint heads(long n) {\n#endif\nreturn n + «1|2»; }"),
    ("", "int counted(void) { return «0|__COUNTER__»; }\nint later(void) { return __COUNTER__; }"),
    ("extern «int|long» placed ATTRIBUTE_MACRO;\nextern «int|char» (*hook)(void);", "long placed_value(void) { return placed + hook(); }"),
    ("#define renamed real_name\n«int|long» renamed(void);", "long direct(void) { return real_name(); }"),
    ("#define ENUM(name) typedef enum\nENUM(e) { E_A = «1|2» } e_t;", "int by_macro(void) { return E_A; }"),
    ("#define PICK «\"one.h\"|\"two.h\"»\n#include PICK", "int picked(void) { return NUMBER; }"),
    ("«|#include \"shadow.h\"»\n#ifndef SHADOWED\n#define SHADOWED 0\n#endif\nstatic int deep(void) { return SHADOWED; }", "int shadowed(void) { return deep(); }"),
    ("#define ROW «1|2»", "int rows[] = {\n#include \"rows.def\"\n};"),
    ("#define MOVED 1\n«enum { SEEN = MOVED };|»\n#undef MOVED\n#define MOVED 2\n«|enum { SEEN = MOVED };»", "int seen(void) { return SEEN; }"),
];

struct Headers(Arc<str>);

impl Environment for Headers {
    fn include(&self, include: Include) -> Option<Header> {
        let text = match include.name {
            "parts.h" => self.0.clone(),
            "one.h" => "#define NUMBER 1\n".into(),
            "two.h" => "#define NUMBER 2\n".into(),
            "shadow.h" => "#define SHADOWED 7\n".into(),
            "rows.def" => "ROW, 5\n".into(),
            _ => return None,
        };
        Some(Header::new(include.name.into(), text))
    }
}

fn on_side(text: &str, side: usize) -> String {
    let mut parts = text.split(['«', '»']);
    let mut result = parts.next().unwrap().to_owned();
    while let (Some(edit), Some(rest)) = (parts.next(), parts.next()) {
        result.extend([edit.split('|').nth(side).unwrap(), rest]);
    }
    result
}

/// The header and the file. Only the edited parts have their second form on side 1.
fn texts(order: &[usize], edited: &[usize], side: usize) -> [Arc<str>; 2] {
    let joined = |text: fn(usize) -> &'static str| {
        order
            .iter()
            .map(|&at| on_side(text(at), if edited.contains(&at) { side } else { 0 }) + "\n")
            .collect::<String>()
    };
    let header = format!("#ifndef PARTS_H\n#define PARTS_H\n{}#endif\n", joined(|at| PARTS[at].0));
    [
        header.into(),
        format!("#include \"parts.h\"\nint bystander(void) {{ return 0; }}\n{}", joined(|at| PARTS[at].1)).into(),
    ]
}

fn read(sides: &[[Arc<str>; 2]; 2], is_whole: bool) -> [Unit; 2] {
    let (headers, outlines) = (sides.each_ref().map(|side| Headers(side[0].clone())), Outlines::default());
    let versions =
        [0, 1].map(|side| Version { path: "a.c", text: &sides[side][1], environment: &headers[side], root: "" });
    let extent = Extent::Change { elsewhere: &[] };
    let reader = Reader { outlines: &outlines, extent, names: &[], is_parallel: false, deadline: None };
    if is_whole { reader.read_whole(versions) } else { reader.read(versions) }.map(Result::unwrap)
}

fn definitions(unit: &Unit) -> BTreeMap<&str, Vec<Option<Digest>>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    for tree in unit.functions.iter().chain(&unit.objects) {
        all.entry(tree.name.as_str()).or_default().push(tree.whole_digest(&unit.types, &unit.conditions));
    }
    all.values_mut().for_each(|digests| digests.sort());
    all
}

/// Returns whether the function that no edit concerns was left out.
#[track_caller]
fn check(order: &[usize], edited: &[usize]) -> bool {
    let sides = [0, 1].map(|side| texts(order, edited, side));
    let (whole, sliced) = (read(&sides, true), read(&sides, false));
    let [whole, sliced] = [&whole, &sliced].map(|units| units.each_ref().map(definitions));
    let names = whole.iter().flat_map(BTreeMap::keys);
    let changed: Vec<&str> = names.copied().filter(|name| whole[0].get(name) != whole[1].get(name)).collect();
    assert!(!changed.is_empty(), "{edited:?} changes nothing");
    for side in 0..2 {
        for name in changed.iter().chain(sliced[side].keys()) {
            assert_eq!(sliced[side].get(name), whole[side].get(name), "`{name}` after {edited:?} in {order:?}");
        }
    }
    let files =
        [("parts.h", 0), ("a.c", 1)].map(|(path, at)| (path.into(), sides.each_ref().map(|side| side[at].clone())));
    let mut files = Vec::from(files);
    files.push(("rows.def".into(), ["ROW, 5\n".into(), "ROW, 5\n".into()]));
    let found = exposures(&files, &Outlines::default());
    let is_read = found[1] >= Exposure::Affected || found.contains(&Exposure::Contagious);
    assert!(is_read || changed.iter().all(|name| *name == "helper"), "{edited:?} in {order:?}: {found:?}");
    !sliced[1].contains_key("bystander")
}

#[test]
fn each_edit_alone_is_in_its_slice() {
    let small = (0..PARTS.len()).filter(|&at| check(&[at], &[at])).count();
    assert!(small >= 20, "only {small} slices leave anything out");
}

#[test]
fn edits_among_other_parts_are_in_their_slices() {
    for seed in 0..500 {
        let (mut random, mut order) = (fastrand::Rng::with_seed(seed), Vec::from_iter(0..PARTS.len()));
        random.shuffle(&mut order);
        order.truncate(random.usize(2..10));
        let edited = [(); 2].map(|()| order[random.usize(..order.len())]);
        check(&order, &edited);
    }
}

#[test]
fn a_file_that_only_holds_a_pointer_is_not_exposed_to_its_struct() {
    let header =
        |member: &str| format!("#pragma once\nstruct s {{ {member} int x; }};\nstruct t {{ struct s *link; int y; }};");
    let same = |text: &str| [text.into(), text.into()];
    let files = [
        ("a.h".into(), [header("").into(), header("int pad;").into()]),
        ("follows.c".into(), same("int f(struct t *t) { return t->link->x; }")),
        ("holds.c".into(), same("int g(struct t *t) { return t->y; }")),
    ];
    let found = exposures(&files, &Outlines::default());
    assert!(
        found[0] == Exposure::Affected && found[1] >= Exposure::Affected && found[2] == Exposure::Unaffected,
        "{found:?}"
    );
}

#[test]
fn what_is_left_out_is_named() {
    let padding = "n++;".repeat(10_000);
    let text = |step: u8| -> [Arc<str>; 2] {
        let edited = format!("static int edited(int n) {{ return large(n) + {step}; }}");
        let callers = "static int caller(void) { return edited(1); } int top(void) { return caller(); }";
        ["".into(), format!("static int large(int n) {{ {padding} return n; }} {edited} {callers}").into()]
    };
    let [_, unit] = read(&[text(1), text(2)], false);
    assert_eq!(Vec::from_iter(definitions(&unit).into_keys()), ["caller", "edited"]);
    assert!(
        unit.unread.contains("large") && unit.used_unread.contains("caller") && !unit.used_unread.contains("edited")
    );
}

#[test]
fn conditionals_that_grow_exponentially_are_summarised() {
    // With all the As before all the Bs, a decision diagram of the last conditional has 2^24 nodes.
    let tests =
        |letter: char| (0..24).map(|at| format!("#ifdef {letter}{at}\n#define ANY\n#endif\n")).collect::<String>();
    let pairs: String = (0..24)
        .map(|at| format!("#if defined A{at} && defined B{at} && defined C\n#define PAIR 1\n#endif\n"))
        .collect();
    let header: Arc<str> = format!("{}{}{pairs}", tests('A'), tests('B')).into();
    let text = |step: u8| {
        [
            header.clone(),
            format!("#include \"parts.h\"\n#ifdef ANY\nint f(void) {{ return PAIR + {step}; }}\n#endif").into(),
        ]
    };
    let units = read(&[text(1), text(2)], false);
    assert!(units.iter().all(|unit| unit.precision == Precision::Summarised && unit.functions[0].obstacles.is_empty()));
}
