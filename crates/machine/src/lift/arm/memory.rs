//! Loads and stores.

use super::operands::Operands;
use crate::lift::value::Value;
use yaxpeax_arm::armv8::a64::Opcode::*;
use yaxpeax_arm::armv8::a64::{Operand, SIMDSizeCode};

impl<'e> Operands<'e> {
    pub fn memory(&self) -> Option<()> {
        let out = self.out;
        // Whether it loads, how many registers it moves, and the bits and the sign of each if they are not the register's.
        let (loads, count, narrow) = match self.opcode {
            PRFM | PRFUM => return Some(()),
            LDR | LDUR => (true, 1, None),
            LDRB | LDURB | LDRSB | LDURSB => (true, 1, Some((8, matches!(self.opcode, LDRSB | LDURSB)))),
            LDRH | LDURH | LDRSH | LDURSH => (true, 1, Some((16, matches!(self.opcode, LDRSH | LDURSH)))),
            LDRSW | LDURSW => (true, 1, Some((32, true))),
            LDP | LDNP => (true, 2, None),
            LDPSW => (true, 2, Some((32, true))),
            STR | STUR => (false, 1, None),
            STRB | STURB => (false, 1, Some((8, false))),
            STRH | STURH => (false, 1, Some((16, false))),
            STP | STNP => (false, 2, None),
            _ => return None,
        };
        let (width, is_signed) = narrow.unwrap_or((self.width(0)?, false));
        let moved = |base: u16, offset: i32| out.get(u32::from(base)) + offset as u64;
        let (address, update) = match self.operands[count] {
            Operand::RegPreIndex(base, offset, updates) => {
                (moved(base, offset), updates.then(|| (base, moved(base, offset))))
            }
            Operand::RegPostIndex(base, offset) => (out.get(u32::from(base)), Some((base, moved(base, offset)))),
            Operand::RegRegOffset(base, index, size, style, _) => {
                let count = if self.word >> 12 & 1 == 1 { (width / 8).ilog2() as u8 } else { 0 };
                (out.get(u32::from(base)) + self.shifted(size, index, style, count, 64)?, None)
            }
            _ => (self.read(count)?, None),
        };
        // What happens when the base is also moved to or from memory is left to the processor.
        let is_base = |operand: &Operand| matches!((operand, update), (Operand::Register(_, own @ ..31), Some((base, _))) if *own == base);
        (!self.operands[..count].iter().any(is_base)).then_some(())?;
        let place = |operand: usize, half: u64| address + (operand as u64 * u64::from(width / 8) + 8 * half);
        let whole = |operand: usize| {
            if let Operand::SIMDRegister(SIMDSizeCode::Q, register) = self.operands[operand] {
                Some(register)
            } else {
                None
            }
        };
        let halves = if width > 64 { 0..2 } else { 0..1 };
        if loads {
            let load = |operand| halves.clone().map(|half| out.load(place(operand, half), width.min(64))).collect();
            for (operand, values) in Vec::<Vec<Value>>::from_iter((0..count).map(load)).into_iter().enumerate() {
                match whole(operand) {
                    Some(register) => self.set_halves(register, [values[0], values[1]]),
                    None => self.write(operand, values[0].resize(is_signed, self.width(operand)?))?,
                }
            }
        } else {
            for (operand, half) in (0..count).flat_map(|operand| halves.clone().map(move |half| (operand, half))) {
                let value = whole(operand).map(|register| self.halves(register)[half as usize]);
                out.store(place(operand, half), value.or_else(|| Some(self.read(operand)?.cut(width)))?);
            }
        }
        update.into_iter().for_each(|(base, value)| out.set(u32::from(base), value));
        Some(())
    }
}
