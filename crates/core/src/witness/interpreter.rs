//! Runs a program on its syntax tree. It uses no graph, guard or solver, so that a fault in
//! those cannot also hide in the replay. It confirms differences and says nothing of equivalence.

use super::replay::{Interpreter, Reading};
use super::trace::{Event, TestValue};
use crate::guard::Atom;
use crate::outcome::Side;
use crate::syntax::{Cond, CondForm, Form, Program, Terms};
use rustc_hash::FxHashMap;

/// An occurrence of a program in the tree. Siblings are adjacent.
#[derive(Clone, Copy)]
struct Occurrence {
    program: Program,
    parent: Option<u32>,
    /// The body of the nearest loop, or first part of the nearest unfold, around it.
    loop_body: Option<u32>,
    /// Its children, once they are needed.
    children: Option<(u32, u32)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Cursor {
    Before(u32),
    After(u32),
}

struct Thread<'a> {
    terms: &'a Terms,
    tree: Vec<Occurrence>,
    labels: FxHashMap<u32, u32>,
    cursor: Cursor,
    variables: Vec<i64>,
    /// The conjunctions being evaluated, each with its right operand until that is started.
    conjunctions: Vec<(Cond, Option<Cond>)>,
}

pub(crate) struct ProgramInterpreter<'a>([Thread<'a>; 2]);

impl<'a> ProgramInterpreter<'a> {
    /// The programs are well formed, and `variables` has a starting value for every variable.
    pub fn new(terms: &'a Terms, programs: [Program; 2], variables: &[i64]) -> Self {
        ProgramInterpreter(programs.map(|program| Thread {
            terms,
            tree: vec![Occurrence { program, parent: None, loop_body: None, children: None }],
            labels: FxHashMap::default(),
            cursor: Cursor::Before(0),
            variables: variables.to_vec(),
            conjunctions: Vec::new(),
        }))
    }
}

impl Interpreter for ProgramInterpreter<'_> {
    fn step(&mut self, side: Side, atom: &Atom, reading: &mut Reading) -> Result<(Event, u32), String> {
        let thread = &mut self.0[side.index()];
        // Brent's cycle detection. It starts late because copying the variables is not free.
        let first_landmark = (thread.variables.len() as u64 + 64).next_power_of_two();
        let mut landmark = None;
        let mut line = 0;
        for moves in 1u64.. {
            if let Some(event) = thread.advance(atom, reading, &mut line) {
                return Ok((event, line));
            }
            if landmark
                .as_ref()
                .is_some_and(|(cursor, variables)| (cursor, variables) == (&thread.cursor, &thread.variables))
            {
                break;
            }
            if moves >= first_landmark && moves.is_power_of_two() {
                landmark = Some((thread.cursor, thread.variables.clone()));
            }
        }
        Ok((Event::Diverge, line))
    }
}

