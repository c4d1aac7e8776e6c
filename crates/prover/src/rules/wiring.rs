//! One form for terms that only move bits. Machine code reads and writes a field with other widths, shifts and masks
//! than a text does, so each bit is traced to where it comes from.

use super::rewriter::{Rewrite, Rewriter};
use crate::ids::Expr;
use crate::terms::{Extent, Op, mask, signed};
use katdiff_core::input::deeper;

/// A term with more pieces than this stays as it is.
const MOST_PIECES: usize = 8;
const DEEPEST: u32 = 12;

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Term(Expr),
    /// A memory, and the address from which its bits are counted.
    Memory(Expr, Expr),
}

#[derive(Clone, Copy, PartialEq)]
enum Wire {
    Fixed(bool),
    From(Source, i128),
}

const ZERO: Wire = Wire::Fixed(false);

/// A bit of a bitwise operation, if it is one of the operands' or fixed.
fn joined(op: Op, left: Wire, right: Wire) -> Option<Wire> {
    match (op, left, right) {
        (Op::And, ZERO, _) | (Op::And, _, ZERO) => Some(ZERO),
        (Op::Or, one @ Wire::Fixed(true), _) | (Op::Or, _, one @ Wire::Fixed(true)) => Some(one),
        (Op::And, Wire::Fixed(true), other)
        | (Op::And, other, Wire::Fixed(true))
        | (_, ZERO, other)
        | (_, other, ZERO) => Some(other),
        _ => (left == right && matches!(op, Op::And | Op::Or)).then_some(left),
    }
}

impl Rewriter {
    fn wires(&mut self, value: Expr, depth: u32) -> Vec<Wire> {
        let own = (0..self.width(value).into()).map(|index| Wire::From(Source::Term(value), index));
        depth.checked_sub(1).and_then(|depth| self.traced(value, depth)).unwrap_or_else(|| own.collect())
    }

    /// Where each bit of a term comes from, or `None` if the term computes its bits and does not just move them.
    fn traced(&mut self, value: Expr, depth: u32) -> Option<Vec<Wire>> {
        let (op, width, operands) = (self.op(value), usize::from(self.width(value)), self.operands(value));
        let fixed = |number: u64| (0..width).map(move |index| Wire::Fixed(number >> index & 1 == 1));
        let filled = |mut wires: Vec<Wire>, is_signed: bool| {
            wires.resize(width, if is_signed { wires[wires.len() - 1] } else { ZERO });
            wires
        };
        match op {
            Op::Constant(number) => Some(fixed(number).collect()),
            Op::Truncate => Some(filled(self.wires(operands[0], depth), false)),
            Op::Extend(is_signed) => Some(filled(self.wires(operands[0], depth), is_signed)),
            Op::ShiftRight(is_signed) => {
                let count = self.known(operands[1])? as usize;
                Some(filled(self.wires(operands[0], depth).split_off(count), is_signed))
            }
            Op::And | Op::Or | Op::Xor
                if width > 1 && self.may_be_wired(operands[0]) | self.may_be_wired(operands[1]) =>
            {
                let pairs = self.wires(operands[0], depth).into_iter().zip(self.wires(operands[1], depth / 2));
                pairs.map(|(left, right)| joined(op, left, right)).collect()
            }
            Op::Sum => {
                let sum = self.linear(&[(value, 1)]);
                let mut wires: Vec<Wire> = fixed(sum.constant).collect();
                for (part, factor) in Some(sum.parts)
                    .filter(|parts| parts.len() <= MOST_PIECES && parts.iter().all(|part| part.1.is_power_of_two()))?
                {
                    for (wire, other) in wires[factor.ilog2() as usize..].iter_mut().zip(self.wires(part, depth / 2)) {
                        *wire = joined(op, *wire, other)?;
                    }
                }
                Some(wires)
            }
            Op::Ite => {
                let (cond, [then, otherwise]) = self.constant_ite(value)?;
                let opposite = self.not(cond);
                let [when, unless] = [cond, opposite].map(|holds| self.wires(holds, depth)[0]);
                let pairs = fixed(then).zip(fixed(otherwise));
                Some(
                    pairs
                        .map(|(own, other)| {
                            if own == other {
                                own
                            } else if other == ZERO {
                                when
                            } else {
                                unless
                            }
                        })
                        .collect(),
                )
            }
            Op::Load(Extent::Bytes(_)) => {
                let mut address = self.linear(&[(operands[1], 1)]);
                let offset = i128::from(signed(std::mem::take(&mut address.constant), self.pointer_bits()));
                let first = 8 * self.rank(offset, width as i128 / 8);
                let source = Source::Memory(operands[0], self.of_linear(&address, self.pointer_bits()));
                Some((first..first + width as i128).map(|index| Wire::From(source, index)).collect())
            }
            _ => None,
        }
    }

    /// Numbers the bytes of memory so that a loaded value has them in ascending order of significance. It gives the
    /// rank of the lowest of some bytes from their offset, and also their offset from that rank.
    fn rank(&self, offset: i128, bytes: i128) -> i128 {
        if self.target.byte_order == katdiff_ir::ByteOrder::Big { -offset - bytes } else { offset }
    }

