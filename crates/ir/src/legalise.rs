//! Splits each integer of 128 bits into two of 64, so that nothing later needs to know of wide integers.
//!
//! A wide parameter, argument or result of a call becomes two, with the low half first. A function that returns a wide
//! integer returns the low half, and leaves the high one in a global of its own.

use crate::code::{Access, Code, Instruction, Object, Storage, Term, TermId, VarId, Variable};
use crate::integer::{Int, Operator};
use crate::operation::{Meaning, Operation, Scalar, Wide};
use crate::rewrite::{Output, map_terms, rewrite};
use crate::target::ByteOrder;
use katdiff_base::deeper;
use rustc_hash::FxHashMap;

const HIGH_RESULT: &str = "the high half of the result";

/// The low and the high half of a wide value, as terms of type `u64`.
type Halves = [TermId; 2];

/// Rewrites one instruction. The formulas use each half several times, so halves are computed into temporaries first.
struct Legaliser<'a> {
    code: &'a mut Code,
    output: &'a mut Output,
    /// For each variable that was wide and now holds the low half, the variable for the high half.
    highs: &'a FxHashMap<VarId, VarId>,
}

pub(crate) fn legalise_wide_integers(code: &mut Code) {
    if !code.terms.iter().map(|term| term.1).chain(code.variables.iter().map(|each| each.ty)).any(Int::is_wide) {
        return;
    }
    code.expand_switches(Int::is_wide);
    let mut highs = FxHashMap::default();
    for low in code.variables.indices() {
        if let Variable { name, ty } = code.variables[low].clone()
            && ty.is_wide()
        {
            code.variables[low].ty = Int::U64;
            highs.insert(low, code.add_variable(&if name.is_empty() { name } else { name + " >> 64" }, Int::U64));
        }
    }
    code.parameters = parts(&highs, &code.parameters);
    rewrite(code, |code, _, instruction, output| Legaliser { code, output, highs: &highs }.instruction(instruction));
    // Nothing uses the wide terms any more.
    code.terms.iter_mut().filter(|term| term.1.is_wide()).for_each(|term| *term = (Term::Constant(0), Int::U64));
}

fn parts(highs: &FxHashMap<VarId, VarId>, variables: &[VarId]) -> Vec<VarId> {
    variables.iter().flat_map(|low| [low].into_iter().chain(highs.get(low))).copied().collect()
}

