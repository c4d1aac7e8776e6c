//! Division by a constant, which compilers spell as a multiplication and shifts. Both get one form.

use super::rewriter::{Rewriter, Scaled};
use crate::ids::Expr;
use crate::terms::{Op, range, signed};
use katdiff_ir::Meaning;

/// How far into a term a product is looked for.
const DEEPEST: u32 = 8;

impl Rewriter {
    /// Whether the number itself, and not only its low bits, is that of a term of this width and sign.
    fn fits(&self, scaled: Scaled, width: u8, is_signed: bool) -> bool {
        let [least, greatest] = range(width, is_signed);
        // A larger factor only widens the range, and keeps the product within 128 bits.
        let cut = if scaled.shift >= 64 { 8 } else { 0 };
        let factor = (scaled.factor >> cut) + i128::from(cut > 0) * scaled.factor.signum();
        let is_inside = |bound: i128| {
            bound.checked_mul(factor).is_some_and(|each| (least..=greatest).contains(&(each >> (scaled.shift - cut))))
        };
        scaled.bits >= width && range(self.width(scaled.base), scaled.is_signed).into_iter().all(is_inside)
    }

    fn scaled(&mut self, value: Expr, depth: u32) -> Option<Scaled> {
        if let Some(&known) = self.quotients.get(&value) {
            return Some(known);
        }
        let (width, operands, depth) = (self.width(value), self.operands(value), depth.checked_sub(1)?);
        match self.op(value) {
            Op::Extend(is_signed) => {
                let inner = self
                    .scaled(operands[0], depth)
                    .filter(|&inner| inner.shift > 0 && self.fits(inner, self.width(operands[0]), is_signed));
                Some(Scaled {
                    bits: width,
                    ..inner.unwrap_or(Scaled { base: operands[0], is_signed, factor: 1, shift: 0, bits: 0 })
                })
            }
            Op::Truncate => {
                self.scaled(operands[0], depth).map(|inner| Scaled { bits: inner.bits.min(width), ..inner })
            }
            Op::ShiftRight(is_signed) => {
                let (count, inner) = (self.known(operands[1])? as u8, self.scaled(operands[0], depth)?);
                let lost =
                    [(is_signed, 0), (!is_signed, count)].into_iter().find(|way| self.fits(inner, width, way.0))?.1;
                Some(Scaled { shift: inner.shift + u32::from(count), bits: width - lost, ..inner })
                    .filter(|all| all.shift < 126)
            }
            Op::Apply(id) if let Meaning::High(is_signed) = self.operations[id].meaning => {
                let at = operands.iter().position(|&operand| self.known(operand).is_some())?;
                let factor = self
                    .known(operands[at])
                    .map(|factor| if is_signed { i128::from(factor as i64) } else { factor.into() })?;
                Some(Scaled { base: operands[1 - at], is_signed, factor, shift: 64, bits: 64 })
            }
            Op::Sum => self.linear(&[(value, 1)]).parts.into_iter().find_map(|(part, coefficient)| {
                let inner = self.scaled(part, depth)?;
                let rest = self.sum(&[(value, 1), (part, coefficient.wrapping_neg())]);
                match inner.shift {
                    0 if self.known(rest) == Some(0) => {
                        Some(Scaled { factor: inner.factor.checked_mul(signed(coefficient, width).into())?, ..inner })
                    }
                    // A factor that is too large for a register is added in two parts.
                    1..=64 if coefficient == 1 && rest == self.resize(inner.base, inner.is_signed, width) => {
                        Some(Scaled { factor: inner.factor.checked_add(1 << inner.shift)?, ..inner })
                    }
                    _ => None,
                }
            }),
            _ => None,
        }
    }

    /// The normal form of a new shift, truncation or upper half of a product, which is a division if it computes one.
    pub(super) fn as_quotient(&mut self, value: Expr) -> Expr {
        let scaled = self.scaled(value, DEEPEST).filter(|scaled| scaled.shift > 0 && scaled.factor > 2);
        let form =
            scaled.and_then(|scaled| self.quotient(scaled, self.width(value))).unwrap_or_else(|| self.rewired(value));
        // It may be shifted further.
        if let Some(scaled) = scaled.filter(|_| self.known(form).is_none()) {
            self.quotients.entry(form).or_insert(scaled);
        }
        form
    }

    /// The division that the low bits of a term compute, if there is one.
    pub(super) fn low_quotient(&mut self, value: Expr, width: u8) -> Option<Expr> {
        // Its form may be the low bits of this very term.
        let scaled = self.quotients.remove(&value)?;
        let form = self.quotient(scaled, width);
        self.quotients.insert(value, scaled);
        let form = form?;
        self.quotients.extend(self.known(form).is_none().then_some((form, Scaled { bits: width, ..scaled })));
        Some(form)
    }

