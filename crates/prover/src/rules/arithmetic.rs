//! Rules for bit-vectors. Sums are kept as linear forms, so their order and grouping do not matter.

use super::rewriter::{Rewrite, Rewriter};
use crate::ids::{Expr, OperationId};
use crate::terms::{Linear, Op, mask, signed};
use katdiff_core::input::deeper;
use katdiff_ir::{Meaning, Operator};

impl Rewriter {
    pub fn of_linear(&mut self, sum: &Linear, width: u8) -> Expr {
        match (sum.constant, &sum.parts[..]) {
            (constant, []) => self.constant(constant, width),
            (0, &[(only, 1)]) => only,
            // A flag that is shifted or offset is still an ite between constants.
            (constant, &[(only, factor)]) if let Some((cond, arms)) = self.constant_ite(only) => {
                let [then, otherwise] =
                    arms.map(|arm| self.constant(arm.wrapping_mul(factor).wrapping_add(constant), width));
                self.ite(cond, then, otherwise)
            }
            (constant, parts) if width == 1 => {
                parts.iter().fold(self.constant(constant, 1), |all, part| self.bitwise(Op::Xor, all, part.0))
            }
            (constant, parts) => {
                let mut operands = vec![self.constant(constant, width)];
                parts
                    .iter()
                    .for_each(|&(value, coefficient)| operands.extend([self.constant(coefficient, width), value]));
                self.node(Op::Sum, width, &operands)
            }
        }
    }

    pub(super) fn constant_ite(&self, value: Expr) -> Option<(Expr, [u64; 2])> {
        (self.op(value) == Op::Ite).then_some(())?;
        Some((self.operand(value, 0), [self.known(self.operand(value, 1))?, self.known(self.operand(value, 2))?]))
    }

    /// A term less its own high bits is its low bits. Compilers write a remainder by a power of two either way.
    fn as_remainder(&mut self, sum: &Linear, width: u8) -> Option<Expr> {
        let inner = |value: Expr, op: fn(Op) -> bool| if op(self.op(value)) { self.operand(value, 0) } else { value };
        let is_extension = |op| matches!(op, Op::Extend(_));
        let mut even = sum.parts.iter().enumerate().filter(|(_, part)| part.1 & 1 == 0 && sum.parts.len() > 1);
        let (at, whole, count, times) = even.find_map(|(at, &(part, factor))| {
            let cut = inner(part, is_extension);
            let shifted =
                Some(inner(cut, |op| op == Op::Truncate)).filter(|&each| matches!(self.op(each), Op::ShiftRight(_)))?;
            let (whole, count) = (inner(self.operand(shifted, 0), is_extension), self.known(self.operand(shifted, 1))?);
            let is_high = self.width(whole) == width
                && u64::from(self.width(cut)) + count >= width.into()
                && (1..=factor.trailing_zeros().into()).contains(&count);
            let times = (signed(factor, width) >> count) as u64;
            let cancels = |own: &(Expr, u64)| sum.parts.contains(&(own.0, own.1.wrapping_neg() & mask(width)));
            (is_high && self.linear(&[(whole, times)]).parts.iter().any(cancels)).then_some((at, whole, count, times))
        })?;
        let (mut parts, ones) = (sum.parts.clone(), self.constant(mask(count as u8), width));
        parts.remove(at);
        let low = self.bitwise(Op::And, whole, ones);
        parts.extend([(whole, times), (low, times.wrapping_neg()), (self.constant(sum.constant, width), 1)]);
        Some(deeper(|| self.sum(&parts)))
    }

    /// In `2^k * ext(trunc(x))`, the factor may shift out all the bits that differ from those of `x`. This gives `x`
    /// then.
    fn uncut(&self, (part, factor): (Expr, u64)) -> Option<Expr> {
        let low = (factor & 1 == 0 && matches!(self.op(part), Op::Extend(_))).then(|| self.operand(part, 0))?;
        let whole = (self.op(low) == Op::Truncate).then(|| self.operand(low, 0))?;
        let is_lost = u32::from(self.width(low)) + factor.trailing_zeros() > self.width(part).into();
        (is_lost && self.width(whole) >= self.width(part)).then_some(whole)
    }

