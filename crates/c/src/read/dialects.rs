//! The type names and helpers that headers and decompilers take for granted.

use crate::syntax::{Int, Type};

fn sized(digits: &str, unit: u8, signed: bool) -> Option<Type> {
    let size: u8 = digits.parse().ok().filter(|_| !digits.starts_with(['0', '+']))?;
    Some(
        size.checked_mul(unit)
            .filter(|bits| *bits <= 64 && bits % 8 == 0)
            .map_or(Type::Other, |bits| Type::Int(Int { bits, signed })),
    )
}

/// The meaning of a type name that the file does not declare.
pub(crate) fn known_type(name: &str) -> Option<Type> {
    let int = match name {
        "bool" => Int::BOOL,
        // Ghidra, then Hex-Rays.
        "byte" | "uchar" | "undefined" | "_BYTE" | "_BOOL1" => Int::unsigned(8),
        "word" | "ushort" | "wchar16" | "char16_t" | "_WORD" | "_BOOL2" => Int::unsigned(16),
        "dword" | "DWORD" | "uint" | "wchar32" | "char32_t" | "_DWORD" | "_BOOL4" => Int::unsigned(32),
        "qword" | "QWORD" | "ulong" | "ulonglong" | "size_t" | "uintptr_t" | "uintmax_t" | "_QWORD" | "_BOOL8" => {
            Int::SIZE
        }
        "sbyte" | "schar" => Int::signed(8),
        "sword" => Int::signed(16),
        "sdword" | "wchar_t" | "BOOL" => Int::INT,
        "sqword" | "longlong" | "ssize_t" | "intptr_t" | "intmax_t" | "ptrdiff_t" | "off_t" => Int::LONG,
        "code" | "_UNKNOWN" | "_OWORD" | "__auto_type" | "__builtin_va_list" | "__int128_t" | "__uint128_t" => {
            return Some(Type::Other);
        }
        "int_fast8_t" => Int::signed(8),
        "uint_fast8_t" => Int::unsigned(8),
        _ => {
            // Ghidra counts bytes: its `int8` has 64 bits. The `_t` names count bits.
            let (stem, unit) = name.strip_suffix("_t").map_or((name, 8), |stem| (stem.trim_start_matches("__"), 1));
            let (prefix, digits) = stem.split_at(stem.find(|c: char| c.is_ascii_digit())?);
            return match prefix {
                "int" | "int_least" | "unkint" | "wchar" => sized(digits, unit, true),
                "uint" | "uint_least" | "undefined" | "xunknown" | "unkbyte" | "unkuint" => sized(digits, unit, false),
                "float" => sized(digits, unit, true).map(|_| Type::Other),
                _ => None,
            };
        }
    };
    Some(Type::Int(int))
}

/// The value of a name from the standard headers.
pub(crate) fn known_constant(name: &str) -> Option<(u64, Int)> {
    Some(match name {
        "true" | "TRUE" => (1, Int::INT),
        "false" | "FALSE" | "NULL" | "nullptr" => (0, Int::INT),
        "INT_MAX" => (i32::MAX as u64, Int::INT),
        "INT_MIN" => (i32::MIN as u64, Int::INT),
        "UINT_MAX" => (u32::MAX.into(), Int::unsigned(32)),
        _ => return None,
    })
}

/// The width of what one of Ghidra's `CONCAT31`, `SUB41` or `._0_1_` gives.
pub(crate) fn piece_bits(name: &str) -> Option<u8> {
    let bytes = match name.as_bytes() {
        [b'C', b'O', b'N', b'C', b'A', b'T', high @ b'1'..=b'8', low @ b'1'..=b'8'] => high - b'0' + low - b'0',
        [b'S', b'U', b'B', _, size @ b'1'..=b'8'] | [b'_', _, b'_', size @ b'1'..=b'8', b'_'] => size - b'0',
        _ => return None,
    };
    (bytes <= 8).then_some(8 * bytes)
}