    /// The division that a scaled product equals for all values of its base, if there is one.
    fn quotient(&mut self, scaled: Scaled, width: u8) -> Option<Expr> {
        let Scaled { base, is_signed, .. } = Some(scaled).filter(|scaled| scaled.bits >= width)?;
        let (one, [least, greatest]) = (1i128 << scaled.shift, range(self.width(base), is_signed));
        let divisor = (one - 1) / scaled.factor + 1;
        // The factor is a little more than one over the divisor. That must add up to less than one step.
        let is_exact = |excess: i128| {
            excess > 0 && excess.checked_mul(greatest).is_some_and(|sum| sum < one) && excess * -least <= one
        };
        if !(3..=greatest).contains(&divisor)
            || !scaled.factor.checked_mul(divisor).is_some_and(|product| is_exact(product - one))
            || (divisor as u64).is_power_of_two()
        {
            return None;
        }
        let divisor = self.constant(divisor as u64, self.width(base));
        let quotient = self.divide(is_signed, false, base, divisor);
        let quotient = self.resize(quotient, is_signed, width);
        // Rounding down is one less than rounding towards zero.
        let correction = if is_signed { self.by_sign(base, u64::MAX, width) } else { self.constant(0, width) };
        Some(self.add(quotient, correction))
    }

    /// A number if a term is negative, and else 0.
    pub(super) fn by_sign(&mut self, value: Expr, number: u64, width: u8) -> Expr {
        let keeps_sign = |scaled: &Scaled, this: &Self| {
            scaled.is_signed && scaled.factor > 0 && this.fits(*scaled, this.width(value), true)
        };
        let value =
            self.scaled(value, DEEPEST).filter(|scaled| keeps_sign(scaled, self)).map_or(value, |scaled| scaled.base);
        let [zero, then, otherwise] =
            [(0, self.width(value)), (number, width), (0, width)].map(|(number, width)| self.constant(number, width));
        let is_negative = self.less(true, value, zero);
        self.ite(is_negative, then, otherwise)
    }

    /// Divides by a positive constant, which may be a power of two only if the division is signed. `None` if the plain
    /// division is the normal form.
    pub(super) fn by_constant(
        &mut self,
        is_signed: bool,
        is_remainder: bool,
        left: Expr,
        divisor: u64,
    ) -> Option<Expr> {
        let width = self.width(left);
        let extension = match self.op(left) {
            Op::Extend(own) if is_signed || !own => Some((own, self.operand(left, 0))),
            _ => None,
        };
        let right = self.constant(divisor, width);
        Some(match extension {
            Some((false, _)) if is_signed => self.divide(false, is_remainder, left, right),
            _ if is_remainder => {
                let quotient = self.divide(is_signed, false, left, right);
                self.sum(&[(left, 1), (quotient, divisor.wrapping_neg())])
            }
            _ if divisor.is_power_of_two() => {
                let (bias, count) =
                    (self.by_sign(left, divisor - 1, width), self.constant(divisor.ilog2().into(), width));
                let biased = self.add(left, bias);
                self.shift(Op::ShiftRight(true), biased, count)
            }
            Some((own, inner)) if i128::from(divisor) <= range(self.width(inner), own)[1] => {
                let divisor = self.constant(divisor, self.width(inner));
                let quotient = self.divide(own, false, inner, divisor);
                self.extend(quotient, own, width)
            }
            _ => return None,
        })
    }

    /// A shift to the right by a count that is known and not 0.
    pub(super) fn shifted_right(&mut self, is_signed: bool, value: Expr, count: u64) -> Expr {
        let (width, op) = (self.width(value), self.op(value));
        let inner = if let Op::Extend(_) = op { self.operand(value, 0) } else { value };
        let (own, amount) = (self.width(inner), self.constant(count, width));
        match op {
            _ if let Some((cond, arms)) = self.constant_ite(value) => {
                let [then, otherwise] = arms.map(|arm| {
                    self.constant(if is_signed { (signed(arm, width) >> count) as u64 } else { arm >> count }, width)
                });
                self.ite(cond, then, otherwise)
            }
            Op::Extend(false) if count >= own.into() => self.constant(0, width),
            Op::Extend(false) if is_signed => self.shifted_right(false, value, count),
            Op::Extend(true) if is_signed && count + 1 >= own.into() => self.by_sign(inner, u64::MAX, width),
            Op::Extend(extension) if extension == is_signed && own == 32 => {
                let shifted = self.shift(Op::ShiftRight(is_signed), inner, amount);
                self.extend(shifted, is_signed, width)
            }
            _ if count + 1 == u64::from(width) => self.by_sign(value, if is_signed { u64::MAX } else { 1 }, width),
            // A conditional move that adds the bias of a division.
            Op::Ite
                if let [cond, then, otherwise] = [0, 1, 2].map(|index| self.operand(value, index))
                    && let bias = self.linear(&[(then, 1), (otherwise, u64::MAX)])
                    && bias.parts.is_empty() =>
            {
                let [bias, zero] = [bias.constant, 0].map(|number| self.constant(number, width));
                let bias = self.ite(cond, bias, zero);
                let biased = self.add(otherwise, bias);
                self.shifted_right(is_signed, biased, count)
            }
            _ => {
                let count = self.constant(count, width.ilog2() as u8);
                let shifted = self.node(Op::ShiftRight(is_signed), width, &[value, count]);
                self.as_quotient(shifted)
            }
        }
    }
}
