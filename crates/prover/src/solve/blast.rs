//! Turns terms into circuits.

use super::bits::{Bits, Word, constant};
use crate::ids::Expr;
use crate::rules::Rewriter;
use crate::terms::{Extent, Op, SymbolKind, alias, mask, signed};
use katdiff_core::formula::{Model, Search};
use katdiff_core::input::deeper;
use katdiff_core::{Budget, Guard, Reason, Replay};
use katdiff_ir::{Meaning, Operator};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A search may have about this many conflicts times gates.
const SEARCH_EFFORT: usize = 4_000_000;
/// Each term without a meaning is compared with this many earlier ones of its kind.
const MOST_PEERS: usize = 12;

/// How much is known of loads, products and operations without a model.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Depth {
    /// Not even comparisons have a meaning.
    Boolean,
    /// Each such term is an unknown of its own.
    Shallow,
    /// Equal operands give equal results, and a load sees the stores before it.
    Congruent,
    /// Products and quotients are computed too.
    Exact,
}

type Summands = Vec<(Expr, u64)>;

pub(crate) struct Blaster<'a> {
    pub terms: &'a mut Rewriter,
    pub bits: Bits,
    depth: Depth,
    /// Past this many gates, terms that are still to come get no meaning.
    most_gates: usize,
    words: FxHashMap<Expr, Rc<[Guard]>>,
    /// The terms that became unknowns, in order.
    pub unknowns: Vec<Expr>,
    peers: FxHashMap<(Op, u8, Option<Expr>), Vec<Expr>>,
    /// By memory and by the parts of an address that are not constant, the bytes that loads of any widths share.
    bytes: FxHashMap<(Expr, Summands), FxHashMap<u64, Word>>,
    /// What must hold besides the question.
    pub lemmas: Vec<Guard>,
}

impl<'a> Blaster<'a> {
    pub fn new(terms: &'a mut Rewriter, depth: Depth, most_gates: usize) -> Self {
        let (bits, words, unknowns, peers, bytes, lemmas) = Default::default();
        Blaster { terms, bits, depth, most_gates, words, unknowns, peers, bytes, lemmas }
    }

    fn guards(&mut self, conditions: &[Expr]) -> Vec<Guard> {
        let guards: Vec<Guard> = conditions.iter().map(|&cond| self.word(cond)[0]).collect();
        [&guards[..], &self.lemmas].concat()
    }

    pub fn search(&mut self, conditions: &[Expr], budget: &Budget) -> Result<Search, Reason> {
        let (guards, conflicts) =
            (self.guards(conditions), (SEARCH_EFFORT / self.bits.0.size()).clamp(60, 5000) as u32);
        self.bits.0.search(&guards, conflicts, budget)
    }

    /// Whether it shows that the conditions cannot all hold.
    pub fn refutes(&mut self, conditions: &[Expr], budget: &Budget) -> Result<bool, Reason> {
        let guards = self.guards(conditions);
        Ok(!self.bits.0.plainly_hold(&guards) && matches!(self.search(conditions, budget)?, Search::Impossible))
    }

    /// About how long its searches took, in the time of one gate.
    pub fn work(&self) -> usize {
        100 + self.bits.0.size() + self.bits.0.propagations() as usize / 12
    }

    /// The value of a term that has become a circuit.
    pub fn value(&self, term: Expr, model: &Model) -> Option<u64> {
        Some(self.words.get(&term)?.iter().rev().fold(0, |number, &bit| number << 1 | u64::from(model.holds(bit))))
    }

    pub fn word(&mut self, value: Expr) -> Rc<[Guard]> {
        if let Some(known) = self.words.get(&value) {
            return known.clone();
        }
        let word: Rc<[Guard]> = deeper(|| self.circuit(value)).into();
        self.words.insert(value, word.clone());
        word
    }

