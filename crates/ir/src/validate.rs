//! Checks the rules that the interpreter and the prover rely on: ids are in range, and operands have the right types.

use crate::code::{Access, Code, Instruction, Pc, Storage, Term, TermId};
use crate::integer::{Int, Operator};
use crate::operation::{Meaning, Scalar};
use crate::rewrite::falls_through;
use index_vec::{Idx, IndexVec, index_vec};
use katdiff_base::deeper;

/// A rule that some code breaks.
#[derive(Debug, PartialEq)]
pub struct Invalid {
    /// The instruction at fault, unless it is a declaration.
    pub pc: Option<Pc>,
    pub cause: String,
}

type Checked<T = ()> = Result<T, String>;

macro_rules! require {
    ($holds:expr, $($cause:tt)*) => {
        if $holds { Ok(()) } else { Err(format!($($cause)*)) }
    };
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

struct Validator<'a> {
    code: &'a Code,
    terms: IndexVec<TermId, Visit>,
}

fn entry<'a, I: Idx, T>(table: &'a IndexVec<I, T>, id: I, what: &str) -> Checked<&'a T> {
    table.get(id).ok_or_else(|| format!("there is no {what} {}", id.index()))
}

impl Code {
    /// The first rule that it breaks. Terms that no instruction or condition uses are not looked at.
    pub fn validate(&self) -> Result<(), Invalid> {
        let mut validator = Validator { code: self, terms: index_vec![Visit::New; self.terms.len()] };
        validator.declarations().map_err(|cause| Invalid { pc: None, cause })?;
        self.instructions
            .indices()
            .try_for_each(|pc| validator.instruction(pc).map_err(|cause| Invalid { pc: Some(pc), cause }))
    }
}

