//! The arguments that a callee reads.

use crate::lift::Processor;
use crate::passes::bits;
use katdiff_ir::Scalar;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arity {
    /// The bits that it reads of each register for integers, and then of each word on the stack. 0 if it reads none.
    pub integers: Vec<u8>,
    pub floats: Vec<u8>,
    /// The registers of which it may read more, as when it passes them on to a function that is not known.
    pub open: u128,
    pub is_stack_open: bool,
    /// Whether it reads a register that the calling convention does not pass.
    pub is_unconventional: bool,
}

impl Arity {
    pub fn unknown(processor: &Processor) -> Self {
        Arity::of_prototype(processor, &[], true)
    }

    pub(crate) fn of_prototype(processor: &Processor, parameters: &[Scalar], is_variadic: bool) -> Self {
        let (mut arity, mut stack) = (Arity { is_stack_open: is_variadic, ..Arity::default() }, Vec::new());
        for &parameter in parameters {
            match parameter {
                Scalar::Int(int) if arity.integers.len() < processor.arguments.len() => {
                    arity.integers.push(int.bits.max(8))
                }
                Scalar::Float(bits) if arity.floats.len() < Processor::FLOAT_ARGUMENTS => arity.floats.push(bits),
                Scalar::Int(int) => stack.push(int.bits.max(8)),
                Scalar::Float(bits) => stack.push(bits),
            }
        }
        let integers = processor.arguments[arity.integers.len()..].iter().copied();
        arity.open = if is_variadic { bits(integers.chain(Processor::floats().skip(arity.floats.len()))) } else { 0 };
        if !stack.is_empty() {
            arity.integers.resize(processor.arguments.len(), 0);
            arity.integers.extend(stack);
        }
        arity
    }

    /// The registers that it certainly reads.
    pub fn registers(&self, processor: &Processor) -> u128 {
        let all = processor.arguments.iter().copied().zip(&self.integers).chain(Processor::floats().zip(&self.floats));
        bits(all.filter(|each| *each.1 > 0).map(|each| each.0))
    }

    /// For two versions of a function that do the same: what one of them does not read cannot matter to the other.
    pub fn shared(&self, other: &Arity, processor: &Processor) -> Arity {
        let widths = |select: fn(&Arity) -> &Vec<u8>, registers: Vec<_>| {
            let count = select(self).len().max(select(other).len());
            let width = |at: usize| {
                let [own, others] = [self, other].map(|each| select(each).get(at).copied().unwrap_or(0));
                let is_open = |each: &Arity| {
                    registers.get(at).map_or(each.is_stack_open, |&register| each.open & bits([register]) != 0)
                };
                match [self, other].map(is_open) {
                    [false, false] => own.min(others),
                    [false, true] => own,
                    [true, false] => others,
                    [true, true] => own.max(others),
                }
            };
            (0..count).map(width).collect()
        };
        Arity {
            integers: widths(|each| &each.integers, processor.arguments.to_vec()),
            floats: widths(|each| &each.floats, Processor::floats().collect()),
            open: self.open & other.open,
            is_stack_open: self.is_stack_open && other.is_stack_open,
            is_unconventional: self.is_unconventional || other.is_unconventional,
        }
    }
}
