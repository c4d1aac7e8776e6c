//! Reads and writes the operands of an instruction. `None` means that one has no model.

use crate::lift::emitter::Emitter;
use crate::lift::flags::{BELOW, BELOW_OR_EQUAL, EXTENDED, LESS, LESS_OR_EQUAL, OVERFLOW, PARITY, SIGN, ZERO};
use crate::lift::value::Value;
use iced_x86::{Instruction, OpKind, Register};
use katdiff_ir::code::CANARY;

pub(super) const RAX: u32 = 0;
pub(super) const RCX: u32 = 1;
pub(super) const RDX: u32 = 2;
pub(super) const RSP: u32 = 4;
pub(super) const RBP: u32 = 5;
pub(super) const RSI: u32 = 6;
pub(super) const RDI: u32 = 7;

pub(super) struct Operands<'e> {
    pub out: &'e Emitter<'e>,
    pub instruction: Instruction,
}

/// The variable, the first bit and the width of a general register.
fn located(register: Register) -> Option<(u32, u8, u8)> {
    let from = |first: Register| register as u32 - first as u32;
    Some(match register {
        _ if (Register::AL..=Register::BL).contains(&register) => (from(Register::AL), 0, 8),
        _ if (Register::AH..=Register::BH).contains(&register) => (from(Register::AH), 8, 8),
        _ if (Register::SPL..=Register::R15L).contains(&register) => (from(Register::SPL) + 4, 0, 8),
        _ if (Register::AX..=Register::R15W).contains(&register) => (from(Register::AX), 0, 16),
        _ if (Register::EAX..=Register::R15D).contains(&register) => (from(Register::EAX), 0, 32),
        _ if (Register::RAX..=Register::R15).contains(&register) => (from(Register::RAX), 0, 64),
        _ => return None,
    })
}

impl<'e> Operands<'e> {
    pub fn is_memory(&self, operand: u32) -> bool {
        self.instruction.op_kind(operand) == OpKind::Memory
    }

    /// Whether the first two operands are one register.
    pub fn are_one(&self) -> bool {
        let instruction = &self.instruction;
        [instruction.op0_kind(), instruction.op1_kind()] == [OpKind::Register; 2]
            && instruction.op0_register() == instruction.op1_register()
    }

    pub fn memory_width(&self) -> Option<u8> {
        use iced_x86::MemorySize::*;
        Some(match self.instruction.memory_size() {
            UInt8 | Int8 => 8,
            UInt16 | Int16 => 16,
            UInt32 | Int32 | Float32 => 32,
            UInt64 | Int64 | Float64 | QwordOffset => 64,
            _ => return None,
        })
    }

    pub fn width(&self, operand: u32) -> Option<u8> {
        match self.instruction.op_kind(operand) {
            OpKind::Register => Some(located(self.instruction.op_register(operand))?.2),
            OpKind::Memory => self.memory_width(),
            OpKind::Immediate8 => Some(8),
            OpKind::Immediate16 | OpKind::Immediate8to16 => Some(16),
            OpKind::Immediate32 | OpKind::Immediate8to32 => Some(32),
            OpKind::Immediate64 | OpKind::Immediate8to64 | OpKind::Immediate32to64 | OpKind::NearBranch64 => Some(64),
            _ => None,
        }
    }

    fn register(&self, register: Register) -> Option<Value<'e>> {
        let (variable, first, width) = located(register)?;
        Some(self.out.get(variable).part(first, width))
    }

    /// The low bits of a register. Writing 32 clears those above, and writing fewer keeps them.
    pub fn set(&self, variable: u32, value: Value<'e>) {
        self.set_part(variable, 0, value);
    }

    fn set_part(&self, variable: u32, first: u8, value: Value<'e>) {
        let out = self.out;
        out.set(variable, if value.width >= 32 { value.cut(64) } else { out.get(variable).with_part(first, value) });
        if variable == RAX || variable == RDX {
            [EXTENDED, EXTENDED + 1].into_iter().for_each(|flag| out.set(flag, out.number(0, 1)));
        }
    }

    /// What the memory operand adds up to, without its segment.
    pub fn sum(&self) -> Option<Value<'e>> {
        let instruction = &self.instruction;
        let mut sum = self.out.number(instruction.memory_displacement64(), 64);
        let mut width = 64;
        if !matches!(instruction.memory_base(), Register::None | Register::RIP) {
            let base = self.register(instruction.memory_base())?;
            (sum, width) = (if sum.known() == Some(0) { base.cut(64) } else { base.cut(64) + sum }, base.width);
        }
        if instruction.memory_index() != Register::None {
            let index = self.register(instruction.memory_index())?;
            (sum, width) = (sum + index.cut(64) * u64::from(instruction.memory_index_scale()), index.width);
        }
        Some(sum.cut(width).cut(64))
    }

    pub fn address(&self) -> Option<Value<'e>> {
        self.sum().filter(|_| !matches!(self.instruction.segment_prefix(), Register::FS | Register::GS))
    }

    pub fn read(&self, operand: u32) -> Option<Value<'e>> {
        let (instruction, width) = (&self.instruction, self.width(operand)?);
        Some(match instruction.op_kind(operand) {
            OpKind::Register => self.register(instruction.op_register(operand))?,
            OpKind::Memory if instruction.segment_prefix() == Register::FS => {
                (self.sum()?.known() == Some(0x28) && width == 64).then(|| self.out.number(CANARY, 64))?
            }
            OpKind::Memory => self.out.load(self.address()?, width),
            OpKind::NearBranch64 => self.out.number(instruction.near_branch64(), 64),
            _ => self.out.number(instruction.try_immediate(operand).ok()?, width),
        })
    }

    pub fn write(&self, operand: u32, value: Value<'e>) -> Option<()> {
        (self.width(operand)? == value.width).then_some(())?;
        if self.is_memory(operand) {
            self.out.store(self.address()?, value);
        } else {
            let (variable, first, _) = located(self.instruction.op_register(operand))?;
            self.set_part(variable, first, value);
        }
        Some(())
    }

    /// The condition, if this is one of the sixteen instructions that have these names.
    pub fn condition(&self, names: &[iced_x86::Mnemonic; 16]) -> Option<Value<'e>> {
        let number = names.iter().position(|&name| name == self.instruction.mnemonic())?;
        let flag = self.out.get([OVERFLOW, BELOW, ZERO, BELOW_OR_EQUAL, SIGN, PARITY, LESS, LESS_OR_EQUAL][number / 2]);
        Some(if number % 2 == 0 { flag } else { !flag })
    }
}