    pub fn sum(&mut self, multiples: &[(Expr, u64)]) -> Expr {
        let (mut sum, width) = (self.linear(multiples), self.width(multiples[0].0));
        if sum.parts.iter().any(|&part| self.uncut(part).is_some()) {
            for at in 0..sum.parts.len() {
                sum.parts[at].0 =
                    self.uncut(sum.parts[at]).map_or(sum.parts[at].0, |whole| self.truncate(whole, width));
            }
            sum.parts.push((self.constant(sum.constant, width), 1));
            sum = self.linear(&sum.parts);
        }
        if let Some(remainder) = self.as_remainder(&sum, width) {
            return remainder;
        }
        // Ites between constants are multiples of 0 or 1, so that those on one condition add up.
        if sum.parts.len() > 1
            && sum.parts.iter().any(|part| self.constant_ite(part.0).is_some_and(|choice| choice.1 != [1, 0]))
        {
            for at in 0..sum.parts.len() {
                let (Some((cond, [then, otherwise])), factor) = (self.constant_ite(sum.parts[at].0), sum.parts[at].1)
                else {
                    continue;
                };
                sum.constant = sum.constant.wrapping_add(otherwise.wrapping_mul(factor));
                sum.parts[at] = (self.extend(cond, false, width), then.wrapping_sub(otherwise).wrapping_mul(factor));
            }
            sum.parts.push((self.constant(sum.constant, width), 1));
            sum = self.linear(&sum.parts);
        }
        self.of_linear(&sum, width)
    }

    pub fn add(&mut self, left: Expr, right: Expr) -> Expr {
        self.sum(&[(left, 1), (right, 1)])
    }

    pub fn subtract(&mut self, left: Expr, right: Expr) -> Expr {
        self.sum(&[(left, 1), (right, u64::MAX)])
    }

    pub fn multiply(&mut self, left: Expr, right: Expr) -> Expr {
        let width = self.width(left);
        let [a, b] = [left, right].map(|operand| self.linear(&[(operand, 1)]));
        // Products are multiplied out while that is cheap, so that `(i + 1) * n` is `i * n + n`.
        if a.parts.len() * b.parts.len() > 4 {
            return self.node(Op::Product, width, &[left.min(right), left.max(right)]);
        }
        let mut multiples = vec![(left, b.constant)];
        multiples.extend(b.parts.iter().map(|&(value, factor)| (value, factor.wrapping_mul(a.constant))));
        for (x, y) in a.parts.iter().flat_map(|x| b.parts.iter().map(move |y| (x, y))) {
            multiples.push((self.node(Op::Product, width, &[x.0.min(y.0), x.0.max(y.0)]), x.1.wrapping_mul(y.1)));
        }
        self.sum(&multiples)
    }

    pub fn bitwise(&mut self, op: Op, left: Expr, right: Expr) -> Expr {
        let width = self.width(left);
        let (left, right) = if self.known(left).is_some() || self.known(right).is_none() && right < left {
            (right, left)
        } else {
            (left, right)
        };
        let on_numbers = |a: u64, b: u64| {
            if op == Op::And {
                a & b
            } else if op == Op::Or {
                a | b
            } else {
                a ^ b
            }
        };
        match (op, self.known(left), self.known(right)) {
            (_, Some(a), Some(b)) => self.constant(on_numbers(a, b), width),
            (Op::And, ..) if width == 1 => self.and(left, right),
            (Op::Or, ..) if width == 1 => self.or(left, right),
            _ if width == 1 => {
                let negated = self.not(left);
                self.ite(right, negated, left)
            }
            (Op::Xor, ..) if left == right => self.constant(0, width),
            _ if left == right => left,
            (Op::And, _, Some(0)) => right,
            (_, _, Some(0)) => left,
            (Op::Or, _, Some(ones)) if ones == mask(width) => right,
            (Op::Xor, _, Some(ones)) if ones == mask(width) => self.subtract(right, left),
            (_, _, Some(number)) if let Some((cond, arms)) = self.constant_ite(left) => {
                let [then, otherwise] = arms.map(|arm| self.constant(on_numbers(arm, number), width));
                self.ite(cond, then, otherwise)
            }
            (Op::And, _, Some(low)) if low & low.wrapping_add(1) == 0 && low != 1 => {
                let kept = self.truncate(left, low.count_ones() as u8);
                self.extend(kept, false, width)
            }
            (_, _, Some(number))
                if self.op(left) == op
                    && let Some(inner) = self.known(self.operand(left, 1)) =>
            {
                let both = self.constant(on_numbers(inner, number), width);
                self.bitwise(op, self.operand(left, 0), both)
            }
            _ if let (Some(first), Some(second)) = (self.as_truth(left), self.as_truth(right)) => {
                let bit = self.bitwise(op, first, second);
                self.extend(bit, false, width)
            }
            _ => {
                let combined = self.node(op, width, &[left, right]);
                self.rewired(combined)
            }
        }
    }

