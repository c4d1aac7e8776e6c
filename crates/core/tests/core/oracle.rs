//! The original decision procedure: build both automata over all atoms, normalise, bisimulate.
//! It has its own syntax and uses nothing from the checker.

use std::collections::{HashMap, HashSet};
use std::fmt;

pub const TESTS: usize = 3;
pub const VARIABLES: usize = 2;
/// Programs mention 0, 1 and 2, so 3 stands for every other value.
pub const VALUES: u8 = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    Constant(bool),
    Test(usize),
    Is(usize, u8),
    Not(Box<Guard>),
    And(Box<Guard>, Box<Guard>),
    Or(Box<Guard>, Box<Guard>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Program {
    Act(usize),
    Assert(Guard),
    Seq(Vec<Program>),
    If(Guard, Box<Program>, Box<Program>),
    While(Guard, Box<Program>),
    Do(Box<Program>, Guard),
    Unfold(Box<Program>, Box<Program>),
    Set(usize, u8),
    Break,
    Continue,
    Return,
    Goto(usize),
    Label(usize),
}

impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Guard::Constant(value) => write!(f, "{}", u8::from(*value)),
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
            Program::Act(action) => write!(f, "p{action}"),
            Program::Assert(guard) => write!(f, "(test {guard})"),
            Program::Seq(parts) => {
                write!(f, "(seq {})", parts.iter().map(Program::to_string).collect::<Vec<_>>().join(" "))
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

pub type Values = [u8; VARIABLES];

fn holds(guard: &Guard, atom: usize, values: Values) -> bool {
    match guard {
        Guard::Constant(value) => *value,
        Guard::Test(test) => atom >> test & 1 == 1,
        Guard::Is(variable, value) => values[*variable] == *value,
        Guard::Not(inner) => !holds(inner, atom, values),
        Guard::And(left, right) => holds(left, atom, values) && holds(right, atom, values),
        Guard::Or(left, right) => holds(left, atom, values) || holds(right, atom, values),
    }
}

/// Pending work, with the next item last.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Item<'a> {
    Run(&'a Program),
    /// The end of a loop's body.
    Loop(&'a Guard, &'a Program),
    /// The end of an unfold's first part.
    Rest(&'a Program),
}

type State<'a> = (Vec<Item<'a>>, Values);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Output {
    Accept,
    Reject,
    Act(usize, usize),
}

/// Pushes what follows `label` inside `program`.
fn seek<'a>(program: &'a Program, label: usize, stack: &mut Vec<Item<'a>>) -> bool {
    let mut inside = |after: Vec<Item<'a>>, part: &'a Program| {
        let depth = stack.len();
        stack.extend(after);
        seek(part, label, stack) || {
            stack.truncate(depth);
            false
        }
    };
    match program {
        Program::Label(here) => *here == label,
        Program::Seq(parts) => {
            (0..parts.len()).any(|at| inside(parts[at + 1..].iter().rev().map(Item::Run).collect(), &parts[at]))
        }
        Program::If(_, then, otherwise) => inside(vec![], then) || inside(vec![], otherwise),
        Program::While(guard, body) | Program::Do(body, guard) => inside(vec![Item::Loop(guard, body)], body),
        Program::Unfold(first, rest) => inside(vec![Item::Rest(rest)], first) || inside(vec![], rest),
        _ => false,
    }
}

fn step<'a>(whole: &'a Program, (mut stack, mut values): State<'a>, atom: usize) -> Result<(usize, State<'a>), Output> {
    let mut jumps = HashSet::new();
    loop {
        let item = stack.pop().ok_or(Output::Accept)?;
        if matches!(item, Item::Loop(..) | Item::Run(Program::Goto(_)))
            && !jumps.insert((item.clone(), stack.clone(), values))
        {
            return Err(Output::Reject);
        }
        match item {
            Item::Loop(guard, body) if holds(guard, atom, values) => stack.extend([item, Item::Run(body)]),
            Item::Loop(..) | Item::Run(Program::Label(_)) => {}
            Item::Rest(rest) => stack.push(Item::Run(rest)),
            Item::Run(Program::Act(action)) => return Ok((*action, (stack, values))),
            Item::Run(Program::Return) => return Err(Output::Accept),
            Item::Run(Program::Assert(guard)) if holds(guard, atom, values) => {}
            Item::Run(Program::Assert(_)) => return Err(Output::Reject),
            Item::Run(Program::Seq(parts)) => stack.extend(parts.iter().rev().map(Item::Run)),
            Item::Run(Program::If(guard, then, otherwise)) => {
                stack.push(Item::Run(if holds(guard, atom, values) { then } else { otherwise }))
            }
            Item::Run(Program::While(guard, body)) => stack.push(Item::Loop(guard, body)),
            Item::Run(Program::Do(body, guard)) => stack.extend([Item::Loop(guard, body), Item::Run(body)]),
            Item::Run(Program::Unfold(first, rest)) => stack.extend([Item::Rest(rest), Item::Run(first)]),
            Item::Run(Program::Set(variable, value)) => values[*variable] = *value,
            Item::Run(jump @ (Program::Break | Program::Continue)) => {
                let enclosing = stack.iter().rposition(|item| !matches!(item, Item::Run(_))).unwrap();
                stack.truncate(enclosing + usize::from(*jump == Program::Continue));
            }
            Item::Run(Program::Goto(label)) => {
                stack.clear();
                assert!(seek(whole, *label, &mut stack));
            }
        }
    }
}

