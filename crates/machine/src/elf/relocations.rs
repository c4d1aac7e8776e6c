//! What the linker or the loader writes for each kind of relocation.

use super::image::Architecture;
use object::elf::*;

pub(super) enum Patch {
    /// A value and its bytes.
    Write(u64, usize),
    /// The bits of an AArch64 instruction that are replaced, and their values.
    Field(u32, u32),
    Nothing,
    /// What lies there is not known.
    Unknown,
}

/// Whether it means the symbol's slot in the global offset table.
pub(super) fn needs_slot(architecture: Architecture, kind: u32) -> bool {
    match architecture {
        Architecture::X86_64 => matches!(kind, R_X86_64_GOTPCREL | R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX),
        Architecture::AArch64 => matches!(kind, R_AARCH64_ADR_GOT_PAGE | R_AARCH64_LD64_GOT_LO12_NC),
    }
}

/// Whether the loader asks a function which of several to take.
pub(super) fn is_chosen(architecture: Architecture, kind: u32) -> bool {
    match architecture {
        Architecture::X86_64 => kind == R_X86_64_IRELATIVE,
        Architecture::AArch64 => kind == R_AARCH64_IRELATIVE,
    }
}

pub(super) fn is_copy(architecture: Architecture, kind: u32) -> bool {
    match architecture {
        Architecture::X86_64 => kind == R_X86_64_COPY,
        Architecture::AArch64 => kind == R_AARCH64_COPY,
    }
}

/// `target` is the symbol's address, or its slot's, with the addend.
pub(super) fn patch(architecture: Architecture, kind: u32, place: u64, target: u64, shift: u64) -> Patch {
    let distance = target.wrapping_sub(place);
    let fits = |value: u64, bits: u32| (value as i64) << (64 - bits) >> (64 - bits) == value as i64;
    let low = |scale: u32| Patch::Field(0xfff << 10, ((target as u32 & 0xfff) >> scale) << 10);
    let split = |value: u64| match fits(value, 21) {
        true => Patch::Field(0x60ff_ffe0, (value as u32 & 3) << 29 | (value as u32 >> 2 & 0x7ffff) << 5),
        false => Patch::Unknown,
    };
    match architecture {
        Architecture::X86_64 => match kind {
            R_X86_64_NONE => Patch::Nothing,
            R_X86_64_64 | R_X86_64_GLOB_DAT | R_X86_64_JUMP_SLOT | R_X86_64_IRELATIVE => Patch::Write(target, 8),
            R_X86_64_RELATIVE => Patch::Write(target.wrapping_add(shift), 8),
            R_X86_64_32 | R_X86_64_32S if target >> 31 == 0 => Patch::Write(target, 4),
            R_X86_64_PC64 => Patch::Write(distance, 8),
            _ if (matches!(kind, R_X86_64_PC32 | R_X86_64_PLT32) || needs_slot(architecture, kind))
                && fits(distance, 32) =>
            {
                Patch::Write(distance, 4)
            }
            _ => Patch::Unknown,
        },
        Architecture::AArch64 => match kind {
            R_AARCH64_NONE => Patch::Nothing,
            R_AARCH64_ABS64 | R_AARCH64_GLOB_DAT | R_AARCH64_JUMP_SLOT | R_AARCH64_IRELATIVE => Patch::Write(target, 8),
            R_AARCH64_RELATIVE => Patch::Write(target.wrapping_add(shift), 8),
            R_AARCH64_PREL64 => Patch::Write(distance, 8),
            R_AARCH64_PREL32 if fits(distance, 32) => Patch::Write(distance, 4),
            R_AARCH64_JUMP26 | R_AARCH64_CALL26 if fits(distance, 28) => {
                Patch::Field(0x3ff_ffff, (distance >> 2) as u32)
            }
            R_AARCH64_CONDBR19 | R_AARCH64_LD_PREL_LO19 if fits(distance, 21) => {
                Patch::Field(0x7ffff << 5, (distance << 3) as u32)
            }
            R_AARCH64_ADR_PREL_LO21 => split(distance),
            R_AARCH64_ADR_PREL_PG_HI21 | R_AARCH64_ADR_GOT_PAGE => split((target >> 12).wrapping_sub(place >> 12)),
            R_AARCH64_ADD_ABS_LO12_NC | R_AARCH64_LDST8_ABS_LO12_NC => low(0),
            R_AARCH64_LDST16_ABS_LO12_NC => low(1),
            R_AARCH64_LDST32_ABS_LO12_NC => low(2),
            R_AARCH64_LDST64_ABS_LO12_NC | R_AARCH64_LD64_GOT_LO12_NC => low(3),
            R_AARCH64_LDST128_ABS_LO12_NC => low(4),
            _ => Patch::Unknown,
        },
    }
}