    fn circuit(&mut self, value: Expr) -> Word {
        let (op, width, operands) = (self.terms.op(value), self.terms.width(value), self.terms.operands(value));
        let meaning = if let Op::Apply(id) = op { Some(self.terms.operations[id].meaning) } else { None };
        match op {
            Op::Constant(number) => return constant(number, width),
            Op::Object(object) if self.terms.is_guessing => {
                return constant(self.terms.layout.address_of(object), width);
            }
            _ if self.depth == Depth::Boolean && !matches!(op, Op::And | Op::Not) => return self.unknown(value),
            Op::Faults => return vec![self.faults(value)],
            _ if self.bits.0.size() > self.most_gates => return (0..width).map(|_| self.bits.0.test()).collect(),
            Op::Load(_)
                if self.depth > Depth::Shallow
                    && let Some(opened) = self.terms.opened(value) =>
            {
                return self.word(opened).to_vec();
            }
            Op::Apply(_) if matches!(meaning, Some(Meaning::Float(operator, _)) if operator.compares()) => {}
            Op::Symbol(_) | Op::Object(_) | Op::Load(_) | Op::Apply(_) | Op::Store(_) => return self.unknown(value),
            Op::Product | Op::Divide(..) if self.depth < Depth::Exact => return self.unknown(value),
            Op::Sum => return self.sum(&operands, width),
            _ => {}
        }
        let words: Vec<Rc<[Guard]>> = operands.iter().map(|&operand| self.word(operand)).collect();
        let (bits, a, b) = (&mut self.bits, &words[0], &words[words.len() - 1]);
        let mut each =
            |gate: fn(&mut Bits, Guard, Guard) -> Guard| a.iter().zip(&**b).map(|(&x, &y)| gate(bits, x, y)).collect();
        match op {
            Op::And => each(Bits::and),
            Op::Or => each(Bits::or),
            Op::Xor => each(Bits::xor),
            Op::Not => vec![!a[0]],
            Op::Product => bits.multiply(a, b),
            Op::Divide(is_signed, is_remainder) => bits.divide(is_signed, is_remainder, a, b),
            Op::ShiftLeft => bits.shift(a, b, None),
            Op::ShiftRight(is_signed) => bits.shift(a, b, Some(if is_signed { a[a.len() - 1] } else { Guard::FALSE })),
            Op::Extend(is_signed) => (0..width.into())
                .map(|index| a.get(index).copied().unwrap_or(if is_signed { a[a.len() - 1] } else { Guard::FALSE }))
                .collect(),
            Op::Truncate => a[..width.into()].into(),
            Op::Less(is_signed) => vec![bits.less(is_signed, a, b)],
            Op::Equal => vec![bits.equal(a, b)],
            Op::Ite => bits.ite(a[0], &words[1], b),
            _ => match (bits.compare_floats(a, b), meaning) {
                ((is_less, _), Some(Meaning::Float(Operator::Less, _))) => vec![is_less],
                ((_, is_equal), Some(Meaning::Float(Operator::Equal, _))) => vec![is_equal],
                ((is_less, is_equal), _) => vec![bits.or(is_less, is_equal)],
            },
        }
    }

    fn sum(&mut self, operands: &[Expr], width: u8) -> Word {
        let mut total = constant(0, width);
        for pair in operands[1..].chunks(2) {
            let factor = signed(self.terms.known(pair[0]).unwrap_or(0), width);
            let word = self.word(pair[1]);
            let multiple = self.bits.multiply(&word, &constant(factor.unsigned_abs() & mask(width), width));
            total = self.bits.add(&total, &multiple, if factor < 0 { Guard::TRUE } else { Guard::FALSE });
        }
        let rest = self.word(operands[0]);
        self.bits.add(&total, &rest, Guard::FALSE)
    }