/// Compiler keywords that stand for standard ones. Three `long`s make a type without a model.
pub(crate) fn respelled(word: &str) -> Option<&'static str> {
    Some(match word {
        "__int8" => "char",
        "__int16" => "short",
        "__int32" => "int",
        "__int64" => "long long",
        "__int128" => "long long long",
        "__thread" | "thread_local" => "_Thread_local",
        "__const__" => "const",
        "typeof_unqual" | "__typeof_unqual__" => "typeof",
        "__extension__" | "__cdecl" | "__fastcall" | "__stdcall" | "__thiscall" | "__usercall" | "__userpurge"
        | "__hidden" | "__return_ptr" | "__struct_ptr" | "__noreturn" | "__pure" | "_Noreturn" | "__real__"
        | "__imag__" | "__real" | "__imag" => "",
        _ => return None,
    })
}

/// A name that stands for something without a model in `helper` texts.
pub(crate) const UNKNOWN_BITS: &str = "katdiff_unknown_bits";

/// What a decompiler's helper means, in GNU C, with `$0`, `$1`... for its arguments.
/// The checker and the witness driver both use these texts, so they cannot disagree. Their own
/// variables have reserved names, which no argument uses.
pub(crate) fn helper(name: &str) -> Option<String> {
    let (stem, digits) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    let sizes: Vec<u32> = digits
        .trim_end_matches('_')
        .chars()
        .map(|digit| digit.to_digit(10).map(|bytes| 8 * bytes))
        .collect::<Option<_>>()?;
    let fits = |bits: u32| (8..=64).contains(&bits);
    Some(match (stem, &sizes[..]) {
        // Ghidra.
        ("CONCAT", &[high, low]) if fits(high) && fits(low) && fits(high + low) => {
            cut(high + low, &format!("{} << {low} | {}", wide(high, "$0"), wide(low, "$1")))
        }
        ("SUB", &[from, to]) if fits(from) && fits(to) => cut(to, &format!("{} >> 8 * ($1)", wide(from, "$0"))),
        ("ZEXT", &[from, to]) if fits(from) && fits(to) => cut(to, &wide(from, "$0")),
        ("SEXT", &[from, to]) if fits(from) && fits(to) => {
            format!("(({})({} >> {}))", Int::signed(to as u8).spelling(), on_top(&from.to_string(), "$0"), 64 - from)
        }
        ("CARRY", &[bits]) if fits(bits) => flag(&bits.to_string(), CARRY),
        ("SCARRY", &[bits]) if fits(bits) => flag(&bits.to_string(), ADD_OVERFLOW),
        ("SBORROW", &[bits]) if fits(bits) => flag(&bits.to_string(), SUB_OVERFLOW),
        // Hex-Rays.
        ("__ROL", &[bits]) if fits(bits) => cut(bits, &rotated(&bits.to_string(), "")),
        ("__ROR", &[bits]) if fits(bits) => cut(bits, &rotated(&bits.to_string(), "-")),
        ("BYTE" | "SBYTE", &[offset]) => part(8, stem == "SBYTE", &(offset / 8).to_string()),
        ("WORD" | "SWORD", &[offset]) => part(16, stem == "SWORD", &(offset / 8).to_string()),
        ("DWORD" | "SDWORD", &[offset]) => part(32, stem == "SDWORD", &(offset / 8).to_string()),
        _ => return named_helper(name),
    })
}

