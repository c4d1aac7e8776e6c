//! Gives types to the globals that a decompiler's text uses and does not declare. A name may say what kind of thing each
//! is, and the machine code says how wide.

use super::undeclared::Undeclared;
use katdiff_c_lower::Declared;
use katdiff_c_syntax::types::{Length, Type};
use katdiff_ir::Int;
use katdiff_machine::Binary;

/// What neither says.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    is_signed: bool,
    /// The bytes of what a pointer points to, and those of an array's element.
    target: u8,
    element: u8,
}

/// They are tried in turn.
pub(super) const GUESSES: [Guess; 4] = [
    Guess { is_signed: true, target: 8, element: 1 },
    Guess { is_signed: false, target: 4, element: 4 },
    Guess { is_signed: true, target: 1, element: 8 },
    Guess { is_signed: false, target: 2, element: 2 },
];

const CODE: Declared = Declared::Opaque("code");

fn integer(signed: bool, bytes: u8) -> Declared {
    Declared::Plain(Type::of(Int { bits: 8 << bytes.ilog2(), signed }))
}

fn array(element: Declared, length: Length) -> Option<Declared> {
    Some(Declared::Array(element.into(), length))
}

/// From the letters before `Ram` in a name of Ghidra's.
fn by_letters(letters: &str, bytes: u8, guess: Guess) -> Declared {
    match letters.split_at(letters.len().min(1)) {
        ("p", rest) => by_letters(rest, guess.target, guess).pointer(),
        ("c", _) => integer(true, 1),
        ("b", _) => integer(false, 1),
        ("f" | "d", _) => Declared::Plain(if bytes == 4 { Type::FLOAT } else { Type::DOUBLE }),
        (letter, _) => integer(matches!(letter, "i" | "l" | "s"), bytes),
    }
}

/// `widths` are those of the accesses at its address. `None` if the binary has nothing of that name.
pub(super) fn declaration(binary: &Binary, global: &Undeclared, widths: &[u8], guess: Guess) -> Option<Declared> {
    let (name, address) = (global.name, *binary.addresses(global.name).first()?);
    let stated = [("byte_", 1), ("word_", 2), ("dword_", 4), ("qword_", 8), ("off_", 8)]
        .into_iter()
        .find(|each| name.starts_with(each.0));
    let usual =
        widths.iter().copied().max_by_key(|&width| (widths.iter().filter(|&&other| other == width).count(), width));
    let bytes = stated.map(|each| each.1).or(usual);
    let ty = match (name.split_once("Ram"), bytes) {
        _ if global.is_called_through => CODE.pointer(),
        (None, None) if binary.is_function(address) => {
            return Some(Declared::Function { returns: CODE.into(), parameters: None, is_variadic: false });
        }
        (Some((letters, _)), _) if letters.starts_with('a') => return array(integer(false, 1), Length::Known(16)),
        (Some((letters, _)), _) => by_letters(letters, bytes.unwrap_or(8), guess),
        _ if name.starts_with("s_") => return array(integer(true, 1), Length::Absent),
        (_, Some(8)) if global.is_dereferenced => integer(guess.is_signed, guess.target).pointer(),
        (_, Some(bytes)) => integer(guess.is_signed && (global.is_accessed || global.is_computed_with), bytes),
        (_, None) if global.is_accessed => return array(integer(guess.is_signed, guess.element), Length::Absent),
        (_, None) => integer(false, if global.is_computed_with { guess.element } else { 1 }),
    };
    let is_plain = !global.is_dereferenced && !global.is_computed_with && !global.is_called_through;
    Some(if is_plain && matches!(ty, Declared::Pointer(_)) { Declared::Plain(Type::VOID).pointer() } else { ty })
}
