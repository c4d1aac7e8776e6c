//! Makes undefined behaviour explicit, as a [`Reject`](Instruction::Reject) whose note names it.
//!
//! Proofs give all arithmetic a value: a signed sum wraps, and a shift uses the low bits of its count. C promises
//! neither, so a change must not begin to rely on them. This pass turns the places where it could into branches, and a
//! search then looks for a run in which only the new side takes one.
//!
//! A sum that overflows on the way to a result which fits is harmless with every compiler. So each signed value has an
//! *excess*: the upper word of its exact value, beyond the sign of the lower. Sums and products carry it along, and it
//! counts only where the value is used, much like LLVM's poison.

use crate::code::{Code, Instruction, Pc, Term, TermId, VarId};
use crate::integer::{Int, Operator};
use crate::operation::{Meaning, Operation};
use crate::rewrite::rewrite;
use index_vec::{IndexVec, index_vec};
use katdiff_base::deeper;
use rustc_hash::FxHashMap;

/// The notes of the traps by which a front end marks undefined behaviour. Nothing needs their variables, so a proof
/// never sees them.
pub const OVERLAP: &str = "a `memcpy` between bytes that overlap";
pub const ALIASING: &str = "an access to an object through a pointer to another type";

/// No object lies below this address.
const NULL_PAGE: u64 = 4096;

/// Which undefined behaviour counts.
#[derive(Clone, Copy)]
pub struct Hazards {
    pub overflow: bool,
    pub aliasing: bool,
    pub overlap: bool,
    /// Whether each operation that overflows counts, and not only the use of a wrong value.
    pub is_eager: bool,
    /// Whether that also counts which C forbids and compilers allow: a left shift into the sign, and other types
    /// behind the members of two structs.
    pub is_pedantic: bool,
}

/// What makes an operation's value wrong. Each is followed by itself, so that a report can name it.
#[derive(Clone, Copy, PartialEq)]
enum Cause {
    Overflow,
    Shift,
}

struct Excesses {
    cause: Cause,
    hazards: Hazards,
    /// The variable that holds the excess of each variable which may have one.
    shadows: IndexVec<VarId, Option<VarId>>,
}

fn is_signed_word(ty: Int) -> bool {
    ty == Int::I32 || ty == Int::I64
}

fn excess_type(ty: Int) -> Int {
    if ty.bits > 32 { Int::I64 } else { Int::I32 }
}

fn combined(code: &mut Code, operator: Operator, terms: impl IntoIterator<Item = Option<TermId>>) -> Option<TermId> {
    terms.into_iter().flatten().reduce(|left, right| code.binary(operator, left, right))
}

/// 1 if any of the terms is not 0.
fn any(code: &mut Code, terms: impl IntoIterator<Item = Option<TermId>>, ty: Int) -> Option<TermId> {
    let mut truth = |term| {
        let bit = code.convert(term, Int::BOOL);
        code.convert(bit, ty)
    };
    let truths: Vec<_> = terms.into_iter().map(|term| term.map(&mut truth)).collect();
    combined(code, Operator::BitOr, truths)
}

/// The excess of a signed sum, difference or product whose operands have none.
fn carry(code: &mut Code, operator: Operator, [left, right]: [TermId; 2], result: TermId) -> TermId {
    let ty = code.term(result).1;
    let [first, second] = if operator == Operator::Mul {
        let wide = [left, right].map(|operand| code.convert(operand, Int::I64));
        let high = if ty == Int::I64 {
            let index =
                code.applications.push((Operation { name: String::new(), meaning: Meaning::High(true) }, wide.into()));
            code.add_term(Term::Apply(index), Int::U64)
        } else {
            let whole = code.binary(operator, wide[0], wide[1]);
            code.with_constant(Operator::Shr, whole, 32)
        };
        [high, code.with_constant(Operator::Shr, result, u64::from(ty.bits) - 1)]
    } else {
        let is_negative = code.with_constant(Operator::Less, right, 0);
        match operator {
            Operator::Add => [code.binary(Operator::Less, result, left), is_negative],
            _ => [is_negative, code.binary(Operator::Less, left, result)],
        }
    };
    let [first, second] = [first, second].map(|term| code.convert(term, ty));
    code.binary(Operator::Sub, first, second)
}