impl Legaliser<'_> {
    fn instruction(&mut self, mut instruction: Instruction) {
        match instruction {
            Instruction::Assign(low, value) if let Some(&high) = self.highs.get(&low) => {
                let halves = self.halves(value);
                self.output.extend([Instruction::Assign(low, halves[0]), Instruction::Assign(high, halves[1])]);
            }
            Instruction::Assign(variable, value) => {
                let value = self.narrowed(value, self.code.variables[variable].ty);
                self.output.push(Instruction::Assign(variable, value));
            }
            Instruction::Unset(low) => {
                self.output.extend(parts(self.highs, &[low]).into_iter().map(Instruction::Unset))
            }
            Instruction::Trap(low, cond) => {
                let cond = self.narrowed(cond, Int::BOOL);
                self.output.extend(parts(self.highs, &[low]).into_iter().map(|part| Instruction::Trap(part, cond)));
            }
            Instruction::Load(low, access) if let Some(&high) = self.highs.get(&low) => {
                let [first, second] = self.accesses(&access);
                self.output.extend([Instruction::Load(low, first), Instruction::Load(high, second)]);
            }
            Instruction::Store(access, value) if self.is_wide(value) => {
                let ([low, high], [first, second]) = (self.halves(value), self.accesses(&access));
                self.output.extend([Instruction::Store(first, low), Instruction::Store(second, high)]);
            }
            Instruction::Call(mut call) => {
                call.callee = self.narrowed(call.callee, Int::U64);
                for (argument, passed) in std::mem::take(&mut call.arguments) {
                    call.arguments.extend(self.flattened(argument).into_iter().map(|part| (part, passed)));
                }
                call.results = parts(self.highs, &call.results);
                self.output.push(Instruction::Call(call));
            }
            Instruction::Return(Some((value, passed))) if self.is_wide(value) => {
                let ([low, high], objects) = (self.halves(value), &mut self.code.objects);
                let object = objects.position(|object| object.key == HIGH_RESULT).unwrap_or_else(|| {
                    objects.push(Object {
                        name: HIGH_RESULT.into(),
                        key: HIGH_RESULT.into(),
                        storage: Storage::Global(Some(8)),
                    })
                });
                let address = self.code.add_term(Term::Address(object), self.code.target.pointer());
                self.output.push(Instruction::Store(
                    Box::new(Access { address, blob: None, whole: None, lvalue: None }),
                    high,
                ));
                self.output.push(Instruction::Return(Some((low, passed))));
            }
            _ => {
                let ty = if matches!(instruction, Instruction::Branch(..)) { Int::BOOL } else { Int::U64 };
                map_terms(&mut instruction, |term, _| self.narrowed(term, ty));
                if let Instruction::Load(_, access) | Instruction::Store(access, _) = &mut instruction {
                    access.whole = access.whole.map(|whole| self.narrow(whole));
                }
                self.output.push(instruction);
            }
        }
    }

    /// The accesses to the low and to the high half.
    fn accesses(&mut self, access: &Access) -> [Box<Access>; 2] {
        let (address, whole) = (self.narrow(access.address), access.whole.map(|whole| self.narrow(whole)));
        let first = self.saved(address, self.code.target.pointer());
        let second = self.code.with_constant(Operator::Add, first, 8);
        let addresses =
            if self.code.target.byte_order == ByteOrder::Little { [first, second] } else { [second, first] };
        addresses.map(|address| Box::new(Access { address, blob: None, whole, lvalue: None }))
    }

    fn is_wide(&self, term: TermId) -> bool {
        self.code.term(term).1.is_wide()
    }

    /// Whether a term is wide, and plainly a signed value of 64 bits or fewer.
    fn is_sign_extended(&self, id: TermId) -> bool {
        match self.code.term(id) {
            (_, ty) if !ty.is_wide() => false,
            (Term::Convert(inner), _) => {
                self.code.term(inner).1.signed && !self.is_wide(inner) && !self.code.is_missing(inner)
            }
            (term, ty) => matches!(term, Term::Constant(_)) && ty.signed,
        }
    }

    fn saved(&mut self, term: TermId, ty: Int) -> TermId {
        if matches!(self.code.term(term).0, Term::Constant(_)) {
            return self.code.convert(term, ty);
        }
        let temporary = self.code.add_variable("", ty);
        self.output.push(Instruction::Assign(temporary, term));
        self.code.read(temporary)
    }

    fn apply(&mut self, name: String, meaning: Meaning, operands: &[TermId], ty: Int) -> TermId {
        let index = self.code.applications.push((Operation { name, meaning }, operands.into()));
        self.code.add_term(Term::Apply(index), ty)
    }

    fn ite(&mut self, cond: TermId, then: TermId, otherwise: TermId) -> TermId {
        let cond = self.code.convert(cond, Int::BOOL);
        match self.code.term(cond).0 {
            Term::Constant(holds) => [otherwise, then][holds as usize],
            _ => self.apply(String::new(), Meaning::Choice, &[cond, then, otherwise], Int::U64),
        }
    }

    /// Applies an operator to two halves, read as signed or not, and gives a half.
    fn on_halves(&mut self, operator: Operator, signed: bool, left: TermId, right: TermId) -> TermId {
        let [left, right] = [left, right].map(|half| self.code.convert(half, Int { bits: 64, signed }));
        let result = self.code.binary(operator, left, right);
        self.code.convert(result, Int::U64)
    }

    /// The high half of a value whose low half is extended.
    fn extension(&mut self, half: TermId, signed: bool) -> TermId {
        let [zero, top] = [0, 63].map(|number| self.code.constant(number, Int::U64));
        if signed { self.on_halves(Operator::Shr, true, half, top) } else { zero }
    }

    fn flattened(&mut self, term: TermId) -> Vec<TermId> {
        if self.is_wide(term) { self.halves(term).into() } else { vec![self.narrow(term)] }
    }

    /// A term without wide parts that converts to the narrow type `ty` as this term does.
    fn narrowed(&mut self, term: TermId, ty: Int) -> TermId {
        match self.flattened(term)[..] {
            [low, high] if ty == Int::BOOL => self.code.binary(Operator::BitOr, low, high),
            ref parts => parts[0],
        }
    }

    /// A term that is not wide itself, without the wide terms in it.
    fn narrow(&mut self, id: TermId) -> TermId {
        let (term, ty) = self.code.term(id);
        let new = deeper(|| match term {
            Term::Convert(operand) => Term::Convert(self.narrowed(operand, ty)),
            Term::Binary(operator, left, right) if self.is_wide(left) => {
                let (signed, left, right) = (self.code.term(left).1.signed, self.halves(left), self.halves(right));
                Term::Convert(self.compare(operator, signed, left, right))
            }
            Term::Binary(operator, left, right) => {
                Term::Binary(operator, self.narrow(left), self.narrowed(right, Int::U64))
            }
            Term::Apply(_) => Term::Convert(self.application(id)[0]),
            leaf => leaf,
        });
        match new {
            _ if new == term => id,
            Term::Convert(operand) => self.code.convert(operand, ty),
            _ => self.code.add_term(new, ty),
        }
    }

    /// The halves of a term, which is extended by its own sign if it is narrow.
    fn halves(&mut self, id: TermId) -> Halves {
        let (term, ty) = self.code.term(id);
        let halves = deeper(|| match term {
            Term::Missing(_) => [self.code.add_term(term, Int::U64); 2],
            Term::Variable(low) if ty.is_wide() => [low, self.highs[&low]].map(|half| self.code.read(half)),
            Term::Convert(operand) if ty.is_wide() => self.halves(operand),
            Term::Apply(_) if ty.is_wide() => self.application(id),
            // Processors have an instruction for this product, and both sides should get the same term for it.
            Term::Binary(Operator::Mul, left, right) if self.is_sign_extended(left) && self.is_sign_extended(right) => {
                let lows = [left, right].map(|operand| self.halves(operand)[0]);
                let high = self.apply(String::new(), Meaning::High(true), &lows, Int::U64);
                [self.code.binary(Operator::Mul, lows[0], lows[1]), high]
            }
            Term::Binary(operator, left, right) if ty.is_wide() => {
                let (left, right) = (self.halves(left), self.halves(right));
                self.arithmetic(operator, ty.signed, left, right)
            }
            _ => {
                let narrow = self.narrow(id);
                let low = self.saved(narrow, Int::U64);
                [low, self.extension(low, ty.signed)]
            }
        });
        halves.map(|half| self.saved(half, Int::U64))
    }

    /// The halves of the result of an operation. If that is narrow, it is the first.
    fn application(&mut self, id: TermId) -> Halves {
        let (Term::Apply(index), ty) = self.code.term(id) else { return [id; 2] };
        let (Operation { name, meaning }, old) = self.code.applications[index].clone();
        let types: Vec<Int> = old.iter().map(|&operand| self.code.term(operand).1).chain([ty]).collect();
        let operands: Vec<TermId> = old.iter().flat_map(|&operand| self.flattened(operand)).collect();
        if !types.iter().any(|ty| ty.is_wide()) {
            return [self.apply(name, meaning, &operands, ty); 2];
        }
        let half = if ty.is_wide() { Int::U64 } else { ty };
        [false, true].map(|is_high| {
            let wide = |operation, signed| (String::new(), Meaning::Wide { operation, signed, is_high });
            let (name, meaning) = match meaning {
                Meaning::Choice => {
                    let at = usize::from(is_high);
                    return self.ite(operands[0], operands[1 + at], operands[3 + at]);
                }
                Meaning::Conversion(Scalar::Int(from), Scalar::Float(bits)) if from.is_wide() => {
                    wide(Wide::ToFloat(bits), from.signed)
                }
                Meaning::Conversion(Scalar::Float(bits), Scalar::Int(to)) if to.is_wide() => {
                    wide(Wide::FromFloat(bits), to.signed)
                }
                // The laws of any other meaning are about whole operands, so each half is a function without laws.
                _ => (format!("{name} /* {meaning:?} {types:?} {is_high} */"), Meaning::Unknown),
            };
            self.apply(name, meaning, &operands, half)
        })
    }

    /// A term that is 0 or 1.
    fn compare(&mut self, operator: Operator, signed: bool, left: Halves, right: Halves) -> TermId {
        let highs_differ = self.code.binary(Operator::NotEqual, left[1], right[1]);
        let [low, high] = [0, 1].map(|at| self.on_halves(operator, signed && at == 1, left[at], right[at]));
        self.ite(highs_differ, high, low)
    }

    fn arithmetic(&mut self, operator: Operator, signed: bool, left: Halves, right: Halves) -> Halves {
        let mut plain = |operator, left, right| self.on_halves(operator, false, left, right);
        match operator {
            Operator::Add | Operator::Sub => {
                let [low, high] = [0, 1].map(|at| plain(operator, left[at], right[at]));
                let (less, greater) = if operator == Operator::Add { (low, left[0]) } else { (left[0], right[0]) };
                let carry = plain(Operator::Less, less, greater);
                [low, plain(operator, high, carry)]
            }
            Operator::Mul => {
                let [low, first, second] = [(0, 0), (0, 1), (1, 0)].map(|(a, b)| plain(operator, left[a], right[b]));
                let cross = plain(Operator::Add, first, second);
                let carry = self.apply(String::new(), Meaning::High(false), &[left[0], right[0]], Int::U64);
                [low, self.code.binary(Operator::Add, carry, cross)]
            }
            Operator::Div | Operator::Rem => [false, true].map(|is_high| {
                let operation = if operator == Operator::Div { Wide::Quotient } else { Wide::Remainder };
                self.apply(
                    String::new(),
                    Meaning::Wide { operation, signed, is_high },
                    &[left, right].concat(),
                    Int::U64,
                )
            }),
            Operator::Shl | Operator::Shr => self.shift(operator, signed, left, right[0]),
            _ => [0, 1].map(|at| plain(operator, left[at], right[at])),
        }
    }

    /// As in narrower shifts, only the low bits of the count matter.
    fn shift(&mut self, operator: Operator, signed: bool, [low, high]: Halves, count: TermId) -> Halves {
        let is_left = operator == Operator::Shl;
        // Bits move from the `source` half into the `sink` half.
        let (source, sink, back) = if is_left { (low, high, Operator::Shr) } else { (high, low, Operator::Shl) };
        let [near, is_far] = [63, 64].map(|mask| self.code.with_constant(Operator::BitAnd, count, mask));
        // They cross by 64 - near bits. That takes two steps, since no shift goes by 64.
        let rest = self.code.with_constant(Operator::BitXor, near, 63);
        let crossing = self.code.with_constant(back, source, 1);
        let (crossing, kept) = (self.code.binary(back, crossing, rest), self.code.binary(operator, sink, near));
        let near_sink = self.code.binary(Operator::BitOr, kept, crossing);
        let (moved, fill) = (self.on_halves(operator, signed, source, near), self.extension(high, signed && !is_left));
        let (source, sink) = (self.ite(is_far, fill, moved), self.ite(is_far, moved, near_sink));
        if is_left { [source, sink] } else { [sink, source] }
    }
}
