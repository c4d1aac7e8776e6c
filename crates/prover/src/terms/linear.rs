//! Reads sums as linear forms, in which the order and grouping of the summands do not matter.

use super::table::{Op, TermTable, mask};
use crate::ids::Expr;

/// A longer sum counts as one term in the next, so that a long chain of additions stays linear.
const MOST_SUMMANDS: usize = 24;

/// A constant, and terms in ascending order with their coefficients.
#[derive(Default)]
pub(crate) struct Linear {
    pub constant: u64,
    pub parts: Vec<(Expr, u64)>,
}

impl TermTable {
    /// The linear form of a sum of multiples of terms, which must have one width.
    pub fn linear(&self, multiples: &[(Expr, u64)]) -> Linear {
        let (mut sum, width) = (Linear::default(), multiples.first().map_or(64, |first| self.width(first.0)));
        for &(value, factor) in multiples {
            match (self.op(value), self.operands(value)) {
                (Op::Constant(number), _) => sum.constant = sum.constant.wrapping_add(number.wrapping_mul(factor)),
                (Op::Sum, operands) if operands.len() <= 2 * MOST_SUMMANDS => {
                    let scaled = |coefficient: Expr| self.known(coefficient).unwrap_or(0).wrapping_mul(factor);
                    sum.constant = sum.constant.wrapping_add(scaled(operands[0]));
                    sum.parts.extend(operands[1..].chunks(2).map(|pair| (pair[1], scaled(pair[0]))));
                }
                _ => sum.parts.push((value, factor)),
            }
        }
        sum.parts.sort_unstable();
        sum.parts.dedup_by(|next, last| {
            last.1 = last.1.wrapping_add(if next.0 == last.0 { next.1 } else { 0 });
            next.0 == last.0
        });
        sum.parts.retain_mut(|part| {
            part.1 &= mask(width);
            part.1 != 0
        });
        Linear { constant: sum.constant & mask(width), ..sum }
    }
}
