//! Truth values, comparisons and ites.

use super::rewriter::{Rewrite, Rewriter};
use crate::ids::Expr;
use crate::terms::{Linear, Op, mask, range, signed};
use katdiff_core::input::deeper;
use katdiff_ir::code::Storage;

impl Rewriter {
    pub fn truth(holds: bool) -> Expr {
        if holds { Expr::TRUE } else { Expr::FALSE }
    }

    pub fn not(&mut self, value: Expr) -> Expr {
        match self.op(value) {
            Op::Constant(bit) => Rewriter::truth(bit == 0),
            Op::Not => self.operand(value, 0),
            _ => self.node(Op::Not, 1, &[value]),
        }
    }

    pub fn are_opposite(&self, left: Expr, right: Expr) -> bool {
        left != right && self.literal(left).0 == self.literal(right).0
    }

    pub fn and(&mut self, left: Expr, right: Expr) -> Expr {
        let (low, high) = (left.min(right), left.max(right));
        if low == Expr::FALSE || self.are_opposite(low, high) {
            return Expr::FALSE;
        }
        if low == Expr::TRUE || low == high {
            return high;
        }
        let (inner, is_plain) = self.literal(high);
        if self.op(inner) == Op::And {
            let [a, b] = [0, 1].map(|index| self.operand(inner, index));
            if self.are_opposite(low, a) || self.are_opposite(low, b) {
                return if is_plain { Expr::FALSE } else { low };
            }
            if low == a || low == b {
                let other = self.not(if low == a { b } else { a });
                return if is_plain { high } else { deeper(|| self.and(low, other)) };
            }
            // The two arms of a branch that meet again add up to what led to the branch.
            if let (first, false) = self.literal(low)
                && !is_plain
                && self.op(first) == Op::And
            {
                let [c, d] = [0, 1].map(|index| self.operand(first, index));
                let ways = [(a, b, c, d), (a, b, d, c), (b, a, c, d), (b, a, d, c)];
                if let Some(way) = ways.into_iter().find(|way| way.0 == way.2 && self.are_opposite(way.1, way.3)) {
                    return self.not(way.0);
                }
            }
        }
        self.node(Op::And, 1, &[low, high])
    }

    pub fn or(&mut self, left: Expr, right: Expr) -> Expr {
        let [left, right] = [left, right].map(|operand| self.not(operand));
        let neither = self.and(left, right);
        self.not(neither)
    }

    pub fn all(&mut self, values: impl IntoIterator<Item = Expr>) -> Expr {
        values.into_iter().fold(Expr::TRUE, |all, value| self.and(all, value))
    }

    pub fn any(&mut self, values: impl IntoIterator<Item = Expr>) -> Expr {
        values.into_iter().fold(Expr::FALSE, |any, value| self.or(any, value))
    }

    pub fn ite(&mut self, cond: Expr, then: Expr, otherwise: Expr) -> Expr {
        let arm = |this: &Self, value, index| {
            if this.op(value) == Op::Ite && this.operand(value, 0) == cond { this.operand(value, index) } else { value }
        };
        let (then, otherwise) = (arm(self, then, 1), arm(self, otherwise, 2));
        match self.op(cond) {
            Op::Constant(bit) => {
                if bit == 1 {
                    then
                } else {
                    otherwise
                }
            }
            Op::Not => self.ite(self.operand(cond, 0), otherwise, then),
            _ if then == otherwise => then,
            _ if self.width(then) == 1 => {
                let negated = self.not(cond);
                let arms = [self.and(cond, then), self.and(negated, otherwise)];
                self.any(arms)
            }
            // A flag that is set on several paths is one truth value.
            _ if let Some((numbers, [first, second])) = self.two_numbers(then, otherwise) => {
                let (holds, width) = (self.ite(cond, first, second), self.width(then));
                let ((holds, is_plain), arms) =
                    (self.literal(holds), numbers.map(|number| self.constant(number, width)));
                match self.known(holds) {
                    Some(bit) => arms[1 - bit as usize],
                    None => {
                        self.node(Op::Ite, width, &[holds, arms[usize::from(!is_plain)], arms[usize::from(is_plain)]])
                    }
                }
            }
            _ if let Some(narrow) = self.filled_width(&[then, otherwise]) => {
                let [first, second] = [then, otherwise].map(|arm| self.truncate(arm, narrow));
                let chosen = deeper(|| self.ite(cond, first, second));
                self.extend(chosen, false, self.width(then))
            }
            _ => self.node(Op::Ite, self.width(then), &[cond, then, otherwise]),
        }
    }