    /// For a term that is always 0 or 1, the condition under which it is 1.
    fn as_truth(&mut self, value: Expr) -> Option<Expr> {
        match self.constant_ite(value)? {
            (cond, [1, 0]) => Some(cond),
            (cond, [0, 1]) => Some(self.not(cond)),
            _ => None,
        }
    }

    /// A division by zero may give any result, since a run traps before it uses that.
    pub fn divide(&mut self, is_signed: bool, is_remainder: bool, left: Expr, right: Expr) -> Expr {
        let width = self.width(left);
        match (self.known(left), self.known(right)) {
            (Some(a), Some(b @ 1..)) => self.constant(quotient(is_signed, is_remainder, a, b, width), width),
            _ if left == right => self.constant(u64::from(!is_remainder), width),
            (_, Some(power)) if power.is_power_of_two() && (!is_signed || power == 1) => {
                let operand =
                    self.constant(if is_remainder { power - 1 } else { power.trailing_zeros().into() }, width);
                if is_remainder {
                    self.bitwise(Op::And, left, operand)
                } else {
                    self.shift(Op::ShiftRight(false), left, operand)
                }
            }
            (_, Some(divisor))
                if signed(divisor, width) > 0
                    && let Some(known) = self.by_constant(is_signed, is_remainder, left, divisor) =>
            {
                known
            }
            _ => self.node(Op::Divide(is_signed, is_remainder), width, &[left, right]),
        }
    }

    /// As on the machine, only the low bits of the count matter. The width is 32 or 64.
    pub fn shift(&mut self, op: Op, value: Expr, count: Expr) -> Expr {
        let width = self.width(value);
        let count = self.resize(count, false, width.ilog2() as u8);
        match (op, self.known(value), self.known(count)) {
            (.., Some(0)) | (_, Some(0), _) => value,
            (Op::ShiftLeft, _, Some(count)) => self.sum(&[(value, 1 << count)]),
            (Op::ShiftRight(true), Some(number), Some(count)) => {
                self.constant((signed(number, width) >> count) as u64, width)
            }
            (_, Some(number), Some(count)) => self.constant(number >> count, width),
            (Op::ShiftRight(is_signed), _, Some(count)) => self.shifted_right(is_signed, value, count),
            _ => self.node(op, width, &[value, count]),
        }
    }

    pub fn resize(&mut self, value: Expr, is_signed: bool, width: u8) -> Expr {
        if width <= self.width(value) { self.truncate(value, width) } else { self.extend(value, is_signed, width) }
    }

    pub fn extend(&mut self, value: Expr, is_signed: bool, width: u8) -> Expr {
        let own = self.width(value);
        let widened = |number: u64| if is_signed { signed(number, own) as u64 } else { number };
        let choice = if own == 1 { Some((value, [1, 0])) } else { self.constant_ite(value) };
        match self.op(value) {
            _ if own == width => value,
            Op::Constant(number) => self.constant(widened(number), width),
            _ if let Some((cond, arms)) = choice => {
                let [then, otherwise] = arms.map(|arm| self.constant(widened(arm), width));
                self.ite(cond, then, otherwise)
            }
            Op::Extend(inner) if is_signed || !inner => self.node(Op::Extend(inner), width, &[self.operand(value, 0)]),
            _ => self.node(Op::Extend(is_signed), width, &[value]),
        }
    }

