//! Evaluates terms on a few fixed inputs. Most questions have the answer no, and one of these shows it.

use crate::ids::Expr;
use crate::rules::Rewriter;
use crate::terms::{Op, mask, signed};
use katdiff_core::input::deeper;
use katdiff_ir::IndexVec;

const LANES: usize = 12;

type Lanes = [u64; LANES];

#[derive(Default)]
pub(super) struct Simulation(IndexVec<Expr, Option<Box<Lanes>>>);

fn scramble(seed: u64, more: u64) -> u64 {
    let bits = (seed.rotate_left(23) ^ more).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 7
}

/// Small numbers make equalities and bounds hold now and then.
fn arbitrary(hash: u64, lane: usize) -> u64 {
    match lane % 4 {
        0 => hash % 2,
        1 => hash % 4,
        2 => (hash % 40).wrapping_sub(8),
        _ => hash % 5000,
    }
}

impl Simulation {
    /// Whether one of the inputs makes all the conditions hold.
    pub fn satisfies(&mut self, conditions: &[Expr], terms: &mut Rewriter) -> bool {
        let mut alive = [true; LANES];
        conditions.iter().all(|&cond| {
            alive.iter_mut().zip(self.lanes(cond, terms)).for_each(|(lane, bit)| *lane &= bit == 1);
            alive.contains(&true)
        })
    }

    fn lanes(&mut self, value: Expr, terms: &mut Rewriter) -> Lanes {
        if let Some(Some(known)) = self.0.get(value) {
            return **known;
        }
        let lanes = deeper(|| self.computed(value, terms))
            .map(|number| if terms.width(value) == 0 { number } else { number & mask(terms.width(value)) });
        self.0.resize(self.0.len().max(value.index() + 1), None);
        **self.0[value].insert(Box::new(lanes))
    }

    fn computed(&mut self, value: Expr, terms: &mut Rewriter) -> Lanes {
        let op = terms.op(value);
        match op {
            // No access faults but through a null pointer, which the solver knows too.
            Op::Faults => {
                return terms
                    .faulting(value)
                    .1
                    .map_or([0; LANES], |pointer| self.lanes(pointer, terms).map(|address| (address == 0).into()));
            }
            Op::Load(_) if let Some(opened) = terms.opened(value) => return self.lanes(opened, terms),
            // Memories that differ in form may be equal, so their stores must not show.
            Op::Store(_) => return self.lanes(terms.operand(value, 0), terms),
            _ => {}
        }
        let operands: Vec<Lanes> = terms.operands(value).iter().map(|&operand| self.lanes(operand, terms)).collect();
        let own = if operands.is_empty() { 64 } else { terms.width(terms.operand(value, 0)).max(1) };
        std::array::from_fn(|lane| {
            let (a, b) =
                (operands.first().map_or(0, |first| first[lane]), operands.last().map_or(0, |last| last[lane]));
            let number =
                |value: u64, is_signed: bool| if is_signed { i128::from(signed(value, own)) } else { value.into() };
            let hash = |seed: u64| {
                operands.iter().fold(scramble(seed, lane as u64), |hash, operand| scramble(hash, operand[lane]))
            };
            match op {
                Op::Constant(number) => number,
                Op::Symbol(id) if terms.width(value) == 0 => id.raw().into(),
                Op::Symbol(id) => arbitrary(hash(id.raw().into()), lane + id.index() % 2 * (lane / 4)),
                Op::Object(object) => terms.layout.address_of(object),
                Op::Sum => operands[1..]
                    .chunks(2)
                    .fold(a, |sum, pair| sum.wrapping_add(pair[0][lane].wrapping_mul(pair[1][lane]))),
                Op::Product => a.wrapping_mul(b),
                Op::And => a & b,
                Op::Or => a | b,
                Op::Xor => a ^ b,
                Op::Not => a ^ 1,
                Op::Divide(is_signed, false) => {
                    number(a, is_signed).checked_div(number(b, is_signed)).unwrap_or(0) as u64
                }
                Op::Divide(is_signed, true) => {
                    number(a, is_signed).checked_rem(number(b, is_signed)).unwrap_or(0) as u64
                }
                Op::ShiftLeft => a << b,
                Op::ShiftRight(is_signed) => (number(a, is_signed) >> b) as u64,
                Op::Extend(is_signed) => number(a, is_signed) as u64,
                Op::Less(is_signed) => (number(a, is_signed) < number(b, is_signed)).into(),
                Op::Truncate => a,
                Op::Equal => (a == b).into(),
                Op::Ite => {
                    if a == 1 {
                        operands[1][lane]
                    } else {
                        b
                    }
                }
                Op::Apply(id) => {
                    let meaning = terms.operations[id].meaning;
                    let numbers: Vec<u64> = operands.iter().map(|operand| operand[lane]).collect();
                    let unordered = || {
                        scramble(scramble(id.raw().into(), lane as u64), scramble(0, a).wrapping_add(scramble(0, b)))
                    };
                    meaning.exact(&numbers).unwrap_or_else(|| {
                        arbitrary(if meaning.commutes() { unordered() } else { hash(u64::from(id.raw()) << 32) }, lane)
                    })
                }
                Op::Load(_) | Op::Store(_) | Op::Faults => arbitrary(hash(u64::MAX), lane),
            }
        })
    }
}