/// The output of each state on each atom. State 0 is the start.
pub fn automaton(program: &Program, start: Values) -> Vec<Vec<Output>> {
    let mut states = vec![(vec![Item::Run(program)], start)];
    let mut numbers = HashMap::new();
    let mut table = Vec::new();
    while let Some(state) = states.get(table.len()).cloned() {
        let row = (0..1 << TESTS).map(|atom| match step(program, state.clone(), atom) {
            Err(output) => output,
            Ok((action, next)) => {
                let number = numbers.entry(next.clone()).or_insert_with(|| {
                    states.push(next);
                    states.len() - 1
                });
                Output::Act(action, *number)
            }
        });
        table.push(row.collect());
    }
    table
}

fn normalised(mut table: Vec<Vec<Output>>) -> Vec<Vec<Output>> {
    let mut live = vec![false; table.len()];
    let leads_on = |output: &Output, live: &[bool]| {
        matches!(*output, Output::Act(_, next) if live[next]) || *output == Output::Accept
    };
    while let Some(state) =
        (0..table.len()).find(|&state| !live[state] && table[state].iter().any(|output| leads_on(output, &live)))
    {
        live[state] = true;
    }
    table.iter_mut().flatten().filter(|output| !leads_on(output, &live)).for_each(|output| *output = Output::Reject);
    table
}

fn bisimilar(left: &[Vec<Output>], right: &[Vec<Output>]) -> bool {
    let (mut seen, mut pending) = (HashSet::new(), vec![(0, 0)]);
    while let Some((s, u)) = pending.pop() {
        for outputs in left[s].iter().zip(&right[u]) {
            match outputs {
                (Output::Act(p, s), Output::Act(q, u)) if p == q => {
                    pending.extend(seen.insert((*s, *u)).then_some((*s, *u)))
                }
                (Output::Accept, Output::Accept) | (Output::Reject, Output::Reject) => {}
                _ => return false,
            }
        }
    }
    true
}

/// Whether the programs are equal on finite traces and on infinite traces, from every start.
pub fn equivalent(left: &Program, right: &Program) -> (bool, bool) {
    let starts = (0..VALUES).flat_map(|x| (0..VALUES).map(move |y| [x, y]));
    starts.fold((true, true), |(finite, infinite), start| {
        let (left, right) = (automaton(left, start), automaton(right, start));
        let infinite = infinite && bisimilar(&left, &right);
        (finite && bisimilar(&normalised(left), &normalised(right)), infinite)
    })
}