impl Thread<'_> {
    fn advance(&mut self, atom: &Atom, reading: &mut Reading, line: &mut u32) -> Option<Event> {
        let (Cursor::Before(at) | Cursor::After(at)) = self.cursor;
        let Occurrence { program, parent, loop_body, .. } = self.tree[at as usize];
        if self.cursor == Cursor::After(at) {
            let Some(parent) = parent else {
                *line = self.last_line();
                return Some(Event::Return);
            };
            let around = self.tree[parent as usize].program;
            self.cursor = match self.terms.form(around) {
                Form::Seq(..) | Form::Unfold(..) if at + 1 < self.children(parent).1 => Cursor::Before(at + 1),
                Form::While(..) => Cursor::Before(parent),
                Form::Do(cond, _) => {
                    *line = self.terms.line(around);
                    reading.pass(*line);
                    if self.holds(cond, atom, reading) { Cursor::Before(at) } else { Cursor::After(parent) }
                }
                _ => Cursor::After(parent),
            };
            return None;
        }
        let form = self.terms.form(program);
        self.cursor = Cursor::After(at);
        if !matches!(form, Form::Seq(..) | Form::Unfold(..) | Form::Do(..)) {
            *line = self.terms.line(program);
        }
        match form {
            Form::Action(action) => return Some(Event::Action(self.terms.action_name(action).into())),
            Form::Return => return Some(Event::Return),
            Form::Assert(cond) if !self.holds(cond, atom, reading) => return Some(Event::Reject),
            Form::Assert(_) | Form::Label(_) => {}
            Form::Set(variable, value) => self.variables[variable.0 as usize] = self.terms.value(value),
            Form::Seq(..) | Form::Unfold(..) | Form::Do(..) => {
                self.cursor = Cursor::Before(self.children(at).0);
                return None;
            }
            Form::If(cond, ..) => {
                self.cursor = Cursor::Before(self.children(at).0 + u32::from(!self.holds(cond, atom, reading)))
            }
            Form::While(cond, _) => {
                if self.holds(cond, atom, reading) {
                    self.cursor = Cursor::Before(self.children(at).0);
                }
            }
            Form::Continue => self.cursor = Cursor::After(loop_body?),
            Form::Break => self.cursor = Cursor::After(self.tree[loop_body? as usize].parent?),
            Form::Goto(label) => self.cursor = Cursor::Before(self.find(label)),
        }
        reading.pass(*line);
        None
    }

    fn children(&mut self, at: u32) -> (u32, u32) {
        let Occurrence { program, loop_body, children, .. } = self.tree[at as usize];
        if let Some(children) = children {
            return children;
        }
        let first = self.tree.len() as u32;
        let parent = Some(at);
        self.tree.extend(self.terms.children(program).map(|program| Occurrence {
            program,
            parent,
            loop_body,
            children: None,
        }));
        if matches!(self.terms.form(program), Form::While(..) | Form::Do(..) | Form::Unfold(..)) {
            self.tree[first as usize].loop_body = Some(first);
        }
        let children = (first, self.tree.len() as u32);
        self.tree[at as usize].children = Some(children);
        children
    }

    fn find(&mut self, label: u32) -> u32 {
        if self.labels.is_empty() {
            let mut at = 0;
            while let Some(occurrence) = self.tree.get(at as usize) {
                if let Form::Label(label) = self.terms.form(occurrence.program) {
                    self.labels.insert(label, at);
                }
                self.children(at);
                at += 1;
            }
        }
        self.labels[&label]
    }

    /// Where the program falls off its end.
    fn last_line(&self) -> u32 {
        let last = std::iter::successors(Some(self.tree[0].program), |&program| self.terms.children(program).last());
        last.last().map_or(0, |program| self.terms.line(program))
    }

    /// Evaluates left to right with short circuits, and notes the tests that it reads.
    fn holds(&mut self, mut cond: Cond, atom: &Atom, reading: &mut Reading) -> bool {
        // Only conditions built through the library share parts, and only then must values be kept.
        const STEPS_BEFORE_KEEPING: usize = 256;
        let (mut kept, mut steps) = (FxHashMap::<usize, bool>::default(), 0);
        loop {
            steps += 1;
            let plain = match self.terms.cond_form(cond) {
                CondForm::False => false,
                CondForm::Is(variable, value) => self.variables[variable.0 as usize] == self.terms.value(value),
                CondForm::Test(test) => {
                    let value = atom.contains(test);
                    reading.test(self.terms.test_name(test), TestValue::Bool(value));
                    value
                }
                CondForm::And { .. } if let Some(&value) = kept.get(&cond.index()) => value,
                CondForm::And { left, right, .. } => {
                    self.conjunctions.push((cond, Some(right)));
                    cond = left;
                    continue;
                }
            };
            let mut value = plain != cond.is_negated();
            cond = loop {
                match self.conjunctions.pop() {
                    None => return value,
                    Some((conjunction, Some(right))) if value => {
                        self.conjunctions.push((conjunction, None));
                        break right;
                    }
                    Some((conjunction, _)) => {
                        if steps > STEPS_BEFORE_KEEPING {
                            kept.insert(conjunction.index(), value);
                        }
                        value ^= conjunction.is_negated();
                    }
                }
            };
        }
    }
}
