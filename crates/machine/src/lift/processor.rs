//! What the rest of the crate needs to know of a processor and its calling convention.

use super::emitter::{Emitter, variable};
use super::value::Value;
use katdiff_ir::code::VarId;

/// The variable for the low half of a vector register. The high half is the next.
pub const fn vector(register: u32) -> u32 {
    32 + 2 * register
}

/// Where a run goes after an instruction.
pub(crate) enum Flow<'e> {
    Next,
    Jump(Value<'e>),
    /// To the address if the condition holds.
    Branch(Value<'e>, u64),
    /// The return address is not stored yet.
    Call(Value<'e>),
    /// Nor is it taken.
    Return,
}

/// Emits the instruction that the bytes start with, and gives its length. `None` if it has no model.
pub(crate) type Lift = for<'e> fn(&'e Emitter<'e>, &[u8], u64) -> Option<(u64, Flow<'e>)>;

/// For the call or jump that the bytes start with, at the first address: a jump to the second that takes its place, and for there a
/// call of its target. A return follows that if the flag is set, and else no instruction.
pub(crate) type Detour = fn(&[u8], u64, u64, bool) -> Option<[Vec<u8>; 2]>;

pub struct Processor {
    pub(crate) lift: Lift,
    pub(crate) detour: Detour,
    /// The instruction at an address, as assembly.
    pub spell: fn(&[u8], u64) -> String,
    /// The bytes of the instruction that these start with. `None` if they are none.
    pub length: fn(&[u8]) -> Option<u64>,
    /// Of a register's variable. Empty if the processor lacks it.
    pub name: fn(u32) -> String,
    pub stack_pointer: VarId,
    pub frame_pointer: VarId,
    /// The register for the return address, unless that is on the stack.
    pub link: Option<VarId>,
    pub arguments: &'static [VarId],
    pub result: VarId,
    /// All registers in which a result or a part of one may come back.
    pub results: &'static [VarId],
    /// The register for the address at which a large result is left, unless that is the first argument.
    pub result_address: Option<VarId>,
    /// What a callee leaves as it was, besides the stack pointer.
    pub preserved: &'static [VarId],
    /// Whether a caller extends a narrow argument to 32 bits.
    pub extends_arguments: bool,
}

impl Processor {
    pub const FLOAT_ARGUMENTS: usize = 8;

    /// The registers for arguments that are floats.
    pub fn floats() -> impl Iterator<Item = VarId> {
        (0..Processor::FLOAT_ARGUMENTS as u32).map(vector).map(variable)
    }

    /// How far above the stack pointer a callee finds its first argument on the stack.
    pub fn stack_arguments(&self) -> u64 {
        if self.link.is_some() { 0 } else { 8 }
    }

    pub fn registers(&self) -> impl Iterator<Item = VarId> {
        let (general, vectors) = if self.link.is_some() { (32, 32) } else { (16, 16) };
        (0..general).chain(vector(0)..vector(vectors)).map(variable)
    }
}
