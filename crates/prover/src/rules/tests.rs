//! Holds the normal form against plain arithmetic: each term is built beside the numbers that it must have.

use super::rewriter::Rewriter;
use crate::ids::Expr;
use crate::terms::{Extent, Op, SymbolKind, TermTable, mask, signed};
use fastrand::Rng;
use katdiff_ir::Operator::{self, *};
use katdiff_ir::code::Code;
use katdiff_ir::{ByteOrder, Meaning, Operation, Semantics};
use rustc_hash::FxHashMap;

const RUNS: usize = 12;
const WIDTHS: [u8; 4] = [8, 16, 32, 64];

type Numbers = [u64; RUNS];

#[derive(Clone, Copy)]
struct Built(Expr, Numbers);

struct Builder {
    terms: Rewriter,
    random: Rng,
    symbols: FxHashMap<Expr, Numbers>,
    built: Vec<Built>,
    memory: Expr,
    stored: [FxHashMap<u64, u8>; RUNS],
    pointers: Vec<Built>,
}

fn first_byte(address: u64) -> u8 {
    (address.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8
}

fn operate(operator: Operator, is_signed: bool, width: u8, left: u64, right: u64) -> u64 {
    let [a, b] = [left, right].map(|each| if is_signed { i128::from(signed(each, width)) } else { each.into() });
    let count = right % u64::from(width);
    let result = match operator {
        Add => a + b,
        Sub => a - b,
        Mul => a.wrapping_mul(b),
        Div => a / b,
        Rem => a % b,
        Shl => i128::from(left << count),
        Shr => a >> count,
        BitAnd => a & b,
        BitOr => a | b,
        BitXor => a ^ b,
        Less => (a < b).into(),
        LessEqual => (a <= b).into(),
        _ => (a == b).into(),
    };
    result as u64 & mask(width)
}

impl Builder {
    fn number(&mut self) -> u64 {
        let bit = 1u64 << self.random.u32(..64);
        match self.random.u8(..8) {
            0 => self.random.u64(..9),
            1 => self.random.u64(..9).wrapping_neg(),
            2 => bit,
            3 => bit - 1,
            4 => (0xffu64 << (8 * self.random.u32(..8))) ^ [0, u64::MAX][self.random.usize(..2)],
            5 => (1u64 << [7, 15, 31, 63][self.random.usize(..4)]).wrapping_sub(self.random.u64(..4)),
            _ => self.random.u64(..),
        }
    }

    fn constant(&mut self, number: u64, width: u8) -> Built {
        Built(self.terms.constant(number, width), [number & mask(width); RUNS])
    }

    fn resize(&mut self, built: Built, is_signed: bool, width: u8) -> Built {
        let own = self.terms.width(built.0);
        let numbers = built.1.map(|number| (if is_signed { signed(number, own) as u64 } else { number }) & mask(width));
        Built(self.terms.resize(built.0, is_signed, width), numbers)
    }

    /// Mostly a recent one, so that terms get deep.
    fn any(&mut self, width: u8) -> Built {
        let reach = self.built.len().min([2, 4, 100][self.random.usize(..3)]);
        let (built, is_signed) = (self.built[self.built.len() - 1 - self.random.usize(..reach)], self.random.bool());
        self.resize(built, is_signed, width)
    }

    fn operate(&mut self, operator: Operator, is_signed: bool, left: Built, right: Built) -> Built {
        let width = self.terms.width(left.0);
        let numbers = std::array::from_fn(|run| operate(operator, is_signed, width, left.1[run], right.1[run]));
        Built(self.terms.operate(operator, is_signed, left.0, right.0), numbers)
    }

    fn with(&mut self, operator: Operator, is_signed: bool, left: Built, number: u64) -> Built {
        let right = self.constant(number, self.terms.width(left.0));
        self.operate(operator, is_signed, left, right)
    }

    /// As a compiler divides, with a factor that is now and then a little off.
    fn quotient(&mut self, is_signed: bool) -> Built {
        let width = WIDTHS[self.random.usize(..4)];
        let (base, divisor) = (self.any(width), self.random.u128(3..40));
        let more = self.random.u64(..=u64::from(divisor.ilog2()) + 1);
        let factor = (((1u128 << (u64::from(width) + more)) / divisor) as u64).wrapping_add(self.random.u64(..3));
        let high = if width == 64 {
            let meaning = Meaning::High(is_signed);
            let operation = self.terms.operation(&Operation { name: String::new(), meaning });
            let operands = [base.0, self.terms.constant(factor, 64)];
            Built(
                self.terms.apply(operation, 64, &operands),
                base.1.map(|each| meaning.exact(&[each, factor]).unwrap()),
            )
        } else {
            let wide = self.resize(base, is_signed, 64);
            let factor = if is_signed && self.random.bool() { signed(factor, width) as u64 } else { factor };
            let (product, shifts_signed) = (self.with(Mul, false, wide, factor), self.random.bool());
            let high = self.with(Shr, shifts_signed, product, width.into());
            self.resize(high, is_signed, width.max(32))
        };
        let base = self.resize(base, is_signed, width.max(32));
        let sum = if self.random.bool() { self.operate(Add, false, high, base) } else { high };
        self.with(Shr, is_signed, sum, more)
    }

    fn access(&mut self, width: u8) -> Built {
        let target = self.terms.target;
        let order = target.byte_order;
        let (pointer, offset) = (self.pointers[self.random.usize(..8) / 7], self.random.u64(..12).wrapping_sub(2));
        let (address, extent) = (self.with(Add, false, pointer, offset), Extent::Bytes(width / 8));
        let (index, is_signed, stride) =
            (self.any(8), self.random.bool(), [0, 0, 0, 1, u64::MAX, 4][self.random.usize(..6)]);
        let index = self.resize(index, is_signed, target.pointer_bits);
        let step = self.with(Mul, false, index, stride);
        let address = self.operate(Add, false, address, step);
        let bytes = |run: usize| {
            (0..u64::from(width / 8)).map(move |at| target.pointer().convert(address.1[run].wrapping_add(at)))
        };
        if self.random.u8(..3) == 0 {
            let value = self.any(width);
            self.memory = self.terms.store(self.memory, address.0, extent, value.0);
            (0..RUNS).for_each(|run| self.stored[run].extend(bytes(run).zip(order.bytes(value.1[run], width / 8))));
            return value;
        }
        let numbers = std::array::from_fn(|run| {
            let byte = |at| self.stored[run].get(&at).copied().unwrap_or_else(|| first_byte(at));
            order.read(bytes(run).map(byte))
        });
        Built(self.terms.load(self.memory, address.0, extent), numbers)
    }

    fn step(&mut self) -> Built {
        let (width, is_signed, number) = (WIDTHS[self.random.usize(..4)], self.random.bool(), self.number());
        let (left, right, wide) = (self.any(width), self.any(width), self.any(width.max(32)));
        let right = if self.random.bool() { self.constant(number, width) } else { right };
        match self.random.u8(..14) {
            kind @ 0..6 => self.operate([Add, Sub, Mul, BitAnd, BitOr, BitXor][usize::from(kind)], false, left, right),
            6 => self.with(Shl, false, wide, number % 64),
            7 | 8 => self.with(Shr, is_signed, wide, [number % 64, number % 8 * 8][(number >> 8) as usize % 2]),
            9 => self.with([Div, Rem][number as usize % 2], is_signed, wide, (number >> 1) % 300 + 1),
            10 => self.quotient(is_signed),
            11 => {
                let cond = self.operate([Less, LessEqual, Equal][number as usize % 3], is_signed, left, right);
                let [then, otherwise] = [(); 2].map(|()| match self.number() {
                    number if self.random.bool() => self.constant(number, width),
                    _ => self.any(width),
                });
                let numbers = std::array::from_fn(|run| [otherwise, then][cond.1[run] as usize].1[run]);
                Built(self.terms.ite(cond.0, then.0, otherwise.0), numbers)
            }
            _ => self.access(width),
        }
    }

    fn byte(&self, memory: Expr, address: u64, run: usize, known: &mut FxHashMap<Expr, u64>) -> u8 {
        let Op::Store(extent) = self.terms.op(memory) else { return first_byte(address) };
        let [start, value] = [1, 2].map(|index| self.evaluate(self.terms.operand(memory, index), run, known));
        match address.wrapping_sub(start) {
            at if Some(at) < extent.size() => {
                self.terms.target.byte_order.bytes(value, extent.size().unwrap() as u8).nth(at as usize).unwrap()
            }
            _ => self.byte(self.terms.operand(memory, 0), address, run, known),
        }
    }

    fn evaluate(&self, value: Expr, run: usize, known: &mut FxHashMap<Expr, u64>) -> u64 {
        if let Some(&number) = known.get(&value) {
            return number;
        }
        let operands = self.terms.operands(value);
        let numbers = operands.iter().filter(|&&each| self.terms.width(each) > 0);
        let numbers: Vec<u64> = numbers.map(|&each| self.evaluate(each, run, known)).collect();
        let own = operands.first().map_or(0, |&first| self.terms.width(first));
        let on = |operator, is_signed| operate(operator, is_signed, own, numbers[0], numbers[1]);
        let number = match self.terms.op(value) {
            Op::Constant(number) => number,
            Op::Symbol(_) => self.symbols[&value][run],
            Op::Sum => {
                numbers[1..].chunks(2).fold(numbers[0], |sum, pair| sum.wrapping_add(pair[0].wrapping_mul(pair[1])))
            }
            Op::Product => on(Mul, false),
            Op::And => on(BitAnd, false),
            Op::Or => on(BitOr, false),
            Op::Xor => on(BitXor, false),
            Op::Not => !numbers[0],
            Op::Divide(is_signed, is_remainder) => on(if is_remainder { Rem } else { Div }, is_signed),
            Op::ShiftLeft => on(Shl, false),
            Op::ShiftRight(is_signed) => on(Shr, is_signed),
            Op::Extend(true) => signed(numbers[0], own) as u64,
            Op::Extend(false) | Op::Truncate => numbers[0],
            Op::Less(is_signed) => on(Less, is_signed),
            Op::Equal => on(Equal, false),
            Op::Ite => numbers[2 - numbers[0] as usize],
            Op::Apply(id) => self.terms.operations[id].meaning.exact(&numbers).unwrap(),
            Op::Load(extent) => self.terms.target.byte_order.read(
                (0..extent.size().unwrap()).map(|at| self.byte(operands[0], numbers[0].wrapping_add(at), run, known)),
            ),
            other => panic!("{other:?} was never built"),
        };
        *known.entry(value).or_insert(number & mask(self.terms.width(value)))
    }
}

#[test]
fn normal_forms_keep_the_values_of_terms() {
    let seeds = std::env::var("KATDIFF_TEST_PAIRS").map_or(3000, |count| count.parse().unwrap());
    for seed in 0..seeds {
        // Against machine code there are more forms.
        let mut code =
            Code { semantics: if seed % 4 > 0 { Semantics::Machine } else { Semantics::Source }, ..Code::default() };
        code.target.pointer_bits = if seed % 3 == 0 { 32 } else { 64 };
        code.target.byte_order = if seed % 5 < 2 { ByteOrder::Big } else { ByteOrder::Little };
        let mut terms = Rewriter::new(TermTable::new(&code, Default::default(), false));
        let (memory, (symbols, built, stored, pointers)) =
            (terms.symbol(SymbolKind::FirstMemory, 0), Default::default());
        let mut builder = Builder { terms, random: Rng::with_seed(seed), symbols, built, memory, stored, pointers };
        for index in 0..4 {
            let mut numbers = [(); RUNS].map(|()| builder.number());
            numbers.iter_mut().filter(|_| index < 2).for_each(|pointer| *pointer = 4096 + *pointer % 16);
            let symbol = Built(builder.terms.symbol(SymbolKind::Parameter(index), 64), numbers);
            builder.symbols.insert(symbol.0, numbers);
            let symbol = builder.resize(symbol, false, if index < 2 { code.target.pointer_bits } else { 64 });
            if index < 2 { &mut builder.pointers } else { &mut builder.built }.push(symbol);
        }
        let mut known: [FxHashMap<Expr, u64>; RUNS] = Default::default();
        for step in 0..24 {
            let built = builder.step();
            let found: Numbers = std::array::from_fn(|run| builder.evaluate(built.0, run, &mut known[run]));
            assert_eq!(found, built.1, "seed {seed}, step {step}");
            builder.built.push(built);
        }
    }
}
