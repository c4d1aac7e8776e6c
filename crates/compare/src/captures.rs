//! Capture analysis: which pointers a callee may keep after it returns.
//!
//! Moving code into a helper or a block ends the lives of its locals sooner. Only whoever has kept the address of such
//! a local could tell, so where nobody has, the end is dropped.

use crate::linking::Linked;
use katdiff_c_lower::{Symbol, Use};
use katdiff_ir::code::{Call, Code, Effect, Instruction, ObjectId, Pc, Term, TermId, VarId};
use katdiff_ir::library::LibraryFunction;
use katdiff_ir::{Presence, Program};

use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// How many bodies one question may read, since each can lie in another file.
const MOST_BODIES: usize = 12;

/// What becomes of a pointer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Dropped,
    Returned,
    Kept,
}

/// The places that may hold a pointer, or something that was computed from it, anywhere in one function.
struct Holders<'c> {
    code: &'c Code,
    slot: Option<ObjectId>,
    variables: FxHashSet<VarId>,
}

impl Holders<'_> {
    fn are_in(&self, term: TermId) -> bool {
        let mut is_found = false;
        self.code.leaves(term, &mut |leaf| {
            is_found |= match leaf {
                Term::Variable(variable) => self.variables.contains(&variable),
                Term::Address(object) => self.slot == Some(object),
                Term::Condition(index) => self.code.conditions[index].arms.iter().any(|&arm| self.are_in(arm)),
                _ => false,
            }
        });
        is_found
    }

    /// Whether a variable that holds the pointer at one of these places may be read later.
    fn are_live_after(&self, places: &[Pc]) -> bool {
        self.variables.iter().any(|variable| {
            let (mut pending, mut seen) = (places.to_vec(), FxHashSet::default());
            while let Some(pc) = pending.pop() {
                if self.code.reads(pc).contains(variable) {
                    return true;
                } else if seen.insert(pc) && !self.code.instructions[pc].0.results().contains(variable) {
                    pending.extend(self.code.successors(pc));
                }
            }
            false
        })
    }
}

/// Whether an instruction takes the result of the library call before it as a number too narrow to be a pointer.
fn narrows_library_result(code: &Code, pc: Pc) -> bool {
    let (Instruction::Assign(_, value), true) = (&code.instructions[pc].0, pc > Pc::ENTRY) else { return false };
    let (Instruction::Call(call), (Term::Convert(raw), ty)) = (&code.instructions[pc - 1].0, code.term(*value)) else {
        return false;
    };
    matches!(code.term(raw).0, Term::Variable(result) if call.results == [result])
        && ty.bits < code.target.pointer_bits
        && LibraryFunction::named(&call.name).is_some()
}

