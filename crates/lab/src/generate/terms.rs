//! The generator's own trees, which unlike the core's keep every detail of their form.

use std::fmt;

#[derive(Clone)]
pub(super) enum Guard {
    True,
    Test(usize),
    Is(usize, usize),
    Not(Box<Guard>),
    And(Box<Guard>, Box<Guard>),
    Or(Box<Guard>, Box<Guard>),
}

#[derive(Clone)]
pub(super) enum Program {
    /// The action, and a number that the rewritten program's copies of it share.
    Act(usize, usize),
    Assert(Guard),
    Seq(Vec<Program>),
    If(Guard, Box<Program>, Box<Program>),
    While(Guard, Box<Program>),
    Do(Box<Program>, Guard),
    Unfold(Box<Program>, Box<Program>),
    Set(usize, usize),
    Break,
    Continue,
    Return,
    Goto(usize),
    Label(usize),
}

pub(super) const SKIP: Program = Program::Assert(Guard::True);

pub(super) fn not(guard: Guard) -> Guard {
    Guard::Not(guard.into())
}

pub(super) fn branch(guard: Guard, then: Program, otherwise: Program) -> Program {
    Program::If(guard, then.into(), otherwise.into())
}

impl Guard {
    /// For a guard without variables.
    pub fn holds(&self, atom: &mut impl FnMut(usize) -> bool) -> bool {
        match self {
            Guard::True | Guard::Is(..) => true,
            Guard::Test(test) => atom(*test),
            Guard::Not(inner) => !inner.holds(atom),
            Guard::And(left, right) => left.holds(atom) && right.holds(atom),
            Guard::Or(left, right) => left.holds(atom) || right.holds(atom),
        }
    }
}

impl Program {
    pub fn children(&mut self) -> Vec<&mut Program> {
        match self {
            Program::Seq(parts) => parts.iter_mut().collect(),
            Program::If(_, first, second) | Program::Unfold(first, second) => vec![first, second],
            Program::While(_, body) | Program::Do(body, _) => vec![body],
            _ => Vec::new(),
        }
    }
}

impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Guard::True => write!(f, "1"),
            Guard::Test(test) => write!(f, "b{test}"),
            Guard::Is(variable, value) => write!(f, "(= x{variable} {value})"),
            Guard::Not(inner) => write!(f, "(not {inner})"),
            Guard::And(left, right) => write!(f, "(and {left} {right})"),
            Guard::Or(left, right) => write!(f, "(or {left} {right})"),
        }
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Program::Act(action, _) => write!(f, "p{action}"),
            Program::Assert(guard) => write!(f, "(test {guard})"),
            Program::Seq(parts) => {
                write!(f, "(seq")?;
                parts.iter().try_for_each(|part| {
                    write!(f, "{}{part}", if matches!(part, Program::Act(..)) { " " } else { "\n  " })
                })?;
                write!(f, ")")
            }
            Program::If(guard, then, otherwise) => write!(f, "(if {guard} {then} {otherwise})"),
            Program::While(guard, body) => write!(f, "(while {guard} {body})"),
            Program::Do(body, guard) => write!(f, "(do {body} {guard})"),
            Program::Unfold(first, rest) => write!(f, "(unfold {first} {rest})"),
            Program::Set(variable, value) => write!(f, "(set x{variable} {value})"),
            Program::Break => write!(f, "(break)"),
            Program::Continue => write!(f, "(continue)"),
            Program::Return => write!(f, "(return)"),
            Program::Goto(label) => write!(f, "(goto l{label})"),
            Program::Label(label) => write!(f, "(label l{label})"),
        }
    }
}
