//! Circuits for arithmetic, on words whose lowest bit comes first.

use katdiff_core::Guard;
use katdiff_core::formula::Formula;

pub(crate) type Word = Vec<Guard>;

#[derive(Default)]
pub(crate) struct Bits(pub Formula);

pub(super) fn constant(number: u64, width: u8) -> Word {
    (0..width).map(|bit| if number >> bit & 1 == 1 { Guard::TRUE } else { Guard::FALSE }).collect()
}

impl Bits {
    pub fn and(&mut self, left: Guard, right: Guard) -> Guard {
        self.0.and(left, right)
    }

    pub fn or(&mut self, left: Guard, right: Guard) -> Guard {
        !self.and(!left, !right)
    }

    pub fn pick(&mut self, cond: Guard, then: Guard, otherwise: Guard) -> Guard {
        if then == otherwise {
            return then;
        }
        let arms = [self.and(cond, then), self.and(!cond, otherwise)];
        self.or(arms[0], arms[1])
    }

    pub fn xor(&mut self, left: Guard, right: Guard) -> Guard {
        let plain = |guard: Guard| if guard.is_negated() { !guard } else { guard };
        let (low, high) = (plain(left).min(plain(right)), plain(left).max(plain(right)));
        let result = self.pick(low, !high, high);
        if left.is_negated() == right.is_negated() { result } else { !result }
    }

    pub fn ite(&mut self, cond: Guard, then: &[Guard], otherwise: &[Guard]) -> Word {
        then.iter().zip(otherwise).map(|(&a, &b)| self.pick(cond, a, b)).collect()
    }

    pub fn equal(&mut self, left: &[Guard], right: &[Guard]) -> Guard {
        left.iter().zip(right).fold(Guard::TRUE, |all, (&a, &b)| {
            let differs = self.xor(a, b);
            self.and(all, !differs)
        })
    }

    pub fn less(&mut self, is_signed: bool, left: &[Guard], right: &[Guard]) -> Guard {
        left.iter().zip(right).enumerate().fold(Guard::FALSE, |below, (index, (&a, &b))| {
            let (a, b) = if is_signed && index + 1 == left.len() { (b, a) } else { (a, b) };
            let (is_less, may_be_equal) = (self.and(!a, b), self.or(!a, b));
            let stays = self.and(may_be_equal, below);
            self.or(is_less, stays)
        })
    }

    /// Subtracts where `subtracts` holds.
    pub fn add(&mut self, left: &[Guard], right: &[Guard], subtracts: Guard) -> Word {
        let mut carry = subtracts;
        let bits = left.iter().zip(right).map(|(&a, &b)| {
            let b = self.xor(b, subtracts);
            let differs = self.xor(a, b);
            let sum = self.xor(differs, carry);
            let (both, passed) = (self.and(a, b), self.and(differs, carry));
            carry = self.or(both, passed);
            sum
        });
        bits.collect()
    }

    pub fn multiply(&mut self, left: &[Guard], right: &[Guard]) -> Word {
        let mut product = constant(0, left.len() as u8);
        for (shift, &bit) in right.iter().enumerate().filter(|each| *each.1 != Guard::FALSE) {
            let row: Word = left[..left.len() - shift].iter().map(|&each| self.and(each, bit)).collect();
            let high = self.add(&product[shift..], &row, Guard::FALSE);
            product[shift..].copy_from_slice(&high);
        }
        product
    }

    pub fn divide(&mut self, is_signed: bool, is_remainder: bool, left: &[Guard], right: &[Guard]) -> Word {
        let (width, zero) = (left.len(), constant(0, left.len() as u8));
        let signs = [left, right].map(|word| if is_signed { word[width - 1] } else { Guard::FALSE });
        let (dividend, mut divisor) = (self.add(&zero, left, signs[0]), self.add(&zero, right, signs[1]));
        divisor.push(Guard::FALSE);
        let (mut quotient, mut rest) = (zero.clone(), zero.clone());
        for index in (0..width).rev() {
            rest.insert(0, dividend[index]);
            quotient[index] = !self.less(false, &rest, &divisor);
            let reduced = self.add(&rest, &divisor, Guard::TRUE);
            rest = self.ite(quotient[index], &reduced[..width], &rest);
        }
        let is_negative = if is_remainder { signs[0] } else { self.xor(signs[0], signs[1]) };
        self.add(&zero, if is_remainder { &rest } else { &quotient }, is_negative)
    }

    /// `fill` is `None` for a shift to the left.
    pub fn shift(&mut self, value: &[Guard], count: &[Guard], fill: Option<Guard>) -> Word {
        count.iter().enumerate().fold(value.to_vec(), |word, (power, &bit)| {
            let moved = (0..word.len()).map(|index| match fill {
                Some(fill) => word.get(index + (1 << power)).copied().unwrap_or(fill),
                None => index.checked_sub(1 << power).map_or(Guard::FALSE, |from| word[from]),
            });
            self.ite(bit, &moved.collect::<Word>(), &word)
        })
    }

    /// Whether one IEEE number is less than another, and whether they are equal.
    pub fn compare_floats(&mut self, left: &[Guard], right: &[Guard]) -> (Guard, Guard) {
        let top = left.len() - 1;
        let infinity = constant(if top == 31 { 0x7f80_0000 } else { 0x7ff0 << 48 }, top as u8);
        let [(a, is_nan), (b, is_other_nan)] = [left, right].map(|word| {
            let size = [&word[..top], &[Guard::FALSE]].concat();
            (self.add(&constant(0, top as u8 + 1), &size, word[top]), self.less(false, &infinity, &word[..top]))
        });
        let (are_numbers, is_less, is_equal) =
            (self.and(!is_nan, !is_other_nan), self.less(true, &a, &b), self.equal(&a, &b));
        (self.and(are_numbers, is_less), self.and(are_numbers, is_equal))
    }
}
