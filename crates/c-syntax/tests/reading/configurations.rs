//! Reading with open conditionals agrees with reading each configuration on its own.

use crate::outline::{Outline, read};
use fastrand::Rng;
use katdiff_c_syntax::{Environment, Header, Include, Unit};

const NAMES: [&str; 4] = ["A", "B", "C", "D"];

struct Flags(usize);

impl Flags {
    fn has(&self, setting: &str) -> bool {
        self.0 >> NAMES.iter().position(|name| setting == format!("defined({name})")).expect(setting) & 1 == 1
    }
}

impl Environment for Flags {
    fn include(&self, _: Include) -> Option<Header> {
        None
    }

    fn prelude(&self) -> String {
        NAMES
            .iter()
            .filter(|name| self.has(&format!("defined({name})")))
            .map(|name| format!("#define {name}\n"))
            .collect()
    }

    fn is_complete(&self) -> bool {
        true
    }
}

/// Each `%` and a letter is replaced by one of that letter's productions. The first of each ends the recursion.
const GRAMMAR: [(char, &[&str]); 7] = [
    ('n', &["A", "B", "C", "D"]),
    ('c', &["defined %n", "!defined(%n)", "(%c && %c)", "(%c || %c)", "%c == 0"]),
    ('?', &["\n#ifdef %n\n", "\n#ifndef %n\n", "\n#if %c\n"]),
    ('t', &["int", "long", "T", "unsigned char", "%?long\n#else\nshort\n#endif\n", "%?unsigned\n#endif\nint"]),
    (
        'e',
        &[
            "x",
            "y",
            "7",
            "K",
            "g",
            "E",
            "p->m",
            "p->n",
            "sizeof(T)",
            "(%e + %e)",
            "%e * %e",
            "%e < %e",
            "(%e && %e)",
            "(%t)%e",
            "h(%e, %e)",
            "M(%e)",
            "N(%e, %e)",
            "ALIAS(%e)",
            "(x = %e)",
            "(%e ? %e : %e)",
            "({ %s %e; })",
            "%?%e\n#else\n%e\n#endif\n",
            "%e%?+ %e\n#endif\n",
            "v(%e%?, %e\n#endif\n)",
            "N(%e,%?%e\n#else\n%e\n#endif\n)",
            "%?h(1,\n#else\nv(\n#endif\n%e)",
            "PASTE(K)",
        ],
    ),
    (
        's',
        &[
            "x++;",
            "return %e;",
            "y = %e;",
            "{ %b }",
            "if (%e) %s",
            "if (%e) { %b } else %s",
            "while (%e) %s",
            "DO(%e);",
            "do %s while (%e);",
            "for (%t y = %e; %e; x--) %s",
            "%?%s\n#else\n%s\n#endif\n",
            "%?if (%e)\n#endif\n%s",
            "if (%e) { %b }%?else if (%e) { %b }\n#endif\nelse %s",
            "%?if (%e) { %b } else\n#endif\n%s",
            "%?while (%e) {\n#else\nif (%e) {\n#endif\n%b }",
            "switch (%e) { case K: %s%?case 9: %s\n#endif\ndefault: %s }",
            "if (%e) { %b }%?else { %b }\n#endif\n",
            "{\n#ifdef A\nif (%e) {\n#endif\n%b\n#ifdef A\n}\n#endif\n}",
        ],
    ),
    (
        'b',
        &[
            "%s",
            "%s %b",
            "%?%b\n#endif\n%b",
            "%?%b\n#elif %c\n%b\n#else\n%b\n#endif\n",
            "{ %t x = %e; %b }",
            "{%?%t y;\n#endif\n%b }",
            "%?#undef K\n#define K 5\n#endif\n%b",
            "{%?typedef %t T;\n#endif\n%b }",
        ],
    ),
];

const PROGRAM: &str = "%?typedef long T;\n#else\ntypedef %t T;\n#endif\n%?#define K 1\n#elif %c\n#define K 2L\n#else\n#define K 3\n#endif
    %?#define M(a) (a + 1)\n#else\nint M(int);\n#endif\n%?#define N(a, b) h(b, a)\n#else\n#define N(a, b) (a)\n#endif
    %?#define ALIAS M\n#else\n#define ALIAS v\n#endif\n%?#define DO(a) do { v(a); } while (0)\n#else\n#define DO(a)\n#endif
    #define JOIN(a) 1 ## a\n#define PASTE(a) JOIN(a)\n%t g; %t h(int, int); int v(int, ...);
    enum {%?E = 4\n#else\nE = 6\n#endif\n}; struct s { %t m;%?int extra;\n#endif\nchar n; };
    %?static\n#endif\n%t f(%t x, int y, struct s *p) { %b }";

fn generated(pattern: &str, depth: usize, random: &mut Rng) -> String {
    let mut parts = pattern.split('%');
    let mut text = parts.next().unwrap().to_owned();
    for part in parts {
        let choices = GRAMMAR.iter().find(|rule| part.starts_with(rule.0)).unwrap().1;
        let choice = if depth == 0 && choices.len() != NAMES.len() { 0 } else { random.usize(..choices.len()) };
        text += &generated(choices[choice], depth.saturating_sub(1), random);
        text += &part[1..];
    }
    text
}

#[test]
fn each_configuration_of_an_open_reading_is_that_configuration_read_alone() {
    let count = std::env::var("KATDIFF_SEEDS").map_or(300, |count| count.parse().unwrap());
    for seed in 0..count {
        let text = generated(PROGRAM, 5, &mut Rng::with_seed(seed));
        let open = read(&text);
        for flags in (0..1 << NAMES.len()).map(Flags) {
            let outlines = |unit: &Unit| {
                let all = unit.functions.iter().map(|function| Outline { unit, function, configuration: &|_| false });
                let configuration = |setting: &str| match setting.starts_with("defined(") {
                    true => flags.has(setting),
                    false => panic!("seed {seed}: the setting `{setting}`"),
                };
                let all = all.map(|each| Outline { configuration: &configuration, ..each });
                let present = all.filter(|each| each.holds(each.function.when)).map(|each| {
                    let obstacle = each.function.obstacles.iter().find(|obstacle| each.holds(obstacle.0));
                    assert!(
                        obstacle.is_none() && each.function.fault.is_none(),
                        "seed {seed}: {obstacle:?} {:?}\n{text}",
                        each.function.fault
                    );
                    each.whole()
                });
                present.collect::<Vec<_>>()
            };
            let (found, wanted) = (outlines(&open), outlines(&Unit::read("f.c", &text, &flags).unwrap()));
            assert!(
                wanted.len() == 1 && found == wanted,
                "seed {seed}, flags {}:\n{text}\n{}\n{}",
                flags.0,
                found.concat(),
                wanted.concat()
            );
        }
    }
}
