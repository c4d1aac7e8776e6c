//! Builds a term again from other operands.

use super::rewriter::Rewriter;
use crate::ids::Expr;
use crate::terms::Op;
use katdiff_core::input::deeper;
use rustc_hash::FxHashMap;

impl Rewriter {
    pub(super) fn rebuild(&mut self, op: Op, width: u8, operands: &[Expr]) -> Expr {
        match (op, operands) {
            (Op::Sum, [constant, rest @ ..]) => {
                let multiples = rest.chunks(2).map(|pair| (pair[1], self.known(pair[0]).unwrap_or(0)));
                self.sum(&multiples.chain([(*constant, 1)]).collect::<Vec<_>>())
            }
            (Op::Product, &[left, right]) if width == 1 => self.and(left, right),
            (Op::Product, &[left, right]) => self.multiply(left, right),
            (Op::And | Op::Or | Op::Xor, &[left, right]) => self.bitwise(op, left, right),
            (Op::Not, &[only]) => self.not(only),
            (Op::Divide(is_signed, is_remainder), &[left, right]) => self.divide(is_signed, is_remainder, left, right),
            (Op::ShiftLeft | Op::ShiftRight(_), &[value, count]) => self.shift(op, value, count),
            (Op::Extend(is_signed), &[only]) => self.extend(only, is_signed, width),
            (Op::Less(is_signed), &[left, right]) => self.less(is_signed, left, right),
            (Op::Truncate, &[only]) => self.truncate(only, width),
            (Op::Equal, &[left, right]) => self.equal(left, right),
            (Op::Ite, &[cond, then, otherwise]) => self.ite(cond, then, otherwise),
            (Op::Apply(operation), _) => self.apply(operation, width, operands),
            (Op::Load(extent), &[memory, address]) => self.load(memory, address, extent),
            (Op::Store(extent), &[memory, address, value]) => self.store(memory, address, extent, value),
            _ => self.node(op, width, operands),
        }
    }

    /// Replaces the keys of `replaced` by its values, all at once, and adds the results to it. `oldest` is the least
    /// of the keys, so that no older term can contain one.
    pub fn substitute(&mut self, value: Expr, oldest: Expr, replaced: &mut FxHashMap<Expr, Expr>) -> Expr {
        if value < oldest {
            return value;
        }
        if let Some(&known) = replaced.get(&value) {
            return known;
        }
        let old = self.operands(value);
        let new: Vec<Expr> = old.iter().map(|&operand| deeper(|| self.substitute(operand, oldest, replaced))).collect();
        let result = if new[..] == old[..] { value } else { self.rebuild(self.op(value), self.width(value), &new) };
        *replaced.entry(value).or_insert(result)
    }

    /// The condition of the latest ite that only one of two terms has.
    pub fn diverging_condition(&self, left: Expr, right: Expr) -> Option<Expr> {
        const FURTHEST: usize = 2000;
        let (mut pending, mut own) = (std::collections::BTreeMap::from([(left, 1u8), (right, 2)]), 2usize);
        for _ in 0..FURTHEST {
            let (value, sides) = pending.pop_last().filter(|_| own > 0)?;
            own -= usize::from(sides != 3);
            if sides != 3 && self.op(value) == Op::Ite {
                return Some(self.operand(value, 0));
            }
            for &operand in self.operands(value).iter() {
                let known = pending.entry(operand).or_insert(0);
                own = own + usize::from(*known | sides != 3) - usize::from(matches!(*known, 1 | 2));
                *known |= sides;
            }
        }
        None
    }

    pub fn conditions_of_equality(&mut self, left: Expr, right: Expr) -> Vec<Expr> {
        if self.width(left) == 0 { self.same_memory(left, right) } else { vec![self.equal(left, right)] }
    }
}