    /// Whether some of its bits may be fixed.
    fn may_be_wired(&self, value: Expr) -> bool {
        matches!(self.op(value), Op::Constant(_) | Op::Extend(_) | Op::Sum | Op::ShiftRight(_) | Op::Ite)
    }

    /// Some bits of a source, as a term of that width.
    fn piece(&mut self, source: Source, first: i128, width: u8) -> Expr {
        let (value, first) = match source {
            Source::Term(value) => (value, first as u8),
            Source::Memory(memory, start) => {
                let (rank, first) = (first.div_euclid(8), first.rem_euclid(8) as u8);
                let bytes = (first + width).div_ceil(8);
                let offset = self.offset(self.rank(rank, bytes.into()) as u64);
                let address = self.add(start, offset);
                (self.load(memory, address, Extent::Bytes(bytes)), first)
            }
        };
        // The bits above do not matter, however wide the term was computed.
        let low = if matches!(self.op(value), Op::Load(_)) { value } else { self.truncate(value, first + width) };
        let (key, count) = (Rewrite::Piece(low, first, width), self.constant(first.into(), 6));
        if self.width(low) == width {
            return low;
        }
        if let Some(&known) = self.memo.get(&key) {
            return known;
        }
        let wide = if first == 0 { low } else { self.extend(low, false, 64) };
        let shifted = if first == 0 { low } else { self.node(Op::ShiftRight(false), 64, &[wide, count]) };
        let plain = self.node(Op::Truncate, width, &[shifted]);
        // Tracing may lead back to this piece, or on through ever new ones.
        self.memo.insert(key, plain);
        self.open_pieces += 1;
        let above = |this: &mut Self, wires: Vec<Wire>| deeper(|| this.of_wires(&wires[first.into()..], usize::MAX));
        let piece = match self.op(low) {
            _ if self.open_pieces > 2 * DEEPEST => None,
            Op::Ite if self.constant_ite(low).is_none() => {
                let [then, otherwise] = [1, 2].map(|arm| {
                    let wires = self.wires(self.operand(low, arm), DEEPEST);
                    above(self, wires)
                });
                then.zip(otherwise).map(|(then, otherwise)| self.ite(self.operand(low, 0), then, otherwise))
            }
            // What was loaded or cut may have turned out to be made of others.
            op if !matches!(op, Op::Load(_)) && source != Source::Term(low) => {
                self.traced(low, DEEPEST).and_then(|wires| above(self, wires))
            }
            _ => None,
        };
        self.open_pieces -= 1;
        self.memo.insert(key, piece.unwrap_or(plain));
        piece.unwrap_or(plain)
    }

    fn of_wires(&mut self, wires: &[Wire], most_pieces: usize) -> Option<Expr> {
        let (width, mut constant, mut runs, mut at) = (wires.len() as u8, 0, Vec::new(), 0);
        while let Some(&wire) = wires.get(at) {
            let Wire::From(source, first) = wire else {
                (constant, at) = (constant | u64::from(wire != ZERO) << at, at + 1);
                continue;
            };
            let longest = 64 - if let Source::Memory(..) = source { first.rem_euclid(8) as usize } else { 0 };
            let length = wires[at..]
                .iter()
                .zip(first..)
                .take(longest)
                .take_while(|&(&wire, index)| wire == Wire::From(source, index))
                .count();
            let signs = wires[at + length..].iter().take_while(|&&wire| wire == wires[at + length - 1]).count();
            runs.push((at, source, first, length as u8, signs as u8));
            at += length + signs;
        }
        (runs.len() <= most_pieces).then_some(())?;
        let mut parts = vec![(self.constant(constant & mask(width), width), 1)];
        for (at, source, first, length, signs) in runs {
            let piece = match source {
                // What is shifted out at the top needs no mask.
                Source::Term(value)
                    if first == 0 && at + usize::from(length) == wires.len() && self.width(value) >= width =>
                {
                    self.truncate(value, width)
                }
                _ => self.piece(source, first, length),
            };
            let piece = if signs > 0 { self.resize(piece, true, length + signs) } else { piece };
            parts.push((self.extend(piece, false, width), 1 << at));
        }
        Some(self.sum(&parts))
    }

    /// The normal form of a new term that only moves bits. It applies only against machine code.
    pub(super) fn rewired(&mut self, value: Expr) -> Expr {
        let key = Rewrite::Wiring(value);
        if !self.is_machine() || self.mentions_slot(value) {
            return value;
        }
        if let Some(&known) = self.memo.get(&key) {
            return known;
        }
        // Building the normal form may come back to this term, which then stays as it is.
        self.memo.insert(key, value);
        let form = self
            .traced(value, DEEPEST)
            .and_then(|wires| deeper(|| self.of_wires(&wires, MOST_PIECES)))
            .unwrap_or(value);
        self.memo.insert(key, form);
        form
    }
}