/// The definition that uses the name which a key stands for, that name, and how it is declared.
type Callees<'c, 'a> = dyn Fn(&str) -> Option<(Symbol<'a>, &'c str, &'c Use)> + 'c;

struct Analysis<'p, 'm, 'a> {
    program: &'p Program<'m, Symbol<'a>>,
    /// By a function and the position of its parameter. One that is still being followed has what is assumed of it.
    fates: Vec<((Symbol<'a>, usize), Fate)>,
}

impl<'a> Analysis<'_, '_, 'a> {
    fn follow(&mut self, holders: &mut Holders, callees: &Callees<'_, 'a>) -> Fate {
        let (mut fate, code) = (Fate::Dropped, holders.code);
        loop {
            let known = holders.variables.len();
            for (pc, (instruction, _)) in code.instructions.iter_enumerated() {
                let own = match instruction {
                    Instruction::Assign(..) if narrows_library_result(code, pc) => Fate::Dropped,
                    Instruction::Assign(_, value) if holders.are_in(*value) => Fate::Returned,
                    // A member of a type that was not found may be an array, whose value is its address.
                    Instruction::Load(_, access) if access.blob.is_some() && holders.are_in(access.address) => {
                        Fate::Returned
                    }
                    Instruction::Store(_, value) | Instruction::Escape(value) if holders.are_in(*value) => Fate::Kept,
                    Instruction::Return(Some((value, _))) if holders.are_in(*value) => {
                        fate = Fate::Returned;
                        Fate::Dropped
                    }
                    Instruction::Call(call) => {
                        let passed = (0..call.arguments.len()).filter(|&at| holders.are_in(call.arguments[at].0));
                        passed.map(|at| self.of_argument(code, call, at, callees)).max().unwrap_or(Fate::Dropped)
                    }
                    _ => Fate::Dropped,
                };
                match own {
                    Fate::Dropped => {}
                    Fate::Returned => holders.variables.extend(instruction.results()),
                    Fate::Kept => return Fate::Kept,
                }
            }
            if holders.variables.len() == known {
                return fate;
            }
        }
    }

    fn of_argument(&mut self, code: &Code, call: &Call, position: usize, callees: &Callees<'_, 'a>) -> Fate {
        let Term::Address(callee) = code.term(call.callee).0 else { return Fate::Kept };
        match callees(&code.objects[callee].key) {
            _ if call.effect == Effect::Reads => Fate::Returned,
            Some((_, name, usage))
                if usage.is_system && LibraryFunction::named(name).is_some_and(|own| own.only_borrows(position)) =>
            {
                if position == 0 {
                    Fate::Returned
                } else {
                    Fate::Dropped
                }
            }
            Some((user, name, _)) if let Some(callee) = self.program.resolve(user, name) => {
                self.of_parameter(callee, position)
            }
            _ => Fate::Kept,
        }
    }

    fn of_parameter(&mut self, function: Symbol<'a>, position: usize) -> Fate {
        if let Some(&(_, known)) = self.fates.iter().find(|each| each.0 == (function, position)) {
            return known;
        }
        let is_readable = self.fates.len() < MOST_BODIES && function.function.is_some_and(|own| own.can_be_inlined());
        let body = is_readable.then(|| self.program.body(function).ok()).flatten();
        // What has no model may do anything with a parameter.
        let Some(body) = body.filter(|body| body.error.is_none() && body.macros.is_empty()) else { return Fate::Kept };
        if body.function.presence != Presence::ALWAYS && !function.is_static() {
            return Fate::Kept;
        }
        let mut code = body.function.code.clone();
        code.tidy();
        let is_stuck = code.instructions.iter().any(|each| matches!(each.0, Instruction::Stuck(_)));
        let Some(&parameter) = code.parameters.get(position).filter(|_| !is_stuck) else { return Fate::Kept };

        let callees = |key: &str| body.uses.get_key_value(key).map(|(name, usage)| (function, &**name, usage));
        // Recursion assumes the least at first. If that fails, all that was found under it is forgotten.
        let before = self.fates.len();
        for assumed in [Fate::Dropped, Fate::Returned] {
            self.fates.truncate(before);
            self.fates.push(((function, position), assumed));
            let mut holders = Holders { code: &code, slot: None, variables: FxHashSet::from_iter([parameter]) };
            match self.follow(&mut holders, &callees) {
                Fate::Kept => break,
                fate if fate <= assumed => return assumed,
                _ => {}
            }
        }
        self.fates[before].1 = Fate::Kept;
        Fate::Kept
    }
}

/// Drops the ends of the lives that nothing can observe, from tidy code. False if there are none.
pub(crate) fn drop_unobserved_ends<'a>(program: &Program<'_, Symbol<'a>>, side: &mut Linked<'a>) -> bool {
    let Linked { code, references, .. } = side;
    let ends = code.instructions.iter_enumerated().filter_map(|(pc, each)| match each.0 {
        Instruction::End(slot) => Some((slot, pc)),
        _ => None,
    });
    let (ends, mut dropped): (Vec<(ObjectId, Pc)>, Vec<Pc>) = (ends.collect(), Vec::new());
    let callees = |key: &str| references.get(key).map(|own| &own.all[0]).map(|own| (own.user, &*own.name, &own.usage));
    for slot in BTreeSet::from_iter(ends.iter().map(|end| end.0)) {
        let places: Vec<Pc> = ends.iter().filter(|end| end.0 == slot).map(|end| end.1).collect();
        let mut holders = Holders { code, slot: Some(slot), variables: FxHashSet::default() };
        let fate = Analysis { program, fates: Vec::new() }.follow(&mut holders, &callees);
        if fate == Fate::Dropped && !holders.are_live_after(&places) {
            dropped.extend(places);
        }
    }
    dropped.iter().for_each(|&pc| code.instructions[pc].0 = Instruction::Jump(pc + 1));
    !dropped.is_empty()
}