    /// Machine code keeps narrow values in wide registers. This is the width above which all these terms have only
    /// zeros, if one of them is extended from it. It is `None` for other code.
    pub fn filled_width(&self, values: &[Expr]) -> Option<u8> {
        let inner = |&value: &Expr| (self.op(value) == Op::Extend(false)).then(|| self.width(self.operand(value, 0)));
        let extended = values.iter().filter(|_| self.is_machine()).filter_map(inner).max()?;
        let numbers = |&value: &Expr| self.known(value).or(self.constant_ite(value).map(|(_, arms)| arms[0] | arms[1]));
        let bits = values
            .iter()
            .filter(|value| inner(value).is_none())
            .try_fold(0, |all, value| Some(all | numbers(value)?))?;
        [8, 16, 32].into_iter().find(|&width| extended <= width && bits >> width == 0 && width < self.width(values[0]))
    }

    /// If both terms only take the same two values, gives those, and for each term when it takes the first.
    fn two_numbers(&mut self, left: Expr, right: Expr) -> Option<([u64; 2], [Expr; 2])> {
        let numbers = self.constant_ite(left).or(self.constant_ite(right))?.1;
        let mut is_first = |value: Expr| match (self.known(value), self.constant_ite(value)) {
            (Some(number), _) if numbers.contains(&number) => Some(Rewriter::truth(number == numbers[0])),
            (_, Some((cond, own))) if own == numbers => Some(cond),
            (_, Some((cond, own))) if own == [numbers[1], numbers[0]] => Some(self.not(cond)),
            _ => None,
        };
        Some((numbers, [is_first(left)?, is_first(right)?]))
    }

    /// Compares each arm of an ite with a constant, if one arm then has a known answer.
    fn on_arms(&mut self, op: Op, choice: Expr, constant: Expr) -> Option<Expr> {
        (self.op(choice) == Op::Ite && [1, 2].iter().any(|&index| self.known(self.operand(choice, index)).is_some()))
            .then_some(())?;
        if let Some(&known) = self.memo.get(&Rewrite::ComparedArms(op, choice, constant)) {
            return Some(known);
        }
        let [then, otherwise] =
            [1, 2].map(|index| deeper(|| self.rebuild(op, 1, &[self.operand(choice, index), constant])));
        let result = self.ite(self.operand(choice, 0), then, otherwise);
        Some(*self.memo.entry(Rewrite::ComparedArms(op, choice, constant)).or_insert(result))
    }

    /// Both terms without their extensions, if they have the same.
    fn narrowed(&self, left: Expr, right: Expr) -> Option<(bool, Expr, Expr)> {
        let (Op::Extend(is_signed), true) = (self.op(left), self.op(left) == self.op(right)) else { return None };
        let [a, b] = [left, right].map(|operand| self.operand(operand, 0));
        (self.width(a) == self.width(b)).then_some((is_signed, a, b))
    }

