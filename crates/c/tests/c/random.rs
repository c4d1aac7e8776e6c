//! Random skeletons with temporaries, arithmetic and switches, each in two texts. The second is
//! the first with parts respelled, sometimes faithfully and sometimes only nearly so.

use fastrand::Rng;

type Texts = [String; 2];

const TYPES: [&str; 8] = ["int", "unsigned", "signed char", "unsigned char", "short", "long", "unsigned long", "_Bool"];
const CONSTANTS: [&str; 12] = ["0", "1", "2", "3", "5", "-1", "-2", "127", "200", "3U", "0x80000000", "4L"];

struct Generator {
    random: Rng,
    takes_risks: bool,
}

/// Puts `parts` for A, B and C into each side's template.
fn fill(templates: [&str; 2], parts: &[&Texts]) -> Texts {
    [0, 1].map(|side| {
        templates[side]
            .chars()
            .map(|c| {
                parts.get((c as usize).wrapping_sub('A' as usize)).map_or(c.to_string(), |part| part[side].clone())
            })
            .collect()
    })
}

fn same(text: String) -> Texts {
    [text.clone(), text]
}

impl Generator {
    fn pick<'a>(&mut self, faithful: &[[&'a str; 2]], risky: &[[&'a str; 2]]) -> [&'a str; 2] {
        let from = if self.takes_risks && self.random.u32(..5) == 0 { risky } else { faithful };
        from[self.random.usize(..from.len())]
    }

    fn constant(&mut self) -> Texts {
        same(format!("({})", CONSTANTS[self.random.usize(..CONSTANTS.len())]))
    }

    fn value(&mut self, depth: u32) -> Texts {
        match self.random.u32(..if depth == 0 { 8 } else { 14 }) {
            0..3 => same(format!("v{}", self.random.u32(..3))),
            3 | 4 => same(format!("pbool({})", self.random.u32(..2))),
            5 | 6 => same("pval(0)".into()),
            7 => self.constant(),
            8 | 9 => self.condition(depth - 1),
            _ => {
                let faithful = [
                    ["(A + B)", "(B + A)"],
                    ["(A - B)", "(A - B)"],
                    ["(A & B)", "(B & A)"],
                    ["(A ^ B)", "((A | B) - (A & B))"],
                    ["(A >> 1)"; 2],
                    ["(A % 4)"; 2],
                    ["(A * 3)", "(A * 2 + A)"],
                    ["(-A)", "(~A + 1)"],
                    ["((unsigned char)A)"; 2],
                ];
                let risky = [
                    ["(A / 2)", "(A >> 1)"],
                    ["(A % 2)", "(A & 1)"],
                    ["((signed char)A)", "(A + 0)"],
                    ["(A | B)", "(A + B)"],
                ];
                fill(self.pick(&faithful, &risky), &[&self.value(depth - 1), &self.constant()])
            }
        }
    }

    fn condition(&mut self, depth: u32) -> Texts {
        if depth > 0 && self.random.u32(..3) == 0 {
            let faithful = [["(A && B)", "(B & A)"], ["(A || B)", "(!(!A && !B))"], ["(A ? B : 0)", "(A && B)"]];
            return fill(
                self.pick(&faithful, &[["(A || B)", "(A != B)"]]),
                &[&self.condition(depth - 1), &self.condition(depth - 1)],
            );
        }
        let faithful = [
            ["(A == B)", "(!(A ^ B))"],
            ["(A < B)", "(!(A >= B))"],
            ["(A != 0)", "(!!A)"],
            ["((unsigned)A - 1 < 3)", "((int)A >= 1 && (int)A <= 3)"],
        ];
        let risky = [["(A < B)", "(A <= B)"], ["(A < 3)", "((unsigned)A < 3)"], ["(A > 0)", "(A != 0)"]];
        fill(self.pick(&faithful, &risky), &[&self.value(depth), &self.constant()])
    }

    fn statement(&mut self, size: u32, in_loop: bool) -> Texts {
        if size <= 1 {
            let (variable, action) =
                (same(format!("v{}", self.random.u32(..3))), same(format!("pact({});", self.random.u32(..4))));
            return match self.random.u32(..10) {
                0..3 => action,
                3 => fill(["pact(A & 3);"; 2], &[&self.value(1)]),
                4 if in_loop => fill(["if (A) break;"; 2], &[&self.condition(0)]),
                5 if in_loop => fill(["if (A) continue;"; 2], &[&self.condition(0)]),
                6 => fill(["if (A) goto end;", "if (A) { pact(9); return; }"], &[&self.condition(0)]),
                // A loop stores only what cannot count, so that the states stay few.
                _ if in_loop => fill(["A = B; C"; 2], &[&variable, &self.condition(1), &action]),
                _ => fill(
                    self.pick(
                        &[["A = B;"; 2], ["A = B; C"; 2], ["A += B;", "A = A + B;"]],
                        &[["A = B; C", "C A = B;"]],
                    ),
                    &[&variable, &self.value(1), &action],
                ),
            };
        }
        let first = self.random.u32(1..size);
        match self.random.u32(..8) {
            0..3 => fill(["A B"; 2], &[&self.statement(first, in_loop), &self.statement(size - first, in_loop)]),
            3 | 4 => fill(
                ["if (A) { B } else { C }", "if (!A) { C } else { B }"],
                &[&self.condition(1), &self.statement(first, in_loop), &self.statement(size - first, in_loop)],
            ),
            5 => {
                let faithful =
                    [["while (A && pbool(1)) { pact(7); B }", "for (;;) { if (!A || !pbool(1)) break; pact(7); B }"]];
                let risky = [["while (A && pbool(1)) { pact(7); B }", "do { pact(7); B } while (A && pbool(1));"]];
                fill(self.pick(&faithful, &risky), &[&self.condition(0), &self.statement(size - 1, true)])
            }
            _ => {
                let switch = "switch ((int)A) { case 0: B break; default: pact(8); case 2 ... 4: C }";
                let faithful = [[
                    switch,
                    "switch (0) { default: { int s = A; if (s == 0) { B } else { if (s - 2U > 2) pact(8); C } } }",
                ]];
                let risky = [[
                    switch,
                    "switch (0) { default: { int s = A; if (s == 0) { B } else { if (s - 2 > 2) pact(8); C } } }",
                ]];
                fill(
                    self.pick(&faithful, &risky),
                    &[&self.value(1), &self.statement(first, in_loop), &self.statement(size - first, in_loop)],
                )
            }
        }
    }
}

/// The bodies of the two functions.
pub fn bodies(seed: u64) -> Texts {
    let mut generator = Generator { random: Rng::with_seed(seed), takes_risks: !seed.is_multiple_of(4) };
    let declarations: String =
        (0..3).map(|index| format!("{} v{index} = {index}; ", TYPES[generator.random.usize(..TYPES.len())])).collect();
    let size = generator.random.u32(3..12);
    generator.statement(size, false).map(|body| format!("{{ {declarations}{body} end: pact(9); }}"))
}