impl Excesses {
    fn new(code: &mut Code, cause: Cause, hazards: Hazards) -> Self {
        let mut this = Excesses { cause, hazards, shadows: index_vec![None; code.variables.len()] };
        let mut has_changed = !hazards.is_eager;
        while std::mem::take(&mut has_changed) {
            for pc in code.instructions.indices() {
                if let Instruction::Assign(variable, value) = code.instructions[pc].0
                    && this.shadows[variable].is_none()
                    && this.may_have_one(code, value)
                {
                    this.shadows[variable] = Some(code.add_variable("", excess_type(code.variables[variable].ty)));
                    has_changed = true;
                }
            }
        }
        this
    }

    fn may_have_one(&self, code: &mut Code, term: TermId) -> bool {
        let (terms, applications) = (code.terms.len(), code.applications.len());
        let has_one = self.of(code, term).is_some();
        code.terms.truncate(terms);
        code.applications.truncate(applications);
        has_one
    }

    /// `None` if it is always 0. A value that is made from a wrong one by anything but sums and products has 1.
    fn of(&self, code: &mut Code, id: TermId) -> Option<TermId> {
        let (term, ty) = (code.term(id).0, excess_type(code.term(id).1));
        deeper(|| match term {
            Term::Variable(variable) => Some(code.read(self.shadows[variable]?)),
            Term::Convert(operand) => self.converted(code, operand, code.term(id).1),
            Term::Binary(operator, left, right) => self.of_binary(code, operator, [left, right], id),
            Term::Apply(index) => {
                let inner: Vec<_> =
                    code.applications[index].1.clone().into_iter().map(|each| self.of(code, each)).collect();
                any(code, inner, ty)
            }
            _ => None,
        })
    }

    fn converted(&self, code: &mut Code, value: TermId, ty: Int) -> Option<TermId> {
        let own = self.of(code, value);
        if code.term(value).1 == ty { own } else { any(code, [own], excess_type(ty)) }
    }

    fn of_binary(&self, code: &mut Code, operator: Operator, operands: [TermId; 2], id: TermId) -> Option<TermId> {
        use Operator::*;
        let ([left, right], ty) = (operands, code.term(operands[0]).1);
        let (inner, result) = (operands.map(|operand| self.of(code, operand)), excess_type(code.term(id).1));
        let is_ring = self.cause == Cause::Overflow && is_signed_word(ty);
        let own = match operator {
            Add | Sub | Mul if is_ring => Some(carry(code, operator, operands, id)),
            Shl if is_ring && self.hazards.is_pedantic => {
                let back = code.binary(Shr, id, right);
                Some(code.binary(NotEqual, back, left))
            }
            Shl | Shr if self.cause == Cause::Shift => {
                let count = code.convert(right, Int::U64);
                Some(code.with_constant(GreaterEqual, count, ty.bits.into()))
                    .filter(|&own| code.term(own).0 != Term::Constant(0))
            }
            _ => None,
        };
        if self.hazards.is_eager || !is_ring {
            return any(code, [own, inner[0], inner[1]], result);
        }
        let negated = |code: &mut Code, term: Option<TermId>| term.map(|term| code.with_constant(Mul, term, u64::MAX));
        match operator {
            Add => combined(code, Add, [own, inner[0], inner[1]]),
            Sub => {
                let second = negated(code, inner[1]);
                combined(code, Add, [own, inner[0], second])
            }
            Mul => {
                let [first, second] =
                    [0, 1].map(|at| inner[at].map(|excess| code.binary(Mul, excess, operands[1 - at])));
                combined(code, Add, [own, first, second])
            }
            // Values that differ in their lower words differ whatever their upper words are.
            Equal | NotEqual => {
                let second = negated(code, inner[1]);
                let gap = combined(code, Add, [inner[0], second]);
                let (differs, agrees) = (any(code, [gap], result)?, code.binary(Equal, left, right));
                Some(code.binary(BitAnd, differs, agrees))
            }
            _ => any(code, inner, result),
        }
    }

    /// The condition under which an instruction uses a wrong value.
    fn check(&self, code: &mut Code, instruction: &Instruction, accumulates: bool) -> Option<TermId> {
        let mut used = Vec::new();
        match instruction {
            Instruction::Assign(..) if !self.hazards.is_eager => {}
            Instruction::Store(access, _) if accumulates && !self.hazards.is_eager => used.push(access.address),
            _ => instruction.operands(|term| used.push(term)),
        }
        let excesses: Vec<_> = used.into_iter().map(|term| self.of(code, term)).collect();
        any(code, excesses, Int::I32)
    }

