//! Evaluates terms in a frame.

use super::diagram::{Built, Diagram, Level, ONE, ZERO};
use super::expander::Expander;
use super::frames::Frame;
use super::words::{self, Bits};
use katdiff_core::input::deeper;
use katdiff_ir::code::{Term, TermId, VarId, Variable};
use katdiff_ir::{Int, Operator};

#[derive(Clone)]
pub(super) enum Evaluated {
    Known(u64),
    Symbolic(Bits),
}

impl Evaluated {
    pub fn from_bits(bits: Bits, ty: Int) -> Self {
        words::known(&bits, ty).map_or(Evaluated::Symbolic(bits), Evaluated::Known)
    }

    pub fn into_bits(self, ty: Int) -> Bits {
        match self {
            Evaluated::Known(value) => words::constant(value, ty),
            Evaluated::Symbolic(bits) => bits,
        }
    }
}

impl Expander<'_> {
    pub(super) fn evaluate(&mut self, frame: &Frame, id: TermId) -> Built<Evaluated> {
        let (term, ty) = self.code.term(id);
        Ok(match term {
            Term::Constant(value) => Evaluated::Known(value),
            Term::Missing(reason) => {
                let reason = self.reasons.intern(&self.code.reasons[reason]);
                Evaluated::Symbolic(vec![self.diagrams.missing(reason); ty.bits.into()])
            }
            Term::Variable(variable) => {
                match (self.round.frames.valuations.get(frame.known, variable.raw()), frame.word(variable)) {
                    (Some(value), _) => Evaluated::Known(value as u64),
                    (None, Some(bits)) => Evaluated::Symbolic(bits.to_vec()),
                    (None, None) => self.unset(frame, variable),
                }
            }
            Term::Address(object) => {
                self.missing(frame, &format!("the address of `{}`", self.code.objects[object].name), ty)
            }
            Term::Apply(index) => self.missing(frame, &format!("`{}`", self.code.applications[index].0.name), ty),
            Term::Condition(_) => self.missing(frame, "an open conditional", ty),
            Term::Convert(operand) => deeper(|| self.evaluate_as(frame, operand, ty))?,
            Term::Binary(operator, left, right) => {
                let operands = deeper(|| Ok([self.evaluate(frame, left)?, self.evaluate(frame, right)?]))?;
                self.binary(frame, operator, operands, [left, right].map(|operand| self.code.term(operand).1), ty)?
            }
        })
    }

    pub(super) fn evaluate_as(&mut self, frame: &Frame, id: TermId, ty: Int) -> Built<Evaluated> {
        Ok(match self.evaluate(frame, id)? {
            Evaluated::Known(value) => Evaluated::Known(ty.convert(value)),
            Evaluated::Symbolic(bits) => {
                Evaluated::from_bits(self.diagrams.converted(bits, self.code.term(id).1, ty)?, ty)
            }
        })
    }

    pub(super) fn missing(&mut self, frame: &Frame, what: &str, ty: Int) -> Evaluated {
        let reason = self.reason(frame.pc, &format!("{what} has no model"));
        Evaluated::Symbolic(vec![self.diagrams.missing(reason); ty.bits.into()])
    }

    pub(super) fn unset(&mut self, frame: &Frame, variable: VarId) -> Evaluated {
        let Variable { name, ty } = &self.code.variables[variable];
        let reason = self.reason(frame.pc, &format!("`{name}` is read before it is set"));
        Evaluated::Symbolic(vec![self.diagrams.missing(reason); ty.bits.into()])
    }

    fn binary(
        &mut self,
        frame: &Frame,
        operator: Operator,
        [left, right]: [Evaluated; 2],
        types: [Int; 2],
        result: Int,
    ) -> Built<Evaluated> {
        if let (Evaluated::Known(left), Evaluated::Known(right)) = (&left, &right)
            && let Some(value) = operator.apply(types[0], *left, *right)
        {
            return Ok(Evaluated::Known(value));
        }
        let (mut left, mut right, mut undefined) = (left.into_bits(types[0]), right.into_bits(types[1]), ZERO);
        if matches!(operator, Operator::Mul | Operator::Div | Operator::Rem | Operator::Shl | Operator::Shr) {
            // These are large on all 32 bits, but usually follow a range check.
            (left, right) = (self.restricted(&left, frame)?, self.restricted(&right, frame)?);
            let reason =
                self.reason(frame.pc, &format!("`{}` has no defined result for the values here", operator.symbol()));
            undefined = self.diagrams.missing(reason);
        }
        let bits = self.diagrams.apply(operator, types[0], left, right, undefined)?;
        if operator.compares() {
            self.round.comparisons.push(bits[0]);
        }
        Ok(Evaluated::from_bits(bits, result))
    }

    pub(super) fn restricted(&mut self, bits: &[Diagram], frame: &Frame) -> Built<Bits> {
        bits.iter().map(|&bit| self.diagrams.restrict(bit, frame.constraint())).collect()
    }

    pub(super) fn store(&mut self, frame: &mut Frame, variable: VarId, value: Evaluated) {
        let (known, bits) = match value {
            Evaluated::Known(value) => (Some(value as i64), None),
            Evaluated::Symbolic(bits) => (None, Some(bits.into())),
        };
        frame.known = self.round.frames.valuations.with(frame.known, variable.raw(), known);
        frame.set_word(variable, bits);
    }

    /// The current value of a selector, in a slot that no older reading occupies.
    pub(super) fn select(&mut self, frame: &Frame, selector: i32) -> Built<Evaluated> {
        let mut generation = 0;
        let slot = loop {
            let slot = *self.slots.entry((selector, generation)).or_insert_with(|| {
                self.selectors.push(selector);
                self.selectors.len() as u32 - 1
            });
            if !frame.is_stale(slot) {
                break slot;
            }
            generation += 1;
        };
        Ok(Evaluated::Symbolic(
            (0..32).map(|bit| self.diagrams.fork(Level::new(slot, bit), [ZERO, ONE])).collect::<Built<_>>()?,
        ))
    }
}
