//! What each instruction does.

mod arm;
mod emitter;
mod flags;
mod processor;
mod value;
mod x86;

pub(crate) use emitter::{Emitter, Label, REGISTERS, UNDEFINED, variable};
pub(crate) use flags::{BELOW, BELOW_OR_EQUAL, FLAGS};
pub(crate) use processor::Flow;
pub use processor::{Processor, vector};
pub(crate) use value::Value;

use crate::elf::Architecture;

pub(crate) fn processor(architecture: Architecture) -> &'static Processor {
    match architecture {
        Architecture::X86_64 => &x86::PROCESSOR,
        Architecture::AArch64 => &arm::PROCESSOR,
    }
}