    pub fn truncate(&mut self, value: Expr, width: u8) -> Expr {
        let (op, key) = (self.op(value), Rewrite::Truncation(value, width));
        let result = match op {
            _ if self.width(value) == width => return value,
            Op::Constant(number) => return self.constant(number, width),
            // A quotient hides the product that it was made from, whose low bits may be a quotient too.
            _ if self.quotients.contains_key(&value)
                && let Some(quotient) = self.low_quotient(value, width) =>
            {
                return quotient;
            }
            Op::Extend(is_signed) => return self.resize(self.operand(value, 0), is_signed, width),
            Op::Truncate => return self.truncate(self.operand(value, 0), width),
            _ if let Some(&known) = self.memo.get(&key) => return known,
            // The low bits of these depend on the low bits of their operands alone.
            Op::Sum | Op::Product | Op::And | Op::Or | Op::Xor | Op::Ite => {
                let mut operands = self.operands(value).to_vec();
                operands[usize::from(op == Op::Ite)..]
                    .iter_mut()
                    .for_each(|operand| *operand = deeper(|| self.truncate(*operand, width)));
                self.rebuild(op, width, &operands)
            }
            _ => {
                let truncated = self.node(Op::Truncate, width, &[value]);
                if matches!(op, Op::ShiftRight(_)) { self.as_quotient(truncated) } else { self.rewired(truncated) }
            }
        };
        *self.memo.entry(key).or_insert(result)
    }

    pub fn apply(&mut self, operation: OperationId, width: u8, operands: &[Expr]) -> Expr {
        let meaning = self.operations[operation].meaning;
        let numbers: Option<Vec<u64>> = operands.iter().map(|&operand| self.known(operand)).collect();
        match (meaning, operands) {
            _ if let Some(result) = numbers.and_then(|numbers| meaning.exact(&numbers)) => self.constant(result, width),
            (Meaning::Float(..) | Meaning::Conversion(..), _)
                if let Some(other) = self.float_law(meaning, width, operands) =>
            {
                other
            }
            (Meaning::High(_), &[first, second]) => {
                let high = self.node(Op::Apply(operation), width, &[first.min(second), first.max(second)]);
                self.as_quotient(high)
            }
            (Meaning::Choice, &[cond, then, otherwise]) => self.ite(cond, then, otherwise),
            (Meaning::Either, &[first, second]) if first == second || self.is_guessing => first,
            (Meaning::Cast | Meaning::Typed | Meaning::Pass | Meaning::Receive, &[only]) if self.is_guessing => {
                self.resize(only, false, width)
            }
            (Meaning::Guess(operator, _), &[left, right]) if self.is_guessing => {
                let result = self.operate(operator, true, left, right);
                self.resize(result, false, width)
            }
            (Meaning::Size | Meaning::Offset(_), []) if self.is_guessing => {
                self.constant(self.operations[operation].guess(&[]).unwrap_or(0), width)
            }
            (Meaning::Cast | Meaning::Receive, &[only])
                if self.constant_ite(only).is_some_and(|(_, arms)| arms[0] | arms[1] == 1) =>
            {
                self.resize(only, false, width)
            }
            (_, &[first, second]) if meaning.commutes() && second < first => {
                self.node(Op::Apply(operation), width, &[second, first])
            }
            _ => self.node(Op::Apply(operation), width, operands),
        }
    }

    /// A comparison gives one bit.
    pub fn operate(&mut self, operator: Operator, is_signed: bool, left: Expr, right: Expr) -> Expr {
        match operator {
            Operator::Mul => self.multiply(left, right),
            Operator::Div | Operator::Rem => self.divide(is_signed, operator == Operator::Rem, left, right),
            Operator::Add => self.add(left, right),
            Operator::Sub => self.subtract(left, right),
            Operator::Shl => self.shift(Op::ShiftLeft, left, right),
            Operator::Shr => self.shift(Op::ShiftRight(is_signed), left, right),
            Operator::Less => self.less(is_signed, left, right),
            Operator::Greater => self.less(is_signed, right, left),
            Operator::Equal => self.equal(left, right),
            Operator::BitAnd => self.bitwise(Op::And, left, right),
            Operator::BitXor => self.bitwise(Op::Xor, left, right),
            Operator::BitOr => self.bitwise(Op::Or, left, right),
            Operator::LessEqual | Operator::GreaterEqual | Operator::NotEqual => {
                let opposite = if operator == Operator::LessEqual {
                    Operator::Greater
                } else if operator == Operator::NotEqual {
                    Operator::Equal
                } else {
                    Operator::Less
                };
                let holds = self.operate(opposite, is_signed, left, right);
                self.not(holds)
            }
        }
    }
}

fn quotient(is_signed: bool, is_remainder: bool, left: u64, right: u64, width: u8) -> u64 {
    let [a, b] = [left, right].map(|number| if is_signed { i128::from(signed(number, width)) } else { number.into() });
    (if is_remainder { a % b } else { a / b }) as u64
}
