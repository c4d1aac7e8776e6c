//! The machine that a program is meant for.

use crate::integer::Int;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    Little,
    Big,
}

/// What the meaning of a program depends on, beyond its own text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub pointer_bits: u8,
    pub byte_order: ByteOrder,
}

impl Target {
    pub const X86_64_LINUX: Target = Target { pointer_bits: 64, byte_order: ByteOrder::Little };

    /// The type of an address.
    pub fn pointer(self) -> Int {
        Int::unsigned(self.pointer_bits)
    }
}

impl Default for Target {
    fn default() -> Self {
        Target::X86_64_LINUX
    }
}
