//! Pairs whose marks are right by construction.
//!
//! The first program has no assertion, each of its loop guards can be false, and an action comes
//! before every return to a loop's test. So it can return from every state. The second is made
//! from it by sound rewrites. For a different pair, an action that a concrete run of the first
//! program reaches is replaced before that: the run, continued until it returns, is a witness.

use super::random::{Random, Shape};
use super::rewrites::Rewriter;
use super::terms::{Guard, Program, SKIP, branch, not};
use std::collections::HashMap;

const ACTIONS: usize = 100;

struct Builder<'a> {
    random: &'a mut Random,
    shape: Shape,
    jumps: bool,
    tests_used: usize,
    actions_placed: usize,
}

/// A pair file. `jumps` allows all of CF-GKAT.
pub fn pair(random: &mut Random, shape: Shape, jumps: bool, equivalent: bool) -> String {
    let mut builder = Builder { random, shape, jumps, tests_used: 0, actions_placed: 0 };
    // A run reaches the last action unless it returns early, so some action is always reached.
    let left = Program::Seq(vec![builder.program(shape.size.max(2) - 1, false), builder.action()]);
    let mut right = left.clone();
    if !equivalent {
        let mut run = Run { random, atom: HashMap::new(), reached: Vec::new(), fuel: 20 * shape.size };
        run.follow(&left);
        let place = run.reached[run.random.below(run.reached.len())];
        replace(&mut right, place);
    }
    Rewriter::new(random, jumps).rewrite(&mut right);
    format!("{left}\n\n{right}\n\n(equiv {})\n", u8::from(equivalent))
}

fn replace(program: &mut Program, place: usize) {
    match program {
        Program::Act(action, here) if *here == place => *action = (*action + 1) % ACTIONS,
        _ => program.children().into_iter().for_each(|child| replace(child, place)),
    }
}

impl Builder<'_> {
    fn formula(&mut self, size: usize) -> Guard {
        let plain = if size <= 1 {
            self.tests_used += 1;
            Guard::Test(if self.shape.tests == 0 { self.tests_used } else { 1 + self.random.below(self.shape.tests) })
        } else {
            let (left, right) = self.random.split(size);
            let join = if self.random.one_in(2) { Guard::And } else { Guard::Or };
            join(self.formula(left).into(), self.formula(right).into())
        };
        if self.random.one_in(4) { not(plain) } else { plain }
    }

    /// A guard that has been seen both true and false.
    fn guard(&mut self) -> Guard {
        loop {
            let size = 1 + self.random.below(self.shape.guard_size);
            let guard = self.formula(size);
            let mut samples = (0..16).map(|_| {
                let mut atom = HashMap::new();
                guard.holds(&mut |test| *atom.entry(test).or_insert_with(|| self.random.one_in(2)))
            });
            if samples.next().is_some_and(|first| samples.any(|other| other != first)) {
                return guard;
            }
        }
    }

    fn action(&mut self) -> Program {
        self.actions_placed += 1;
        Program::Act(self.random.below(ACTIONS), self.actions_placed)
    }

    fn program(&mut self, size: usize, in_loop: bool) -> Program {
        if size <= 1 {
            let jump = match self.random.below(24) {
                0..3 if self.jumps && in_loop => Program::Break,
                3..6 if self.jumps && in_loop => Program::Continue,
                // Few enough that runs still get deep into a large program.
                6 | 7 if self.jumps && self.random.one_in(1 + self.shape.size / 20) => Program::Return,
                8 => return branch(self.guard(), self.action(), SKIP),
                _ => return self.action(),
            };
            return branch(self.guard(), Program::Seq(vec![self.action(), jump]), SKIP);
        }
        let (first, second) = self.random.split(size);
        // Large parts are mostly sequences, or one run would see little of the program.
        match self.random.below(if size > 32 { 40 } else { 10 }) {
            0..3 => branch(self.guard(), self.program(first, in_loop), self.program(second, in_loop)),
            3 => {
                let (guard, body) = (self.guard(), Program::Seq(vec![self.program(size - 1, true), self.action()]));
                if self.jumps && self.random.one_in(3) {
                    Program::Do(body.into(), guard)
                } else {
                    Program::While(guard, body.into())
                }
            }
            _ => Program::Seq(vec![self.program(first, in_loop), self.program(second, in_loop)]),
        }
    }
}

/// A concrete run of a first program, on random atoms.
struct Run<'a> {
    random: &'a mut Random,
    atom: HashMap<usize, bool>,
    reached: Vec<usize>,
    fuel: usize,
}

#[derive(PartialEq)]
enum Flow {
    Next,
    Break,
    Continue,
    Stop,
}

impl Run<'_> {
    fn holds(&mut self, guard: &Guard) -> bool {
        guard.holds(&mut |test| *self.atom.entry(test).or_insert_with(|| self.random.one_in(2)))
    }

    fn follow(&mut self, program: &Program) -> Flow {
        match program {
            Program::Act(_, place) => {
                self.reached.push(*place);
                self.atom.clear();
                if self.reached.len() > self.fuel { Flow::Stop } else { Flow::Next }
            }
            Program::Seq(parts) => {
                parts.iter().map(|part| self.follow(part)).find(|flow| *flow != Flow::Next).unwrap_or(Flow::Next)
            }
            Program::If(guard, then, otherwise) => {
                let arm = if self.holds(guard) { then } else { otherwise };
                self.follow(arm)
            }
            Program::While(guard, body) | Program::Do(body, guard) => {
                let mut skips_test = matches!(program, Program::Do(..));
                while std::mem::take(&mut skips_test) || self.holds(guard) {
                    match self.follow(body) {
                        Flow::Stop => return Flow::Stop,
                        Flow::Break => break,
                        Flow::Next | Flow::Continue => {}
                    }
                }
                Flow::Next
            }
            Program::Break => Flow::Break,
            Program::Continue => Flow::Continue,
            Program::Return => Flow::Stop,
            _ => Flow::Next,
        }
    }
}
