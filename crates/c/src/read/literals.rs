//! The values and types of integer and character constants.

use crate::syntax::Int;
use lang_c::ast::{Integer, IntegerBase, IntegerSize};

pub(super) fn integer(literal: &Integer) -> Option<(u64, Int)> {
    let radix = match literal.base {
        IntegerBase::Decimal => 10,
        IntegerBase::Octal => 8,
        IntegerBase::Hexadecimal => 16,
        IntegerBase::Binary => 2,
    };
    let value = u64::from_str_radix(&literal.number, radix).ok().filter(|_| !literal.suffix.imaginary)?;
    let allowed = |ty: &Int| {
        let sign_fits = if literal.suffix.unsigned { !ty.signed } else { ty.signed || radix != 10 };
        sign_fits
            && (ty.bits == 64 || literal.suffix.size == IntegerSize::Int)
            && ty.number(ty.convert(value)) == value.into()
    };
    [Int::INT, Int::unsigned(32), Int::LONG, Int::SIZE].into_iter().find(allowed).map(|ty| (value, ty))
}

/// `None` for a constant of several characters, whose value is up to the compiler.
pub(super) fn character(literal: &str) -> Option<(u64, Int)> {
    let (prefix, body) = literal.strip_suffix('\'')?.split_once('\'')?;
    let mut characters = body.chars();
    let code = match (characters.next()?, characters.next(), characters.as_str()) {
        ('\\', Some('x'), digits) => u64::from_str_radix(digits, 16).ok()?,
        ('\\', Some('0'..='7'), ..) if body.len() <= 4 => u64::from_str_radix(&body[1..], 8).ok()?,
        ('\\', Some(letter @ ('\\' | '\'' | '"' | '?')), "") => letter.into(),
        ('\\', Some(letter), "") => [7, 8, 9, 10, 11, 12, 13, 27]["abtnvfre".find(letter)?],
        (only, None, _) if only.is_ascii() || !prefix.is_empty() => only.into(),
        _ => return None,
    };
    let ty = match prefix {
        "" => Int::signed(8),
        "L" => Int::INT,
        "u" => Int::unsigned(16),
        _ => Int::unsigned(32),
    };
    Some((ty.convert(code), if prefix.is_empty() { Int::INT } else { ty }))
}

/// A plain decimal or hexadecimal constant that fits an `int`.
pub(super) fn small_number(literal: &str) -> Option<i32> {
    match literal.as_bytes() {
        [b'0', b'x', b'0'..=b'9' | b'a'..=b'f', ..] => i32::from_str_radix(&literal[2..], 16).ok(),
        [b'0'] | [b'1'..=b'9', ..] => literal.parse().ok(),
        _ => None,
    }
}
