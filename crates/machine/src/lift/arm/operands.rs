//! Reads and writes the operands of an instruction. `None` means that one has no model.

use crate::lift::emitter::Emitter;
use crate::lift::flags::{BELOW, BELOW_OR_EQUAL, Flags, LESS, LESS_OR_EQUAL, OVERFLOW, SIGN, ZERO};
use crate::lift::processor::vector;
use crate::lift::value::Value;
use yaxpeax_arm::armv8::a64::{Opcode, Operand, SIMDSizeCode, ShiftStyle, SizeCode};

pub(super) const LINK: u32 = 30;
pub(super) const SP: u32 = 31;

pub(super) struct Operands<'e> {
    pub out: &'e Emitter<'e>,
    pub opcode: Opcode,
    pub operands: [Operand; 4],
    /// The instruction's own bits.
    pub word: u32,
    pub address: u64,
}

fn general_width(size: SizeCode) -> u8 {
    if size == SizeCode::X { 64 } else { 32 }
}

pub(super) fn vector_width(size: SIMDSizeCode) -> u8 {
    match size {
        SIMDSizeCode::B => 8,
        SIMDSizeCode::H => 16,
        SIMDSizeCode::S => 32,
        SIMDSizeCode::D => 64,
        SIMDSizeCode::Q => 128,
    }
}

/// The variable that a lane is in, its first bit and its width.
fn lane(register: u16, size: SIMDSizeCode, index: u8) -> Option<(u32, u8, u8)> {
    let (width, first) = (vector_width(size), u32::from(vector_width(size)) * u32::from(index));
    (first < 128 && width <= 64).then(|| (vector(register.into()) + first / 64, (first % 64) as u8, width))
}

impl<'e> Operands<'e> {
    pub fn width(&self, operand: usize) -> Option<u8> {
        match self.operands[operand] {
            Operand::Register(size, _) | Operand::RegisterOrSP(size, _) => Some(general_width(size)),
            Operand::SIMDRegister(size, _) | Operand::SIMDRegisterElementsLane(_, _, size, _) => {
                Some(vector_width(size))
            }
            _ => None,
        }
    }

    fn register(&self, size: SizeCode, number: u16) -> Value<'e> {
        if number == 31 { self.out.number(0, 64) } else { self.out.get(u32::from(number)) }.cut(general_width(size))
    }

    pub fn shifted(&self, size: SizeCode, number: u16, style: ShiftStyle, count: u8, width: u8) -> Option<Value<'e>> {
        use ShiftStyle::*;
        let (value, count) =
            (self.register(size, number), Some(u64::from(count)).filter(|&count| count < width.into())?);
        Some(match style {
            LSL => value.cut(width).left(count),
            LSR | ASR => value.cut(width).right(style == ASR, count),
            ROR => value.cut(width).rotated_right(value.like(count)),
            UXTB | SXTB => value.cut(8).resize(style == SXTB, width).left(count),
            UXTH | SXTH => value.cut(16).resize(style == SXTH, width).left(count),
            UXTW | SXTW => value.cut(32).resize(style == SXTW, width).left(count),
            UXTX | SXTX => value.cut(width).left(count),
        })
    }

    /// An operand that has no width of its own gets that of the first.
    pub fn read(&self, operand: usize) -> Option<Value<'e>> {
        let number = |number: u64| Some(self.out.number(number, self.width(0).filter(|&width| width <= 64)?));
        match self.operands[operand] {
            Operand::Register(size, register) => Some(self.register(size, register)),
            Operand::RegisterOrSP(size, register) => Some(self.out.get(u32::from(register)).cut(general_width(size))),
            Operand::RegShift(style, count, size, register) => {
                self.shifted(size, register, style, count, self.width(0)?)
            }
            Operand::SIMDRegister(size, register) => {
                lane(register, size, 0).map(|(half, _, width)| self.out.get(half).cut(width))
            }
            Operand::SIMDRegisterElementsLane(_, register, size, index) => {
                lane(register, size, index).map(|(half, first, width)| self.out.get(half).part(first, width))
            }
            Operand::Immediate(value) => number(value.into()),
            Operand::Imm16(value) => number(value.into()),
            Operand::Imm64(value) => number(value),
            Operand::ImmShift(value, count) => number(u64::from(value).checked_shl(count.into())?),
            Operand::ImmediateDouble(value) => {
                number(if self.width(0)? == 32 { (value as f32).to_bits().into() } else { value.to_bits() })
            }
            Operand::PCOffset(offset) => Some(self.out.number(self.address.wrapping_add_signed(offset), 64)),
            _ => None,
        }
    }

    pub fn number(&self, operand: usize) -> Option<u64> {
        self.read(operand)?.known()
    }

    /// All of a register above the value becomes 0, unless it is one lane.
    pub fn write(&self, operand: usize, value: Value<'e>) -> Option<()> {
        let out = self.out;
        (self.width(operand)? == value.width).then_some(())?;
        match self.operands[operand] {
            Operand::Register(_, 31) => {}
            Operand::Register(_, register) | Operand::RegisterOrSP(_, register) => {
                out.set(u32::from(register), value.cut(64))
            }
            Operand::SIMDRegister(_, register) => self.set_halves(register, [value.cut(64), out.number(0, 64)]),
            Operand::SIMDRegisterElementsLane(_, register, size, index) => {
                let (half, first, _) = lane(register, size, index)?;
                out.set(half, out.get(half).with_part(first, value));
            }
            _ => return None,
        }
        Some(())
    }

    pub fn halves(&self, register: u16) -> [Value<'e>; 2] {
        [0, 1].map(|half| self.out.get(vector(register.into()) + half))
    }

    /// The high half must not read the low one.
    pub fn set_halves(&self, register: u16, halves: [Value<'e>; 2]) {
        (vector(register.into())..).zip(halves).for_each(|(variable, half)| self.out.set(variable, half));
    }

    pub fn holds(&self, condition: u8) -> Value<'e> {
        let flags = [
            (ZERO, true),
            (BELOW, false),
            (SIGN, true),
            (OVERFLOW, true),
            (BELOW_OR_EQUAL, false),
            (LESS, false),
            (LESS_OR_EQUAL, false),
        ];
        let Some(&(flag, is_plain)) = flags.get(usize::from(condition / 2)) else { return self.out.number(1, 1) };
        if is_plain == condition.is_multiple_of(2) { self.out.get(flag) } else { !self.out.get(flag) }
    }

    /// The last operand.
    pub fn condition(&self) -> Option<Value<'e>> {
        if let Operand::ConditionCode(condition) = self.operands[3] { Some(self.holds(condition)) } else { None }
    }

    /// Sets these flags if the instruction's condition holds, and else those that it spells.
    pub fn set_flags_if(&self, flags: Flags<'e>) -> Option<()> {
        let (out, cond) = (self.out, self.out.keep(self.condition()?));
        let [sign, zero, carry, overflow] = [8, 4, 2, 1].map(|bit| self.word & bit != 0);
        let others = [zero, !carry, sign, overflow, false, sign != overflow, zero || sign != overflow, zero || !carry];
        Flags(std::array::from_fn(|at| if others[at] { !cond | flags.0[at] } else { cond & flags.0[at] })).set(out);
        Some(())
    }
}