fn named_helper(name: &str) -> Option<String> {
    const WIDER: &str = "8 * (sizeof($0) > sizeof($1) ? sizeof($0) : sizeof($1))";
    let bits_of =
        |unit: &str| ["B", "W", "D", "Q"].iter().position(|letter| *letter == unit).map(|index| 8u32 << index);
    let (stem, unit) = name.split_at_checked(name.len().checked_sub(1)?)?;
    Some(match (name, stem, bits_of(unit)) {
        ("__builtin_expect", ..) => "((long)($0) + 0 * (long)($1))".into(),
        // Hex-Rays.
        ("__PAIR16__", ..) => helper("CONCAT11")?,
        ("__PAIR32__", ..) => helper("CONCAT22")?,
        ("__PAIR64__", ..) => helper("CONCAT44")?,
        ("__SPAIR64__", ..) => format!("((long long){})", helper("CONCAT44")?),
        ("_bittest", ..) => format!("((int)({} >> ($1) & 1))", wide(32, "*($0)")),
        ("_bittest64", ..) => format!("((int)({} >> ($1) & 1))", wide(64, "*($0)")),
        ("__CFSUB__", ..) => flag(WIDER, "_Ka < _Kb"),
        ("__SETS__", ..) => format!("({} < 0)", on_top("8 * sizeof($0)", "$0")),
        ("__CFADD__", ..) => flag(WIDER, CARRY),
        ("__OFADD__", ..) => flag(WIDER, ADD_OVERFLOW),
        ("__OFSUB__", ..) => flag(WIDER, SUB_OVERFLOW),
        // angr. It does not print how wide an inserted value is, so only the first byte is certain.
        ("__ROL__", ..) => rotated("8 * sizeof($0)", ""),
        ("__ROR__", ..) => rotated("8 * sizeof($0)", "-"),
        ("_INSERT", ..) => format!(
            "({{ {WIDE} _Kb = ($0), _Ks = 8 * ($1), _Kv = ($2), _Km = ~0ULL >> (64 - 8 * sizeof($2)); \
             (_Kb & ~(_Km << _Ks)) | ((_Kv & 255) | (({WIDE}){UNKNOWN_BITS} & _Km & ~255ULL)) << _Ks; }})"
        ),
        // Binary Ninja.
        (_, "ROL", Some(bits)) => cut(bits, &rotated(&bits.to_string(), "")),
        (_, "ROR", Some(bits)) => cut(bits, &rotated(&bits.to_string(), "-")),
        (_, "LOW", Some(bits)) => cut(bits, "$0"),
        (_, "HIGH", Some(bits @ ..64)) => cut(bits, &format!("({WIDE})($0) >> {bits}")),
        (_, "TEST_BIT", Some(bits)) => format!("((int)({} >> (($1) & {}) & 1))", wide(bits, "$0"), bits - 1),
        // Hex-Rays: LOBYTE, SHIDWORD and so on.
        _ => {
            let (signed, name) = name.strip_prefix('S').map_or((false, name), |name| (true, name));
            let (half, unit) = name.split_at_checked(2)?;
            let bits = 8 << ["BYTE", "WORD", "DWORD"].iter().position(|known| *known == unit)?;
            match half {
                "LO" => part(bits, signed, "0"),
                "HI" => part(bits, signed, &format!("sizeof($0) / {} - 1", bits / 8)),
                _ => return None,
            }
        }
    })
}

const WIDE: &str = "unsigned long long";
// Of two operands that are shifted to the top of 64 bits.
const CARRY: &str = "_Ka + _Kb < _Ka";
const ADD_OVERFLOW: &str = "(long long)(~(_Ka ^ _Kb) & (_Ka ^ (_Ka + _Kb))) < 0";
const SUB_OVERFLOW: &str = "(long long)((_Ka ^ _Kb) & (_Ka ^ (_Ka - _Kb))) < 0";

/// The low bits of a value, as 64 bits.
fn wide(bits: u32, value: &str) -> String {
    format!("(({WIDE})({value}) & {:#x}ULL)", u64::MAX >> (64 - bits))
}

/// The low bits of a value, in the narrowest unsigned type.
fn cut(bits: u32, value: &str) -> String {
    format!("(({}){})", Int::unsigned(bits as u8).spelling(), wide(bits, value))
}

fn on_top(bits: &str, value: &str) -> String {
    format!("(long long)(({WIDE})({value}) << (64 - {bits}))")
}

fn flag(bits: &str, test: &str) -> String {
    format!("({{ {WIDE} _Ka = {}, _Kb = {}; {test}; }})", on_top(bits, "$0"), on_top(bits, "$1"))
}

fn rotated(bits: &str, sign: &str) -> String {
    format!(
        "({{ {WIDE} _Kw = {bits}, _Km = ~0ULL >> (64 - _Kw), _Kv = ($0) & _Km, _Kn = {sign}($1) & (_Kw - 1); \
         (_Kv << _Kn | _Kv >> (-_Kn & (_Kw - 1))) & _Km; }})"
    )
}

/// One of the equal parts of a variable, which can be assigned.
fn part(bits: u8, signed: bool, index: &str) -> String {
    format!("(*(({} *)&($0) + ({index})))", Int { bits, signed }.spelling())
}
