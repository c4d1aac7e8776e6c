//! Rewrites that keep a program's traces: the GKAT axioms, Boolean algebra, and the usual ways
//! to trade structure for jumps and flags.

use super::random::Random;
use super::terms::{Guard, Program, SKIP, branch, not};

/// Only parts with at most this many nodes are copied, so that the program stays about its size.
const LARGEST_COPY: usize = 8;

pub(super) struct Rewriter<'a> {
    random: &'a mut Random,
    jumps: bool,
    /// Labels and variables so far.
    names: usize,
}

/// Whether a part is small and has no label, which must stay unique.
fn may_copy(program: &mut Program) -> bool {
    let (mut pending, mut count) = (vec![program], 0);
    while let Some(part) = pending.pop() {
        count += 1;
        if count > LARGEST_COPY || matches!(part, Program::Label(_)) {
            return false;
        }
        pending.extend(part.children());
    }
    true
}

/// Replaces the breaks and continues that belong to the loop around `body`.
fn redirect(body: &mut Program, on_break: usize, on_continue: usize) {
    match body {
        Program::Break => *body = Program::Goto(on_break),
        Program::Continue => *body = Program::Goto(on_continue),
        Program::While(..) | Program::Do(..) => {}
        Program::Unfold(_, rest) => redirect(rest, on_break, on_continue),
        _ => body.children().into_iter().for_each(|child| redirect(child, on_break, on_continue)),
    }
}

impl<'a> Rewriter<'a> {
    pub fn new(random: &'a mut Random, jumps: bool) -> Self {
        Rewriter { random, jumps, names: 0 }
    }

    fn name(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    pub fn rewrite(&mut self, program: &mut Program) {
        program.children().into_iter().for_each(|child| self.rewrite(child));
        if let Program::If(guard, ..) | Program::While(guard, _) | Program::Do(_, guard) = program {
            *guard = self.guard(guard.clone());
        }
        let old = std::mem::replace(program, SKIP);
        *program = if self.jumps && self.random.one_in(3) { self.unstructured(old) } else { self.axiom(old) };
    }

    fn guard(&mut self, guard: Guard) -> Guard {
        match (guard, self.random.below(12)) {
            (Guard::And(a, b), 0) => Guard::And(b, a),
            (Guard::Or(a, b), 0) => Guard::Or(b, a),
            (Guard::And(a, b), 1) => not(Guard::Or(not(*a).into(), not(*b).into())),
            (Guard::And(ref a, ref b), 2) if let Guard::Or(c, d) = &**b => {
                Guard::Or(Guard::And(a.clone(), c.clone()).into(), Guard::And(a.clone(), d.clone()).into())
            }
            (Guard::Or(ref a, ref b), 2) if let Guard::Or(c, d) = &**b => {
                Guard::Or(Guard::Or(a.clone(), c.clone()).into(), d.clone())
            }
            (Guard::Or(a, b), 3) => Guard::Or(a.clone(), Guard::And(not(*a).into(), b).into()),
            (Guard::And(a, b), _) => Guard::And(self.guard(*a).into(), self.guard(*b).into()),
            (Guard::Or(a, b), _) => Guard::Or(self.guard(*a).into(), self.guard(*b).into()),
            (Guard::Not(inner), _) => not(self.guard(*inner)),
            (guard, 0) => not(not(guard)),
            (guard, _) => guard,
        }
    }

    fn axiom(&mut self, mut program: Program) -> Program {
        let small = may_copy(&mut program);
        match (program, self.random.below(8)) {
            (Program::If(b, e, f), 0 | 1) => Program::If(not(b), f, e),
            (Program::If(b, e, f), 2) => branch(b.clone(), Program::Seq(vec![Program::Assert(b), *e]), *f),
            (Program::If(ref c, ref inner, ref g), 3 | 4) if let Program::If(b, e, f) = &**inner => branch(
                Guard::And(b.clone().into(), c.clone().into()),
                (**e).clone(),
                Program::If(c.clone(), f.clone(), g.clone()),
            ),
            (Program::While(b, e), 0..4) if small => {
                let again = Program::While(b.clone(), e.clone());
                branch(
                    b,
                    if self.jumps { Program::Unfold(e, again.into()) } else { Program::Seq(vec![*e, again]) },
                    SKIP,
                )
            }
            (Program::While(b, e), 4) => Program::While(b.clone(), branch(b, *e, SKIP).into()),
            (Program::Seq(ref parts), 0..4) if small && let [Program::If(b, e, f), g] = &parts[..] => {
                let [then, otherwise] = [e, f].map(|arm| Program::Seq(vec![(**arm).clone(), g.clone()]));
                branch(b.clone(), then, otherwise)
            }
            (Program::Seq(parts), 4 | 5) => Program::Seq(
                parts
                    .into_iter()
                    .flat_map(|part| if let Program::Seq(inner) = part { inner } else { vec![part] })
                    .collect(),
            ),
            (e, 7) if small && self.random.one_in(4) => branch(Guard::Test(1), e.clone(), e),
            (e, 6) if self.random.one_in(4) => Program::Seq(vec![e, SKIP]),
            (e, _) => e,
        }
    }

    fn unstructured(&mut self, program: Program) -> Program {
        use Program::{Goto, Label, Seq, Set};
        let [first, second, third] = [(); 3].map(|()| self.name());
        match (program, self.random.one_in(2)) {
            (Program::If(b, e, f), true) => {
                Seq(vec![branch(b, Goto(first), SKIP), *f, Goto(second), Label(first), *e, Label(second)])
            }
            (Program::If(b, e, f), false) => Seq(vec![
                branch(b, Set(first, 1), Set(first, 0)),
                branch(Guard::Is(first, 1), *e, SKIP),
                branch(Guard::Is(first, 0), *f, SKIP),
            ]),
            (Program::While(b, e), true) => Program::While(Guard::True, branch(b, *e, Program::Break).into()),
            (Program::While(b, e), false) => Seq(vec![Goto(first), Program::Do(Seq(vec![*e, Label(first)]).into(), b)]),
            (Program::Do(mut e, b), _) => {
                redirect(&mut e, third, second);
                Seq(vec![Label(first), *e, Label(second), branch(b, Goto(first), SKIP), Label(third)])
            }
            (other, _) => other,
        }
    }
}
