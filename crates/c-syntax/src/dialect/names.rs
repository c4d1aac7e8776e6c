//! The type names and constants that headers and decompilers take for granted.

use super::recognise::Dialect;
use katdiff_ir::Int;

/// A type name that needs no declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    Int(Int),
    /// Its operations have no model.
    Other,
}

fn sized(digits: &str, unit: u16, signed: bool) -> Option<Known> {
    let size: u8 = digits.parse().ok().filter(|_| !digits.starts_with(['0', '+']))?;
    Some(match u16::from(size) * unit {
        // Snowman's flags.
        1 => Known::Int(Int::BOOL),
        bits @ ..=64 if bits % 8 == 0 => Known::Int(Int { bits: bits as u8, signed }),
        _ => Known::Other,
    })
}

/// The meaning of a type name that the file does not declare. Where decompilers disagree, it is Ghidra's.
pub fn known_type(name: &str) -> Option<Known> {
    let int = match name {
        "bool" => Int::BOOL,
        // Ghidra, then Hex-Rays.
        "byte" | "uchar" | "undefined" | "_BYTE" | "BYTE" => Int::unsigned(8),
        "word" | "ushort" | "wchar16" | "char16_t" | "_WORD" | "WORD" | "WCHAR" => Int::unsigned(16),
        "dword" | "uint" | "wchar32" | "char32_t" | "_DWORD" | "DWORD" | "UINT" => Int::unsigned(32),
        "qword" | "QWORD" | "ulong" | "ulonglong" | "size_t" | "uintptr_t" | "uintmax_t" | "_QWORD" => Int::U64,
        "sbyte" | "schar" | "_BOOL1" | "CHAR" => Int::signed(8),
        "sword" | "_BOOL2" => Int::signed(16),
        "sdword" | "wchar_t" | "BOOL" | "_BOOL4" => Int::I32,
        "sqword" | "longlong" | "ssize_t" | "intptr_t" | "intmax_t" | "ptrdiff_t" | "off_t" | "_BOOL8" => Int::I64,
        "code" | "_UNKNOWN" | "_OWORD" | "_TBYTE" | "longdouble" => return Some(Known::Other),
        "int_fast8_t" => Int::signed(8),
        "uint_fast8_t" => Int::unsigned(8),
        _ => {
            let (stem, has_suffix) =
                name.strip_suffix("_t").map_or((name, false), |stem| (stem.trim_start_matches("__"), true));
            let (prefix, digits) = stem.split_at(stem.find(|c: char| c.is_ascii_digit())?);
            // Ghidra counts bytes: its `int8` has 64 bits. No integer of its has as many as `int24` would.
            let unit = if has_suffix || digits.parse().is_ok_and(|size: u8| size > 16) { 1 } else { 8 };
            return match prefix {
                "int" | "int_least" | "wchar" => sized(digits, unit, true),
                "uint" | "uint_least" => sized(digits, unit, false),
                "unkint" => sized(digits, 8, true),
                "undefined" | "xunknown" | "unkbyte" | "unkuint" => sized(digits, 8, false),
                // Reko counts bits. Its types are named by what a value may be: a character, a pointer, and so on.
                "word" | "ui" | "cu" | "cui" | "uip" | "up" | "ptr" if !has_suffix => sized(digits, 1, false),
                "ci" | "ip" | "sint" if !has_suffix => sized(digits, 1, true),
                "float" | "real" => sized(digits, 8, true).map(|_| Known::Other),
                _ => None,
            };
        }
    };
    Some(Known::Int(int))
}

/// The same in the text of one decompiler.
pub fn known_type_in(dialect: Dialect, name: &str) -> Option<Known> {
    match (dialect, name) {
        (Dialect::Ghidra, _) => known_type(name),
        (Dialect::Reko | Dialect::HexRays, "int8" | "uint8" | "int16" | "uint16") => known_type(&format!("{name}_t")),
        (Dialect::HexRays, "wchar_t") | (_, "int8" | "uint8") => Some(Known::Other),
        _ => known_type(name),
    }
}

/// The bits of a decompiler's floating type.
pub(crate) fn float_bits(name: &str) -> Option<u8> {
    match name {
        "float4" | "float32" | "float32_t" | "real32" => Some(32),
        "float8" | "float64" | "float64_t" | "real64" => Some(64),
        "float10" | "float80" | "float80_t" | "real80" | "longdouble" => Some(80),
        _ => None,
    }
}

/// Whether a call of this undeclared name with so many arguments never returns. An older `JUMPOUT` with more
/// than one is conditional.
pub(crate) fn never_returns(dialect: Dialect, name: &str, arguments: usize) -> bool {
    matches!(
        (dialect, name, arguments),
        (Dialect::HexRays, "JUMPOUT" | "__fastfail", 1)
            | (Dialect::HexRays, "BUG", 0)
            | (Dialect::Ghidra, "halt_baddata" | "halt_unimplemented" | "halt_missing", 0)
            | (Dialect::BinaryNinja, "trap", 1)
            | (_, "__builtin_unreachable" | "__builtin_trap" | "__builtin_abort", 0)
    )
}

/// The value of a name from the standard headers.
pub fn known_constant(name: &str) -> Option<(u64, Int)> {
    Some(match name {
        "true" | "TRUE" => (1, Int::I32),
        "false" | "FALSE" | "NULL" | "nullptr" => (0, Int::I32),
        "INT_MAX" => (i32::MAX as u64, Int::I32),
        "INT_MIN" => (i32::MIN as u64, Int::I32),
        "UINT_MAX" => (u32::MAX.into(), Int::unsigned(32)),
        _ => return None,
    })
}

/// Calling conventions and the like, which change nothing that is compared.
pub fn is_ignored(name: &str) -> bool {
    matches!(
        name,
        "__cdecl"
            | "_cdecl"
            | "__fastcall"
            | "__stdcall"
            | "__thiscall"
            | "__vectorcall"
            | "__usercall"
            | "__userpurge"
            | "__hidden"
            | "__return_ptr"
            | "__struct_ptr"
            | "__pure"
            | "__cppobj"
            | "__regparm1"
            | "__regparm2"
            | "__regparm3"
            | "__stdcall16far"
            | "__cdecl16near"
            | "__unaligned"
            | "__ptr64"
            | "__w64"
            | "_Nullable"
            | "_Nonnull"
            | "_Null_unspecified"
    )
}

/// The offset and size in bytes of Ghidra's `v._1_2_` and Binary Ninja's `v.b`.
pub(crate) fn piece(member: &str) -> Option<(u64, u8)> {
    if let Some(power) = ["b", "w", "d", "q"].iter().position(|letter| *letter == member) {
        return Some((0, 1 << power));
    }
    let (offset, size) = member.strip_prefix('_')?.strip_suffix('_')?.split_once('_')?;
    Some((offset.parse().ok()?, size.parse().ok().filter(|size| (1..=8).contains(size))?))
}
