//! C's integer operations on values whose bits are diagrams.

use super::diagram::{Built, Diagram, Diagrams, ONE, ZERO};
use katdiff_ir::{Int, Operator};

/// Lowest bit first, as many as the type has.
pub(super) type Bits = Vec<Diagram>;

pub(super) fn constant(value: u64, ty: Int) -> Bits {
    (0..ty.bits).map(|bit| if value >> bit & 1 == 1 { ONE } else { ZERO }).collect()
}

/// The value, if every bit is known.
pub(super) fn known(bits: &[Diagram], ty: Int) -> Option<u64> {
    let value = bits.iter().rev().try_fold(0, |value, &bit| (bit <= ONE).then_some(value << 1 | u64::from(bit == ONE)));
    value.map(|value| ty.convert(value))
}

fn sign(bits: &[Diagram], ty: Int) -> Diagram {
    if ty.signed { bits[bits.len() - 1] } else { ZERO }
}

impl Diagrams<'_> {
    pub fn is_nonzero(&mut self, bits: &[Diagram]) -> Built {
        bits.iter().try_fold(ZERO, |any, &bit| self.or(bit, any))
    }

    pub fn converted(&mut self, mut bits: Bits, from: Int, to: Int) -> Built<Bits> {
        if to == Int::BOOL {
            return Ok(vec![self.is_nonzero(&bits)?]);
        }
        bits.resize(to.bits.into(), sign(&bits, from));
        Ok(bits)
    }

    fn bitwise(
        &mut self,
        left: &[Diagram],
        right: &[Diagram],
        mut operation: impl FnMut(&mut Self, Diagram, Diagram) -> Built,
    ) -> Built<Bits> {
        left.iter().zip(right).map(|(&left, &right)| operation(self, left, right)).collect()
    }

    fn select(&mut self, cond: Diagram, then: &[Diagram], otherwise: &[Diagram]) -> Built<Bits> {
        self.bitwise(then, otherwise, |this, then, otherwise| this.choose(cond, then, otherwise))
    }

    fn sum(&mut self, left: &[Diagram], right: &[Diagram], subtract: bool) -> Built<Bits> {
        let mut carry = if subtract { ONE } else { ZERO };
        self.bitwise(left, right, |this, left, right| {
            let right = if subtract { this.not(right)? } else { right };
            let (rest, either, both) = (this.xor(right, carry)?, this.or(right, carry)?, this.and(right, carry)?);
            carry = this.choose(left, either, both)?;
            this.xor(left, rest)
        })
    }

    fn negated_if(&mut self, cond: Diagram, bits: &[Diagram]) -> Built<Bits> {
        if cond == ZERO {
            return Ok(bits.to_vec());
        }
        let negated = self.sum(&vec![ZERO; bits.len()], bits, true)?;
        self.select(cond, &negated, bits)
    }

    pub fn equal(&mut self, left: &[Diagram], right: &[Diagram]) -> Built {
        left.iter().zip(right).try_fold(ONE, |rest, (&left, &right)| {
            let arms = [self.choose(right, rest, ZERO)?, self.choose(right, ZERO, rest)?];
            self.choose(left, arms[0], arms[1])
        })
    }

    pub fn less(&mut self, left: &[Diagram], right: &[Diagram], signed: bool) -> Built {
        (0..left.len()).try_fold(ZERO, |rest, bit| {
            let (low, high) =
                if signed && bit + 1 == left.len() { (right[bit], left[bit]) } else { (left[bit], right[bit]) };
            let arms = [self.and(high, rest)?, self.or(high, rest)?];
            self.choose(low, arms[0], arms[1])
        })
    }

    fn product(&mut self, left: &[Diagram], right: &[Diagram]) -> Built<Bits> {
        let mut total = vec![ZERO; left.len()];
        for (shift, &bit) in right.iter().enumerate().filter(|&(_, &bit)| bit != ZERO) {
            let row = self.select(bit, left, &vec![ZERO; left.len()])?;
            let added = self.sum(&total[shift..], &row, false)?;
            total[shift..].copy_from_slice(&added);
        }
        Ok(total)
    }

    /// Long division. Returns the quotient and the remainder.
    fn division(&mut self, left: &[Diagram], right: &[Diagram], ty: Int) -> Built<[Bits; 2]> {
        let signs = [sign(left, ty), sign(right, ty)];
        let (mut quotient, mut divisor) = (self.negated_if(signs[0], left)?, self.negated_if(signs[1], right)?);
        divisor.push(ZERO);
        let mut remainder = vec![ZERO; divisor.len()];
        for bit in quotient.iter_mut().rev() {
            remainder.rotate_right(1);
            remainder[0] = *bit;
            let (too_small, reduced) = (self.less(&remainder, &divisor, false)?, self.sum(&remainder, &divisor, true)?);
            remainder = self.select(too_small, &remainder, &reduced)?;
            *bit = self.not(too_small)?;
        }
        let opposite = self.xor(signs[0], signs[1])?;
        Ok([self.negated_if(opposite, &quotient)?, self.negated_if(signs[0], &remainder[..left.len()])?])
    }

    fn shifted(&mut self, mut bits: Bits, amount: &[Diagram], leftwards: bool, fill: Diagram) -> Built<Bits> {
        for (power, &bit) in amount.iter().enumerate() {
            let source = |to: usize| {
                if leftwards {
                    to.checked_sub(1 << power).map_or(ZERO, |from| bits[from])
                } else {
                    *bits.get(to + (1 << power)).unwrap_or(&fill)
                }
            };
            bits = self.select(bit, &(0..bits.len()).map(source).collect::<Bits>(), &bits)?;
        }
        Ok(bits)
    }

    /// The symbolic twin of `Operator::apply`. Where C gives no value, every bit is `undefined`.
    pub fn apply(&mut self, operator: Operator, ty: Int, left: Bits, right: Bits, undefined: Diagram) -> Built<Bits> {
        let (result, is_undefined) = match operator {
            Operator::Add | Operator::Sub => return self.sum(&left, &right, operator == Operator::Sub),
            Operator::Mul if known(&left, ty).is_some() => return self.product(&right, &left),
            Operator::Mul => return self.product(&left, &right),
            Operator::BitAnd => return self.bitwise(&left, &right, Self::and),
            Operator::BitOr => return self.bitwise(&left, &right, Self::or),
            Operator::BitXor => return self.bitwise(&left, &right, Self::xor),
            Operator::Shl | Operator::Shr => {
                let (amount, excess) = right.split_at(ty.bits.ilog2() as usize);
                let fill = sign(&left, ty);
                (self.shifted(left, amount, operator == Operator::Shl, fill)?, self.is_nonzero(excess)?)
            }
            Operator::Div | Operator::Rem => {
                let [quotient, remainder] = self.division(&left, &right, ty)?;
                let by_minus_one = if ty.signed { self.equal(&right, &constant(u64::MAX, ty))? } else { ZERO };
                let of_lowest = self.equal(&left, &constant(1 << (ty.bits - 1), ty))?;
                let (overflows, defined) = (self.and(by_minus_one, of_lowest)?, self.is_nonzero(&right)?);
                (if operator == Operator::Div { quotient } else { remainder }, self.choose(defined, overflows, ONE)?)
            }
            _ => {
                let holds = match operator {
                    Operator::Equal | Operator::NotEqual => self.equal(&left, &right)?,
                    Operator::Less | Operator::GreaterEqual => self.less(&left, &right, ty.signed)?,
                    _ => self.less(&right, &left, ty.signed)?,
                };
                let negate = matches!(operator, Operator::NotEqual | Operator::GreaterEqual | Operator::LessEqual);
                let truth = if negate { self.not(holds)? } else { holds };
                return self.converted(vec![truth], Int::BOOL, Int::I32);
            }
        };
        self.select(is_undefined, &vec![undefined; result.len()], &result)
    }
}
