//! AArch64, with the standard calling convention.

mod general;
mod memory;
mod operands;
mod vectors;

use super::emitter::{Emitter, variable, variables};
use super::processor::{Flow, Processor, vector};
use operands::{LINK, Operands, SP};
use yaxpeax_arch::{Decoder, U8Reader};
use yaxpeax_arm::armv8::a64::{InstDecoder, Instruction, Opcode, Operand};

pub(super) static PROCESSOR: Processor = Processor {
    lift,
    detour,
    spell,
    length: |bytes| decode(bytes).map(|_| 4),
    name,
    stack_pointer: variable(SP),
    frame_pointer: variable(29),
    link: Some(variable(LINK)),
    arguments: &variables([0, 1, 2, 3, 4, 5, 6, 7]),
    result: variable(0),
    results: &variables([0, vector(0), 1, vector(1), vector(2), vector(3)]),
    result_address: Some(variable(8)),
    preserved: &variables([
        19,
        20,
        21,
        22,
        23,
        24,
        25,
        26,
        27,
        28,
        29,
        vector(8),
        vector(9),
        vector(10),
        vector(11),
        vector(12),
        vector(13),
        vector(14),
        vector(15),
    ]),
    extends_arguments: false,
};

fn name(variable: u32) -> String {
    match variable.checked_sub(vector(0)) {
        Some(half) => format!("v{}{}", half / 2, ["", ".high"][half as usize % 2]),
        None if variable == SP => "sp".into(),
        None => format!("x{variable}"),
    }
}

fn decode(bytes: &[u8]) -> Option<(u32, Instruction)> {
    let word: [u8; 4] = bytes.get(..4)?.try_into().ok()?;
    Some((u32::from_le_bytes(word), InstDecoder::default().decode(&mut U8Reader::new(&word)).ok()?))
}

fn lift<'e>(out: &'e Emitter<'e>, bytes: &[u8], address: u64) -> Option<(u64, Flow<'e>)> {
    let (word, Instruction { opcode, operands }) = decode(bytes).filter(|_| address.is_multiple_of(4))?;
    let operands = Operands { out, opcode, operands, word, address };
    let flow = match word >> 25 & 0b111 {
        0b100 | 0b110 => operands.memory().map(|()| Flow::Next),
        0b111 => operands.vector().map(|()| Flow::Next),
        _ => operands.general(),
    };
    Some((4, flow?))
}

fn detour(bytes: &[u8], address: u64, place: u64, returns: bool) -> Option<[Vec<u8>; 2]> {
    const B: u32 = 0x1400_0000;
    const BL: u32 = 0x9400_0000;
    let word = decode(bytes).filter(|decoded| decoded.0 & 0x7c00_0000 == B)?.0;
    let target = address.wrapping_add_signed(((word << 6) as i32 >> 4).into());
    let encoded = |opcode: u32, at: u64, target: u64| {
        let distance = Some(target.wrapping_sub(at) as i64).filter(|distance| distance.unsigned_abs() < 1 << 27)?;
        Some((opcode | (distance >> 2) as u32 & 0x3ff_ffff).to_le_bytes())
    };
    let end: u32 = if returns { 0xd65f_03c0 } else { u32::MAX };
    Some([encoded(B, address, place)?.into(), [encoded(BL, place, target)?, end.to_le_bytes()].concat()])
}

fn spell(bytes: &[u8], address: u64) -> String {
    let Some((_, instruction)) = decode(bytes) else { return "(bad)".into() };
    let start = if instruction.opcode == Opcode::ADRP { address & !0xfff } else { address };
    let target = instruction.operands.iter().find_map(|operand| {
        if let Operand::PCOffset(offset) = operand { Some(start.wrapping_add_signed(*offset)) } else { None }
    });
    let text = instruction.to_string();
    text.split_once('$').zip(target).map_or(text.clone(), |((before, _), target)| format!("{before}{target:#x}"))
}
