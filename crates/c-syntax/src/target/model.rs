//! The sizes, signs and alignments that C leaves to the target.

use katdiff_ir::{Int, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Processor {
    I386,
    X86_64,
    Arm,
    AArch64,
    PowerPc,
    Mips,
    RiscV,
    S390x,
    LoongArch,
    Wasm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum System {
    /// Firmware, or WebAssembly's hosts.
    Bare,
    Linux,
    Musl,
    Android,
    FreeBsd,
    NetBsd,
    OpenBsd,
    Apple,
    Msvc,
    MinGw,
}

/// The rules by which bit-fields are placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BitFields {
    SystemV,
    /// Arm's rules, under which a bit-field without a name aligns its record too.
    Aapcs,
    /// Only neighbours whose types have one size share a unit, and each unit is used up whole.
    Microsoft,
}

/// What C's types are on one target, under the flags of one build. An `int` always has 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataModel {
    pub target: Target,
    pub(super) processor: Processor,
    pub(super) system: System,
    pub(crate) long_bits: u8,
    pub(crate) has_unsigned_char: bool,
    pub(crate) wchar: Int,
    /// Size and alignment. One of 8 bytes is a `double`.
    pub(crate) long_double: (u8, u8),
    /// Of `long long` and `double`.
    pub(crate) wide_alignment: u8,
    pub(crate) bit_fields: BitFields,
    pub(crate) has_short_enums: bool,
    /// The limit that `-fpack-struct` sets on the alignment of members.
    pub(crate) pack: Option<u8>,
}

impl DataModel {
    pub(super) fn new(processor: Processor, system: System, target: Target) -> DataModel {
        use {Processor::*, System::*};
        let is_windows = matches!(system, Msvc | MinGw);
        let (is_arm, is_wide) = (matches!(processor, Arm | AArch64), target.pointer_bits == 64);
        let follows_aapcs = is_arm && !is_windows && system != Apple;
        DataModel {
            target,
            processor,
            system,
            long_bits: if is_windows { 32 } else { target.pointer_bits },
            has_unsigned_char: follows_aapcs || matches!(processor, PowerPc | RiscV | S390x),
            wchar: match system {
                Msvc | MinGw => Int::unsigned(16),
                NetBsd | OpenBsd => Int::I32,
                _ => Int { bits: 32, signed: !follows_aapcs },
            },
            long_double: match (processor, system) {
                (_, Msvc) | (Arm, _) | (AArch64, Apple | MinGw) | (PowerPc, Musl | FreeBsd | NetBsd | OpenBsd) => {
                    (8, 8)
                }
                (Mips, _) if !is_wide => (8, 8),
                (I386, Android) => (8, 4),
                (I386, _) => (12, 4),
                (S390x, _) => (16, 8),
                _ => (16, 16),
            },
            wide_alignment: if processor == I386 && !is_windows { 4 } else { 8 },
            bit_fields: match () {
                _ if is_windows => BitFields::Microsoft,
                _ if follows_aapcs => BitFields::Aapcs,
                _ => BitFields::SystemV,
            },
            has_short_enums: false,
            pack: None,
        }
    }

    /// Whether records and enumerations are as Microsoft's own compiler makes them.
    pub(crate) fn is_msvc(self) -> bool {
        self.system == System::Msvc
    }

    /// Whether floats may be computed in the x87's registers, and rounded only when they are stored.
    pub fn has_excess_precision(self) -> bool {
        self.processor == Processor::I386 && !matches!(self.system, System::Msvc | System::Apple | System::Android)
    }

    pub(crate) fn has_int128(self) -> bool {
        self.target.pointer_bits == 64 || matches!(self.processor, Processor::X86_64 | Processor::Wasm)
    }

    /// Whether `size_t` is `unsigned long`, and not another type of that size.
    pub(crate) fn sizes_are_long(self) -> bool {
        self.long_bits == 64 || self.processor == Processor::Wasm || self.system == System::OpenBsd
    }

    /// Whether `int64_t` is `long`.
    pub(crate) fn int64_is_long(self) -> bool {
        self.long_bits == 64 && !matches!(self.system, System::Apple | System::OpenBsd)
    }

    pub fn pointer_bytes(self) -> u64 {
        self.target.pointer().bytes()
    }

    /// What `__attribute__((aligned))` asks for.
    pub(crate) fn biggest_alignment(self) -> u64 {
        if matches!(self.processor, Processor::Arm | Processor::S390x) { 8 } else { 16 }
    }

    /// Of an integer or floating type of this size.
    pub(crate) fn scalar_alignment(self, size: u64) -> u64 {
        match size {
            8 => self.wide_alignment.into(),
            _ if size.is_power_of_two() => size.min(self.biggest_alignment()),
            _ => 1,
        }
    }

    pub(crate) fn vector_alignment(self, size: u64) -> u64 {
        let is_limited = matches!(self.processor, Processor::Arm | Processor::AArch64 | Processor::S390x);
        size.clamp(1, if is_limited { self.biggest_alignment() } else { u64::MAX })
    }

    pub(crate) fn va_list_size(self) -> u64 {
        match (self.processor, self.system) {
            (_, System::Msvc | System::MinGw) | (Processor::AArch64, System::Apple) => self.pointer_bytes(),
            (Processor::X86_64, _) => 8 + 2 * self.pointer_bytes(),
            (Processor::AArch64 | Processor::S390x, _) => 32,
            (Processor::PowerPc, _) if self.target.pointer_bits == 32 => 12,
            _ => self.pointer_bytes(),
        }
    }
}
