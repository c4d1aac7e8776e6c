//! What the helpers that decompilers print mean.

use crate::types::CInteger;
use katdiff_ir::Int;

/// A name that stands for something without a model in `helper` texts.
pub const UNKNOWN_BITS: &str = "katdiff_unknown_bits";

/// What a decompiler's helper means, in GNU C, with `$0`, `$1`... for its arguments.
/// The checker and the witness driver both use these texts, so they cannot disagree. Their own
/// variables have reserved names, which no argument uses.
pub fn helper(name: &str) -> Option<String> {
    let (stem, digits) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    let digits = digits.trim_end_matches('_');
    if let ("BYTE" | "WORD" | "DWORD", Ok(index)) = (stem.trim_start_matches('S'), digits.parse::<u8>()) {
        return Some(part(unit_bits(stem.trim_start_matches('S'))?, stem.starts_with('S'), &index.to_string()));
    }
    let sizes: Vec<u32> =
        digits.chars().map(|digit| digit.to_digit(10).map(|bytes| 8 * bytes)).collect::<Option<_>>()?;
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
        ("POPCOUNT", []) => format!("__builtin_popcountll(({WIDE}){})", on_top("8 * sizeof($0)", "$0")),
        _ => return named_helper(name),
    })
}

fn named_helper(name: &str) -> Option<String> {
    const WIDER: &str = "8 * (sizeof($0) > sizeof($1) ? sizeof($0) : sizeof($1))";
    let bits_of =
        |unit: &str| ["B", "W", "D", "Q"].iter().position(|letter| *letter == unit).map(|index| 8u32 << index);
    let (stem, unit) = name.split_at_checked(name.len().checked_sub(1)?)?;
    Some(match (name, stem, bits_of(unit)) {
        ("NAN", ..) => "({ __typeof__($0) _Ka = ($0); _Ka != _Ka; })".into(),
        // Hex-Rays.
        ("__PAIR16__", ..) => helper("CONCAT11")?,
        ("__PAIR32__", ..) => helper("CONCAT22")?,
        ("__PAIR64__", ..) => helper("CONCAT44")?,
        ("__SPAIR16__", ..) => format!("((short){})", helper("CONCAT11")?),
        ("__SPAIR32__", ..) => format!("((int){})", helper("CONCAT22")?),
        ("__CFSHL__" | "__MKCSHL__", ..) => format!("((int)(({WIDE})($0) >> (8 * sizeof($0) - ($1)) & 1))"),
        ("__CFSHR__" | "__MKCSHR__", ..) => format!("((int)(({WIDE})($0) >> (($1) - 1) & 1))"),
        ("abs32", ..) => "({ unsigned _Ka = ($0); (int)_Ka < 0 ? -_Ka : _Ka; })".into(),
        ("abs64", ..) => format!("({{ {WIDE} _Ka = ($0); (long long)_Ka < 0 ? -_Ka : _Ka; }})"),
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
        (_, "TEST_BIT", Some(bits)) => format!("((int)({} >> ($1) & 1))", wide(bits, "$0")),
        // Hex-Rays: LOBYTE, SHIDWORD and so on.
        _ => {
            let (signed, name) = name.strip_prefix('S').map_or((false, name), |name| (true, name));
            let (half, unit) = name.split_at_checked(2)?;
            let bits = unit_bits(unit)?;
            match half {
                "LO" => part(bits, signed, "0"),
                "HI" => part(bits, signed, &format!("sizeof($0) / {} - 1", bits / 8)),
                _ => return None,
            }
        }
    })
}

fn unit_bits(unit: &str) -> Option<u8> {
    Some(8 << ["BYTE", "WORD", "DWORD"].iter().position(|known| *known == unit)?)
}

/// For a helper that only computes but has no model, the type of its result as a decompiler's name, or an empty one
/// if that is not known. These are the ones on more than 64 bits, and on the bits of floating values.
pub(crate) fn unmodelled(name: &str) -> Option<String> {
    let (stem, digits) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    let has_sizes = (2..=4).contains(&digits.len()) && digits.bytes().all(|digit| digit.is_ascii_digit());
    Some(match (stem, digits) {
        // What is cut is the wider, so its size takes two digits first.
        ("SUB", _) if has_sizes && digits.len() > 2 => format!("undefined{}", &digits[2..]),
        ("SUB", _) if has_sizes => format!("undefined{}", &digits[1..]),
        ("CONCAT" | "ZEXT" | "SEXT", _) if has_sizes => String::new(),
        ("__PAIR" | "__SPAIR", "128__")
        | ("COERCE_UNSIGNED_INT", "128")
        | ("ABS" | "SQRT" | "ROUND" | "FLOOR" | "CEIL" | "TRUNC" | "LZCOUNT", "") => String::new(),
        ("HIGHQ", "") => "uint64_t".into(),
        ("__SETP__" | "FCMP_O" | "FCMP_UO", "") => "bool".into(),
        ("COERCE_FLOAT", "") => "float32".into(),
        ("COERCE_DOUBLE", "") => "float64".into(),
        ("COERCE_INT", "") => "int32_t".into(),
        ("COERCE_UNSIGNED_INT", "") => "uint32_t".into(),
        ("COERCE_UNSIGNED_INT", "64") => "uint64_t".into(),
        ("COERCE__INT", "64") => "int64_t".into(),
        _ => return None,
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
