//! What a variable holds on all paths to an instruction: a number, an address in the frame, or a parameter.

use crate::elf::Image;
use katdiff_base::deeper;
use katdiff_ir::Operator;
use katdiff_ir::code::{Code, Instruction, ObjectId, Pc, Term, TermId, VarId};
use katdiff_ir::rewrite::{Output, falls_through, leaders, rewrite};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// The object whose address is the stack pointer at the entry.
pub const FRAME: ObjectId = ObjectId::from_raw_unchecked(0);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Known {
    Number(u64),
    Frame(i64),
    /// What this parameter held at the entry.
    Entry(VarId),
}

impl Known {
    pub fn number(self) -> Option<u64> {
        if let Known::Number(number) = self { Some(number) } else { None }
    }

    pub fn offset(self) -> Option<i64> {
        if let Known::Frame(offset) = self { Some(offset) } else { None }
    }
}

#[derive(Clone, Default)]
pub struct Facts {
    variables: FxHashMap<VarId, Known>,
    /// The words of the frame that hold no numbers, by their offsets.
    words: BTreeMap<i64, Known>,
}

impl Facts {
    pub fn get(&self, variable: VarId) -> Option<Known> {
        self.variables.get(&variable).copied()
    }

    pub fn set(&mut self, variable: VarId, known: Option<Known>) {
        match known {
            Some(known) => self.variables.insert(variable, known),
            None => self.variables.remove(&variable),
        };
    }

    /// Keeps what both say. False if that is all.
    fn meet(&mut self, other: &Facts) -> bool {
        let before = self.variables.len() + self.words.len();
        self.variables.retain(|variable, known| other.variables.get(variable) == Some(known));
        self.words.retain(|offset, known| other.words.get(offset) == Some(known));
        self.variables.len() + self.words.len() < before
    }
}

/// What the analysis is told of a frame.
pub(super) struct Layout {
    pub stack_pointer: VarId,
    /// The parameters that stand for registers.
    pub registers: Range<VarId>,
    /// The parts that may change behind the code's back.
    pub slots: Vec<Range<i64>>,
}

pub struct Analysis<'a> {
    image: &'a Image,
    layout: Option<Layout>,
}

impl<'a> Analysis<'a> {
    pub fn of_numbers(image: &'a Image) -> Self {
        Analysis { image, layout: None }
    }

    pub(super) fn of_frame(image: &'a Image, layout: Layout) -> Self {
        Analysis { image, layout: Some(layout) }
    }

    /// Whether a term with this value is the address of an import, which may be anything, and for a weak one null.
    pub fn is_made_up(&self, code: &Code, term: TermId, number: u64) -> bool {
        code.term(term).1.bits == 64 && self.image.import_around(number).is_some()
    }

    pub fn evaluate(&self, code: &Code, facts: &Facts, id: TermId) -> Option<Known> {
        let (term, ty) = code.term(id);
        let known = match term {
            Term::Constant(number) => Known::Number(number),
            Term::Variable(variable)
                if self.layout.as_ref().is_some_and(|layout| layout.registers.contains(&variable)) =>
            {
                Known::Entry(variable)
            }
            Term::Variable(variable) => facts.get(variable)?,
            Term::Address(FRAME) if self.layout.is_some() => Known::Frame(0),
            Term::Convert(inner) => match deeper(|| self.evaluate(code, facts, inner))? {
                Known::Number(number) if ty.bits < 64 && self.is_made_up(code, inner, number) => return None,
                known => known,
            },
            Term::Binary(operator, left, right) => {
                let (b, a) = deeper(|| Some((self.evaluate(code, facts, right)?, self.evaluate(code, facts, left)?)))?;
                match (operator, a, b) {
                    (_, Known::Number(a), Known::Number(b)) => {
                        let result = operator.apply(code.term(left).1, a, b)?;
                        // Of a made-up address, only its distance to its import is known.
                        let import = |number| self.image.import_around(number).filter(|_| code.term(left).1.bits == 64);
                        let is_moved =
                            |own| matches!(operator, Operator::Add | Operator::Sub) && import(result) == Some(own);
                        match [a, b].map(import) {
                            [None, None] => Known::Number(result),
                            [Some(own), None] | [None, Some(own)] if is_moved(own) => Known::Number(result),
                            _ => return None,
                        }
                    }
                    (Operator::Add, Known::Frame(a), Known::Number(b))
                    | (Operator::Add, Known::Number(b), Known::Frame(a)) => Known::Frame(a.wrapping_add(b as i64)),
                    (Operator::Sub, Known::Frame(a), Known::Number(b)) => Known::Frame(a.wrapping_sub(b as i64)),
                    (Operator::Sub, Known::Frame(a), Known::Frame(b)) => Known::Number(a.wrapping_sub(b) as u64),
                    _ => return None,
                }
            }
            _ => return None,
        };
        match known {
            Known::Number(number) => Some(Known::Number(ty.convert(number))),
            // No frame is that large, and offsets then need no care.
            Known::Frame(offset) if offset.unsigned_abs() >> 40 != 0 => None,
            _ => (ty.bits == 64).then_some(known),
        }
    }