impl Validator<'_> {
    fn declarations(&mut self) -> Checked {
        let code = self.code;
        require!(matches!(code.target.pointer_bits, 32 | 64), "pointers must have 32 or 64 bits")?;
        require!(!code.instructions.is_empty(), "the function has no instructions")?;
        code.variables.iter().try_for_each(|each| require!(each.ty.is_valid(), "{} is no type", each.ty))?;
        for (index, &parameter) in code.parameters.iter().enumerate() {
            require!(
                entry(&code.variables, parameter, "variable")?.ty.bits >= 64,
                "a parameter has fewer than 64 bits"
            )?;
            require!(!code.parameters[..index].contains(&parameter), "one variable is two parameters")?;
        }
        for arm in code.conditions.iter().flat_map(|condition| condition.arms) {
            let mut is_fixed = self.term(arm)? == Int::I32;
            code.leaves(arm, &mut |leaf| is_fixed &= !matches!(leaf, Term::Variable(_)));
            require!(is_fixed, "the arms of a condition must be of type i32, without variables")?;
        }
        Ok(())
    }

    /// Checks a term, and returns its type.
    fn term(&mut self, id: TermId) -> Checked<Int> {
        let (term, ty) = *entry(&self.code.terms, id, "term")?;
        require!(self.terms[id] != Visit::Open, "a term contains itself")?;
        if self.terms[id] == Visit::New {
            self.terms[id] = Visit::Open;
            require!(ty.is_valid(), "{ty} is no type")?;
            let expected = deeper(|| self.implied_type(term, ty))?;
            require!(ty == expected, "a term of type {expected} is marked as {ty}")?;
            self.terms[id] = Visit::Done;
        }
        Ok(ty)
    }

    /// Checks the operands of a term, and returns the type that it must have. That is `ty` if it may have any.
    fn implied_type(&mut self, term: Term, ty: Int) -> Checked<Int> {
        let code = self.code;
        match term {
            Term::Constant(value) => require!(ty.convert(value) == value, "{value:#x} is no value of {ty}")?,
            Term::Variable(variable) => return Ok(entry(&code.variables, variable, "variable")?.ty),
            Term::Missing(reason) => _ = entry(&code.reasons, reason, "reason")?,
            Term::Convert(operand) => _ = self.term(operand)?,
            Term::Address(object) => return entry(&code.objects, object, "object").map(|_| code.target.pointer()),
            Term::Binary(operator, left, right) => {
                let (left, right, symbol) = (self.term(left)?, self.term(right)?, operator.symbol());
                match operator {
                    Operator::Shl | Operator::Shr => {
                        require!(matches!(left.bits, 32 | 64 | 128), "`{symbol}` needs 32, 64 or 128 bits, not {left}")?
                    }
                    _ => require!(left == right, "the operands of `{symbol}` are {left} and {right}")?,
                }
                return Ok(operator.result(left));
            }
            Term::Condition(index) => {
                entry(&code.conditions, index, "condition")?
                    .arms
                    .iter()
                    .try_for_each(|&arm| self.term(arm).map(drop))?;
                return Ok(Int::I32);
            }
            Term::Apply(index) => {
                let (operation, operands) = entry(&code.applications, index, "application")?;
                let widths =
                    operands.iter().map(|&operand| Ok(self.term(operand)?.bits)).collect::<Checked<Vec<_>>>()?;
                let fits = match operation.meaning {
                    Meaning::Float(operator, bits) => widths == [bits; 2] && (operator.compares() || ty.bits == bits),
                    Meaning::Conversion(Scalar::Float(bits), _) => widths == [bits],
                    Meaning::Conversion(..) | Meaning::Cast | Meaning::Whole => widths.len() == 1,
                    Meaning::High(_) => widths == [64; 2] && ty.bits == 64,
                    Meaning::Choice => widths == [1, ty.bits, ty.bits],
                    Meaning::Either => widths == [ty.bits; 2],
                    _ => true,
                };
                require!(fits, "{:?} cannot make {ty} from operands of {widths:?} bits", operation.meaning)?;
            }
        }
        Ok(ty)
    }

    fn access(&self, access: &Access, ty: Int) -> Checked {
        let (address, pointer) = (self.code.term(access.address).1, self.code.target.pointer_bits);
        let fits = address.bits == pointer || self.code.is_missing(access.address);
        require!(fits, "an address is {address}, and pointers have {pointer} bits")?;
        require!(ty.bits.is_multiple_of(8), "{ty} does not fill whole bytes of memory")?;
        require!(access.blob.is_none() || ty.bits == 64, "the handle of a blob is {ty}, and must have 64 bits")
    }

    fn instruction(&mut self, pc: Pc) -> Checked {
        let (code, mut operands, mut targets) = (self.code, Vec::new(), Vec::new());
        let instruction = &code.instructions[pc].0;
        instruction.operands(|term| operands.push(term));
        operands.into_iter().try_for_each(|term| self.term(term).map(drop))?;
        instruction.results().iter().try_for_each(|&result| entry(&code.variables, result, "variable").map(drop))?;
        instruction.clone().targets_mut(|target| targets.push(*target));
        require!(targets.iter().all(|&target| target < code.end()), "it jumps past the last instruction")?;
        require!(pc + 1 < code.end() || !falls_through(instruction), "the last instruction falls through")?;
        match instruction {
            Instruction::Load(variable, access) => self.access(access, code.variables[*variable].ty),
            Instruction::Store(access, value) => self.access(access, code.term(*value).1),
            Instruction::Begin(slot) | Instruction::End(slot) => {
                let storage = &entry(&code.objects, *slot, "object")?.storage;
                require!(matches!(storage, Storage::Slot(_)), "only a slot begins and ends")
            }
            Instruction::Trap(variable, _) => entry(&code.variables, *variable, "variable").map(drop),
            Instruction::Stuck(reason) => entry(&code.reasons, *reason, "reason").map(drop),
            Instruction::Call(call) => {
                let are_raw = call.results.iter().all(|&result| code.variables[result].ty.bits >= 64);
                require!(are_raw, "the result of a call has fewer than 64 bits")
            }
            Instruction::Order(_) => require!(false, "an order of evaluation is not settled"),
            Instruction::Switch(_, cases, _) => {
                let are_sorted = cases.iter().all(|case| case.0 <= case.1) && cases.is_sorted_by(|a, b| a.1 < b.0);
                require!(are_sorted, "the cases are not disjoint ranges in ascending order")
            }
            _ => Ok(()),
        }
    }
}
