//! x86-64, with the System V calling convention.

mod arithmetic;
mod general;
mod operands;
mod vectors;

use super::emitter::{Emitter, variable, variables};
use super::processor::{Flow, Processor, vector};
use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};
use operands::{Operands, RAX, RBP, RSP};

const NAMES: [&str; 8] = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"];

pub(super) static PROCESSOR: Processor = Processor {
    lift,
    detour,
    spell,
    length,
    name,
    stack_pointer: variable(RSP),
    frame_pointer: variable(RBP),
    link: None,
    arguments: &variables([7, 6, 2, 1, 8, 9]),
    result: variable(RAX),
    results: &variables([RAX, vector(0), 2, vector(1)]),
    result_address: None,
    preserved: &variables([3, RBP, 12, 13, 14, 15]),
    extends_arguments: true,
};

fn name(variable: u32) -> String {
    match variable.checked_sub(vector(0)) {
        Some(half) => format!("xmm{}{}", half / 2, ["", ".high"][half as usize % 2]),
        None => NAMES.get(variable as usize).map_or_else(|| format!("r{variable}"), |&name| name.into()),
    }
}

fn lift<'e>(out: &'e Emitter<'e>, bytes: &[u8], address: u64) -> Option<(u64, Flow<'e>)> {
    let instruction = Decoder::with_ip(64, bytes, address, DecoderOptions::NONE).decode();
    if instruction.is_invalid() || instruction.has_lock_prefix() {
        return None;
    }
    let operands = Operands { out, instruction };
    let flow = if operands.is_vector() { operands.vector().map(|()| Flow::Next) } else { operands.general() };
    Some((instruction.len() as u64, flow?))
}

fn detour(bytes: &[u8], address: u64, place: u64, returns: bool) -> Option<[Vec<u8>; 2]> {
    let instruction = Decoder::with_ip(64, bytes, address, DecoderOptions::NONE).decode();
    let encoded = |opcode: &[u8], at: u64, target: u64| {
        let distance = i32::try_from(target.wrapping_sub(at + opcode.len() as u64 + 4) as i64).ok()?;
        Some([opcode, &distance.to_le_bytes()].concat())
    };
    let (opcode, target): (&[u8], _) = match instruction.is_ip_rel_memory_operand() {
        true => (&[0xff, 0x15], instruction.ip_rel_memory_address()),
        false => (&[0xe8], instruction.near_branch_target()),
    };
    // A short jump has no room for a distance.
    let jump: &[u8] = match bytes.get(..instruction.len().checked_sub(4)?)? {
        conditional @ [0x0f, 0x80..=0x8f] => conditional,
        [.., 0xe8 | 0xe9] | [0xff, 0x15 | 0x25] => &[0xe9],
        _ => return None,
    };
    let end = if returns { 0xc3 } else { 0x06 };
    Some([encoded(jump, address, place)?, [encoded(opcode, place, target)?, vec![end]].concat()])
}

fn length(bytes: &[u8]) -> Option<u64> {
    let instruction = Decoder::new(64, bytes, DecoderOptions::NONE).decode();
    (!instruction.is_invalid()).then_some(instruction.len() as u64)
}

fn spell(bytes: &[u8], address: u64) -> String {
    let (mut formatter, mut text) = (IntelFormatter::new(), String::new());
    let options = formatter.options_mut();
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_branch_leading_zeros(false);
    options.set_show_branch_size(false);
    options.set_space_after_operand_separator(true);
    formatter.format(&Decoder::with_ip(64, bytes, address, DecoderOptions::NONE).decode(), &mut text);
    text
}