    pub fn step(&self, code: &Code, facts: &mut Facts, instruction: &Instruction) {
        let known = match instruction {
            Instruction::Assign(_, value) => self.evaluate(code, facts, *value),
            Instruction::Load(variable, access) => match self.evaluate(code, facts, access.address) {
                Some(Known::Number(address)) if access.blob.is_none() => {
                    self.image.constant(address, code.variables[*variable].ty.bytes()).map(Known::Number)
                }
                Some(Known::Frame(offset)) => facts.words.get(&offset).copied(),
                _ => None,
            },
            Instruction::Store(access, value) => {
                if let (Some(layout), Some(Known::Frame(offset))) =
                    (&self.layout, self.evaluate(code, facts, access.address))
                {
                    let end = offset + code.term(*value).1.bytes() as i64;
                    facts.words.extract_if(offset - 7..end, |_, _| true).for_each(drop);
                    let is_private = layout.slots.iter().all(|slot| slot.end <= offset || end <= slot.start);
                    let stored =
                        self.evaluate(code, facts, *value).filter(|known| is_private && known.number().is_none());
                    facts.words.extend(stored.map(|known| (offset, known)));
                }
                None
            }
            Instruction::Call(_) if let Some(layout) = &self.layout => {
                facts.words =
                    facts.words.split_off(&facts.get(layout.stack_pointer).and_then(Known::offset).unwrap_or(i64::MAX));
                None
            }
            _ => None,
        };
        for &variable in instruction.results() {
            let ty = code.variables[variable].ty;
            facts.set(
                variable,
                match known {
                    Some(Known::Number(number)) => Some(Known::Number(ty.convert(number))),
                    other => other.filter(|_| ty.bits == 64),
                },
            );
        }
    }

    /// What holds at the start of each block that can be reached.
    pub fn entries(&self, code: &Code) -> FxHashMap<Pc, Facts> {
        let is_leader = leaders(code);
        let (mut entries, mut pending) =
            (FxHashMap::from_iter([(Pc::ENTRY, Facts::default())]), BTreeSet::from([Pc::ENTRY]));
        while let Some(mut pc) = pending.pop_first() {
            let mut facts = entries[&pc].clone();
            loop {
                let instruction = &code.instructions[pc].0;
                self.step(code, &mut facts, instruction);
                if !falls_through(instruction) || is_leader[pc + 1] {
                    break;
                }
                pc += 1;
            }
            for next in code.successors(pc) {
                let has_changed = match entries.get_mut(&next) {
                    Some(known) => known.meet(&facts),
                    None => entries.insert(next, facts.clone()).is_none(),
                };
                pending.extend(has_changed.then_some(next));
            }
        }
        entries
    }

    /// Shows each instruction that can be reached, with what holds before it.
    pub fn visit(&self, code: &Code, entries: &FxHashMap<Pc, Facts>, mut visit: impl FnMut(&Facts, Pc, &Instruction)) {
        let mut current = None;
        for (pc, (instruction, _)) in code.instructions.iter_enumerated() {
            let Some(mut facts) = entries.get(&pc).cloned().or(current.take()) else { continue };
            visit(&facts, pc, instruction);
            self.step(code, &mut facts, instruction);
            current = falls_through(instruction).then_some(facts);
        }
    }

    /// Replaces each of those, and drops the others.
    pub fn rewrite(
        &self,
        code: &mut Code,
        entries: &FxHashMap<Pc, Facts>,
        mut replace: impl FnMut(&mut Code, &Facts, Instruction, &mut Output),
    ) {
        let mut current = None;
        rewrite(code, |code, pc, instruction, output| {
            let Some(mut facts) = entries.get(&pc).cloned().or(current.take()) else { return };
            replace(code, &facts, instruction.clone(), output);
            self.step(code, &mut facts, &instruction);
            current = falls_through(&instruction).then_some(facts);
        });
    }

    /// A term with others in the place of its largest parts that are known, if `spell` gives them.
    pub fn folded(
        &self,
        code: &mut Code,
        facts: &Facts,
        id: TermId,
        spell: &mut impl FnMut(&mut Code, Known, TermId) -> Option<TermId>,
    ) -> TermId {
        let (term, ty) = code.term(id);
        if let Some(known) = self.evaluate(code, facts, id) {
            return spell(code, known, id).map_or(id, |new| code.convert(new, ty));
        }
        let mut inner = |code: &mut Code, id| deeper(|| self.folded(code, facts, id, spell));
        let new = match term {
            Term::Convert(operand) => Term::Convert(inner(code, operand)),
            Term::Binary(operator, left, right) => Term::Binary(operator, inner(code, left), inner(code, right)),
            Term::Apply(index) => {
                let (operation, operands) = code.applications[index].clone();
                let operands = operands.into_iter().map(|operand| inner(code, operand)).collect();
                let index = code.applications.push((operation, operands));
                Term::Apply(index)
            }
            leaf => leaf,
        };
        if new == term { id } else { code.add_term(new, ty) }
    }
}