    fn unknown(&mut self, value: Expr) -> Word {
        let (op, width, operands) = (self.terms.op(value), self.terms.width(value), self.terms.operands(value));
        // The solver's first guess is false, which for a setting should be this machine's answer.
        let is_flipped = matches!(op, Op::Symbol(id) if matches!(self.terms.symbols[id], SymbolKind::Setting(_, true)));
        let mut word: Word =
            (0..width).map(|_| if is_flipped { !self.bits.0.test() } else { self.bits.0.test() }).collect();
        if let Op::Load(Extent::Bytes(size)) = op {
            let (address, target) = (self.terms.linear(&[(operands[1], 1)]), self.terms.target);
            let bytes = self.bytes.entry((operands[0], address.parts)).or_default();
            for (rank, byte) in (0..).zip(word.chunks_mut(8)) {
                let offset = target.byte_order.significance(rank, 1, size.into()) as u64;
                let known = bytes
                    .entry(target.pointer().convert(address.constant.wrapping_add(offset)))
                    .or_insert_with(|| byte.into());
                byte.copy_from_slice(known);
            }
        }
        self.unknowns.push(value);
        if self.depth <= Depth::Shallow || operands.is_empty() {
            return word;
        }
        self.words.insert(value, word.clone().into());
        let memory = operands
            .iter()
            .copied()
            .find(|&operand| self.terms.width(operand) == 0)
            .filter(|_| matches!(op, Op::Load(_)));
        let peers = self.peers.entry((op, width, memory)).or_default();
        let latest: Vec<Expr> = peers
            .iter()
            .rev()
            .take(if self.terms.is_guessing { 4 * MOST_PEERS } else { MOST_PEERS })
            .copied()
            .collect();
        peers.push(value);
        let commutes = op == Op::Product || matches!(op, Op::Apply(id) if self.terms.operations[id].meaning.commutes());
        for peer in latest {
            let mut others = self.terms.operands(peer).to_vec();
            for _ in 0..=usize::from(commutes) {
                let are_equal = self.same_operands(&operands, &others);
                if are_equal != Guard::FALSE {
                    let other = self.word(peer);
                    let agree = self.bits.equal(&word, &other);
                    self.lemmas.push(self.bits.or(!are_equal, agree));
                }
                others.reverse();
            }
        }
        word
    }

    fn same_operands(&mut self, left: &[Expr], right: &[Expr]) -> Guard {
        if left.len() != right.len()
            || left.iter().zip(right).any(|(&a, &b)| self.terms.width(a) != self.terms.width(b))
        {
            return Guard::FALSE;
        }
        let mut conditions = Vec::new();
        for (&a, &b) in left.iter().zip(right).filter(|pair| pair.0 != pair.1) {
            conditions.extend(self.terms.conditions_of_equality(a, b));
        }
        if conditions.contains(&Expr::FALSE) {
            return Guard::FALSE;
        }
        conditions.into_iter().fold(Guard::TRUE, |all, condition| {
            let holds = self.word(condition)[0];
            self.bits.and(all, holds)
        })
    }

    /// An access through a null pointer certainly faults.
    fn faults(&mut self, value: Expr) -> Guard {
        let (canonical, pointer) = self.terms.faulting(value);
        if canonical != value {
            return self.word(canonical)[0];
        }
        let Some(pointer) = pointer else {
            return if self.terms.is_guessing { Guard::FALSE } else { self.unknown(value)[0] };
        };
        if !self.terms.is_guessing {
            let is_null = self.terms.equals_number(pointer, 0);
            let (is_null, other) = (self.word(is_null)[0], self.unknown(value)[0]);
            return self.bits.or(is_null, other);
        }
        // In a run, a pointer is good if it lies in its object or in the middle of the heap.
        let (start, length) = match alias::base(self.terms, pointer) {
            Some(object) => (self.terms.object(object), self.terms.objects[object].size().unwrap_or(64)),
            None => (self.terms.offset(Replay::HEAP.start + (1 << 16)), 1 << 16),
        };
        let (offset, length) = (self.terms.subtract(pointer, start), self.terms.offset(length));
        let (is_inside, word) = (self.terms.less(false, offset, length), self.word(pointer));
        let is_struct = pointer != self.terms.operand(value, 1) && alias::base(self.terms, pointer).is_none();
        let (is_aligned, is_inside) =
            (self.bits.equal(&word[..if is_struct { 2 } else { 0 }], &constant(0, 2)), self.word(is_inside)[0]);
        let mut is_good = self.bits.and(is_inside, is_aligned);
        // A pointer that is given may point to a binary's variables, and only an index leads to its constants.
        let fixed = self.terms.linear(&[(pointer, 1)]).constant;
        for (range, is_writable) in self.terms.mapped.clone() {
            if alias::base(self.terms, pointer).is_none() && (is_writable || range.contains(&fixed)) {
                let [start, end] = [range.start, range.end]
                    .map(|bound| self.bits.less(false, &word, &constant(bound, word.len() as u8)));
                let is_mapped = self.bits.and(!start, end);
                is_good = self.bits.or(is_good, is_mapped);
            }
        }
        !is_good
    }
}
