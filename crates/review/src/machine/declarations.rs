//! Declares the globals that a decompiler's text uses and does not declare. A name may say what kind of thing each is,
//! and the machine code says how wide.

use katdiff_c::machine::Undeclared;
use katdiff_machine::Binary;

/// What neither says: whether an integer has a sign, the bytes of what a pointer points to, and those of an element.
#[derive(Clone, Copy)]
pub(super) struct Reading(bool, u8, u8);

/// They are tried in turn.
pub(super) const READINGS: [Reading; 4] =
    [Reading(true, 8, 1), Reading(false, 4, 4), Reading(true, 1, 8), Reading(false, 2, 2)];

fn integer(is_signed: bool, bytes: u8) -> String {
    let name = ["char", "short", "int", "long"][bytes.ilog2() as usize];
    format!("{} {name}", if is_signed { "signed" } else { "unsigned" })
}

/// From the letters before `Ram` in a name of Ghidra's.
fn by_letters(letters: &str, bytes: u8, reading: Reading) -> String {
    match letters.split_at(letters.len().min(1)) {
        ("p", rest) => format!("{} *", by_letters(rest, reading.1, reading)),
        ("c", _) => "signed char".into(),
        ("b", _) => "unsigned char".into(),
        ("f" | "d", _) => if bytes == 4 { "float" } else { "double" }.into(),
        (letter, _) => integer(matches!(letter, "i" | "l" | "s"), bytes),
    }
}

/// `widths` are those of the accesses at its address. `None` if the binary has nothing of that name.
pub(super) fn declaration(binary: &Binary, global: &Undeclared, widths: &[u8], reading: Reading) -> Option<String> {
    let (name, address) = (global.name, *binary.addresses(global.name).first()?);
    let stated = [("byte_", 1), ("word_", 2), ("dword_", 4), ("qword_", 8), ("off_", 8)]
        .into_iter()
        .find(|each| name.starts_with(each.0));
    let usual =
        widths.iter().copied().max_by_key(|&width| (widths.iter().filter(|&&other| other == width).count(), width));
    let bytes = stated.map(|each| each.1).or(usual);
    let ty = match (name.split_once("Ram"), bytes) {
        _ if global.is_called_through => "code *".into(),
        (None, None) if binary.is_function(address) => return Some(format!("extern code {name}();\n")),
        (Some((letters, _)), _) if letters.starts_with('a') => {
            return Some(format!("extern unsigned char {name}[16];\n"));
        }
        (Some((letters, _)), _) => by_letters(letters, bytes.unwrap_or(8), reading),
        _ if name.starts_with("s_") => return Some(format!("extern char {name}[];\n")),
        (_, Some(8)) if global.is_dereferenced => format!("{} *", integer(reading.0, reading.1)),
        (_, Some(bytes)) => integer(reading.0 && (global.is_accessed || global.is_computed_with), bytes),
        (_, None) if global.is_accessed => {
            return Some(format!("extern {} {name}[];\n", integer(reading.0, reading.2)));
        }
        (_, None) => integer(false, if global.is_computed_with { reading.2 } else { 1 }),
    };
    let is_plain =
        ty.ends_with('*') && !global.is_dereferenced && !global.is_computed_with && !global.is_called_through;
    Some(format!("extern {} {name};\n", if is_plain { "void *" } else { &ty }))
}