    /// What keeps the shadows up to date. It must run before the instruction.
    fn updates(&self, code: &mut Code, instruction: &Instruction) -> Vec<Instruction> {
        let shadowed = instruction.results().iter().filter_map(|&variable| Some((variable, self.shadows[variable]?)));
        let updates = shadowed.map(|(variable, shadow)| {
            let excess = match *instruction {
                Instruction::Assign(_, value) => self.converted(code, value, code.variables[variable].ty),
                _ => None,
            };
            Instruction::Assign(shadow, excess.unwrap_or_else(|| code.constant(0, Int::I32)))
        });
        updates.collect()
    }
}

/// The condition under which an instruction whose result nothing needs is undefined all the same, and the name of that.
fn idle_fault(code: &mut Code, pc: Pc, instruction: &Instruction, hazards: Hazards) -> Option<(TermId, String)> {
    match (instruction, code.notes.get(&pc).cloned().as_deref()) {
        (Instruction::Load(_, access), text) if code.is_number(access.address) => {
            let name = format!("a read of `{}` through a null pointer", text.unwrap_or("memory"));
            let address = code.convert(access.address, Int::U64);
            Some((code.with_constant(Operator::Less, address, NULL_PAGE), name))
        }
        (&Instruction::Trap(_, cond), Some(OVERLAP)) => hazards.overlap.then(|| (cond, OVERLAP.into())),
        (&Instruction::Trap(_, cond), Some(ALIASING)) => hazards.aliasing.then(|| (cond, ALIASING.into())),
        (&Instruction::Trap(_, cond), _) => Some((cond, "a division that faults".into())),
        _ => None,
    }
}

impl Code {
    /// Takes the place of [`Code::tidy`]. What depends on where addresses point is left to the run, for which the
    /// accesses keep the types that count.
    pub fn tidy_with_hazards(&mut self, hazards: Hazards) {
        self.simplify();
        let causes = [(Cause::Overflow, "a signed overflow"), (Cause::Shift, "a shift by too many bits")];
        let causes = causes.into_iter().filter(|each| hazards.overflow || each.0 != Cause::Overflow);
        let (is_idle, mut stores) = (self.idle_instructions(), FxHashMap::<String, u32>::default());
        let all: Vec<_> = causes.map(|(cause, name)| (Excesses::new(self, cause, hazards), name)).collect();
        for (_, text) in self.notes.iter().filter(|each| matches!(self.instructions[*each.0].0, Instruction::Store(..)))
        {
            *stores.entry(text.clone()).or_default() += 1;
        }
        let mut names = Vec::new();
        rewrite(self, |code, pc, mut instruction, output| {
            if pc == Pc::ENTRY {
                let shadows = all.iter().flat_map(|each| each.0.shadows.iter().flatten());
                output.extend(shadows.map(|&shadow| Instruction::Assign(shadow, code.constant(0, Int::I32))));
            }
            // `p->n += a; p->n += b;` is a sum that may be reordered too.
            let accumulates = code.notes.get(&pc).and_then(|text| stores.get(text)).is_some_and(|&count| count > 1);
            let mut checks = Vec::from_iter(is_idle[pc].then(|| idle_fault(code, pc, &instruction, hazards)).flatten());
            for (excesses, name) in all.iter().filter(|_| !is_idle[pc] || hazards.is_pedantic) {
                checks.extend(excesses.check(code, &instruction, accumulates).map(|cond| (cond, String::from(*name))));
            }
            for (cond, name) in checks {
                let reject = output.end() + 1;
                output.push_local(Instruction::Branch(cond, [reject + 1, reject]));
                output.push(Instruction::Reject);
                names.push((reject, name));
            }
            all.iter().for_each(|each| output.extend(each.0.updates(code, &instruction)));
            if let Instruction::Load(_, access) | Instruction::Store(access, _) = &mut instruction {
                access
                    .lvalue
                    .take_if(|own| !(own.is_plain || hazards.is_pedantic) || !(hazards.aliasing || own.is_bool()));
            }
            output.push(instruction);
        });
        self.notes.extend(names);
        self.drop_idle_instructions();
    }
}