    pub fn equal(&mut self, left: Expr, right: Expr) -> Expr {
        let width = self.width(left);
        if left == right {
            return Expr::TRUE;
        }
        if width == 1 {
            let negated = self.not(left);
            return self.ite(right, left, negated);
        }
        let mut difference = self.linear(&[(left, 1), (right, u64::MAX)]);
        if difference.parts.first().is_some_and(|first| signed(first.1, width) < 0) {
            difference = self.linear(&[(right, 1), (left, u64::MAX)]);
        }
        let Linear { constant, parts } = difference;
        let (left, right) = match parts[..] {
            [] => return Rewriter::truth(constant == 0),
            [(only, 1)] => return self.equals_number(only, constant.wrapping_neg() & mask(width)),
            [(a, 1), (b, minus_one)] if minus_one == mask(width) && constant == 0 => match self.narrowed(a, b) {
                Some((_, a, b)) => return self.equal(a, b),
                // What the caller gave cannot point to a local.
                None if self.is_parameter(a) && self.is_slot(b) || self.is_slot(a) && self.is_parameter(b) => {
                    return Expr::FALSE;
                }
                None => (a, b),
            },
            _ => (self.of_linear(&Linear { constant: 0, parts }, width), self.constant(constant.wrapping_neg(), width)),
        };
        self.node(Op::Equal, 1, &[left, right])
    }

    pub fn equals_number(&mut self, value: Expr, number: u64) -> Expr {
        let constant = self.constant(number, self.width(value));
        match self.op(value) {
            Op::Constant(_) | Op::Sum if self.linear(&[(value, 1)]).parts != [(value, 1)] => {
                self.equal(value, constant)
            }
            _ if self.width(value) == 1 => self.equal(value, constant),
            Op::Extend(is_signed) => {
                let inner = self.operand(value, 0);
                let narrow = self.truncate(constant, self.width(inner));
                if self.extend(narrow, is_signed, self.width(value)) == constant {
                    self.equal(inner, narrow)
                } else {
                    Expr::FALSE
                }
            }
            Op::Object(object)
                if number == 0 && matches!(self.objects[object], Storage::Slot(_) | Storage::Constant(Some(_))) =>
            {
                Expr::FALSE
            }
            _ => {
                self.on_arms(Op::Equal, value, constant).unwrap_or_else(|| self.node(Op::Equal, 1, &[value, constant]))
            }
        }
    }

    pub fn is_nonzero(&mut self, value: Expr) -> Expr {
        let is_zero = self.equals_number(value, 0);
        self.not(is_zero)
    }

    pub fn less(&mut self, is_signed: bool, left: Expr, right: Expr) -> Expr {
        let width = self.width(left);
        let number = |value: u64, width: u8, is_signed: bool| {
            if is_signed { i128::from(signed(value, width)) } else { value.into() }
        };

        match [left, right].map(|operand| self.known(operand).map(|value| number(value, width, is_signed))) {
            _ if left == right => Expr::FALSE,
            [Some(a), Some(b)] => Rewriter::truth(a < b),
            [Some(a), _] if a == range(width, is_signed)[1] => Expr::FALSE,
            [Some(a), _] => {
                let next = self.constant((a + 1) as u64, width);
                let is_below = self.less(is_signed, right, next);
                self.not(is_below)
            }
            [_, Some(bound)] => {
                let (inner, sign) = match self.op(left) {
                    Op::Extend(own) if is_signed || !own => (self.operand(left, 0), own),
                    _ => (left, is_signed),
                };
                let ([least, greatest], constant) =
                    (range(self.width(inner), sign), self.constant(bound as u64, self.width(inner)));
                match () {
                    _ if bound <= least || bound > greatest => Rewriter::truth(bound > greatest),
                    _ if bound == least + 1 => self.equals_number(inner, least as u64 & mask(self.width(inner))),
                    _ => self
                        .on_arms(Op::Less(sign), inner, constant)
                        .unwrap_or_else(|| self.node(Op::Less(sign), 1, &[inner, constant])),
                }
            }
            _ => match self.narrowed(left, right) {
                Some((own, a, b)) => self.less(own && is_signed, a, b),
                None => self.node(Op::Less(is_signed), 1, &[left, right]),
            },
        }
    }
}
