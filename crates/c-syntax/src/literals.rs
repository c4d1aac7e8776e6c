//! The values and types of constants and strings.

use crate::target::DataModel;
use crate::types::Type;
use katdiff_ir::Int;

/// An integer constant, with C's, MSVC's (`1i64`) and C23's (`1wb`) suffixes.
pub(crate) fn integer(literal: &str, model: DataModel) -> Option<(u64, Type)> {
    let short = match literal.strip_prefix("0x") {
        _ if literal == "0" => Some(0),
        Some(digits) if digits.len() < 8 => u64::from_str_radix(digits, 16).ok(),
        _ => literal.parse().ok().filter(|_| literal.len() < 10 && !literal.starts_with('0')),
    };
    if let Some(small) = short {
        return Some((small, Type::INT));
    }
    let literal = literal.replace('\'', "").to_ascii_lowercase();
    let (radix, rest) = match literal.as_bytes() {
        [b'0', b'x', ..] => (16, &literal[2..]),
        [b'0', b'b', ..] => (2, &literal[2..]),
        [b'0', b'o', ..] => (8, &literal[2..]),
        [b'0', ..] => (8, &literal[..]),
        _ => (10, &literal[..]),
    };
    let (digits, suffix) = rest.split_at(rest.find(|c: char| !c.is_digit(radix)).unwrap_or(rest.len()));
    let value = u64::from_str_radix(digits, radix).ok()?;
    let unsigned = suffix.strip_prefix('u').or(suffix.strip_suffix('u'));
    let (signed, size) = (unsigned.is_none(), unsigned.unwrap_or(suffix));
    let least = match size {
        "" => 0,
        "l" => 1,
        "ll" | "i64" => 2,
        "i8" | "i16" | "i32" => {
            let ty = Int { bits: size[1..].parse().ok()?, signed };
            return Some((ty.convert(value), Type::of(ty)));
        }
        _ => return None,
    };
    // Microsoft's compiler lets a signed `long long` wrap.
    if model.is_msvc() && signed && least == 2 {
        return Some((value, model.long_long(true)));
    }
    let candidates =
        [true, false].map(|signed| [Type::of(Int { bits: 32, signed }), model.long(signed), model.long_long(signed)]);
    let allowed = (least..3).flat_map(|rank| {
        [signed.then_some(candidates[0][rank]), (!signed || radix != 10).then_some(candidates[1][rank])]
    });
    let fits = |ty: &Type| ty.int().is_some_and(|int| int.number(int.convert(value)) == value.into());
    Some((value, allowed.flatten().find(fits).unwrap_or(candidates[1][2])))
}

/// A `float` or `double` constant, as the bits of its type.
pub(crate) fn float(literal: &str) -> Option<(u64, Type)> {
    let literal = literal.replace('\'', "");
    if literal.starts_with("0x") || literal.starts_with("0X") || !literal.contains(['.', 'e', 'E']) {
        return None;
    }
    match literal.strip_suffix(['f', 'F']) {
        Some(digits) => Some((digits.parse::<f32>().ok()?.to_bits().into(), Type::FLOAT)),
        None => Some((literal.parse::<f64>().ok()?.to_bits(), Type::DOUBLE)),
    }
}

/// The type of the elements of a string or character with this prefix.
pub(crate) fn element_type(literal: &str, model: DataModel) -> Type {
    match literal.as_bytes() {
        [b'L', ..] => Type::of(model.wchar),
        [b'u', b'"' | b'\'', ..] => Type::of(Int::unsigned(16)),
        [b'U', ..] => Type::of(Int::unsigned(32)),
        _ => model.char(),
    }
}

/// The code units between the quotes, for elements of `bits` bits.
pub(crate) fn units(literal: &str, bits: u8) -> Vec<u32> {
    let start = literal.find(['"', '\'']).map_or(0, |quote| quote + 1);
    let (mut rest, mut units) = (literal.get(start..literal.len() - 1).unwrap_or_default(), Vec::new());
    let encode = |letter: char, units: &mut Vec<u32>| match bits {
        8 => units.extend(letter.encode_utf8(&mut [0; 4]).bytes().map(u32::from)),
        16 => units.extend(letter.encode_utf16(&mut [0; 2]).iter().map(|&unit| u32::from(unit))),
        _ => units.push(letter.into()),
    };
    let number = |rest: &mut &str, radix: u32, most: usize| {
        let length = rest.chars().take(most).take_while(|digit| digit.is_digit(radix)).count();
        let digits;
        (digits, *rest) = rest.split_at(length);
        digits
            .chars()
            .fold(0u32, |value, digit| value.wrapping_mul(radix).wrapping_add(digit.to_digit(radix).unwrap_or(0)))
    };
    while let Some(first) = rest.chars().next() {
        rest = &rest[first.len_utf8()..];
        let Some(escape) = rest.chars().next().filter(|_| first == '\\') else {
            encode(first, &mut units);
            continue;
        };
        if !escape.is_digit(8) {
            rest = &rest[escape.len_utf8()..];
        }
        match escape {
            '0'..='7' => units.push(number(&mut rest, 8, 3)),
            'x' => units.push(number(&mut rest, 16, usize::MAX)),
            'u' | 'U' => {
                let code = number(&mut rest, 16, if escape == 'u' { 4 } else { 8 });
                match char::from_u32(code) {
                    Some(letter) => encode(letter, &mut units),
                    None => units.push(code),
                }
            }
            _ if let Some(index) = "abtnvfreE".find(escape) => units.push([7, 8, 9, 10, 11, 12, 13, 27, 27][index]),
            _ => encode(escape, &mut units),
        }
    }
    units
}

pub(crate) fn character(literal: &str, model: DataModel) -> Option<(u64, Type)> {
    let element = element_type(literal, model);
    let int = element.int()?;
    match (literal.as_bytes()[0], &units(literal, int.bits)[..]) {
        (_, []) => None,
        (b'\'', &[only]) => Some((int.convert(only.into()), Type::INT)),
        // As gcc and clang pack several characters.
        (b'\'', many) => {
            Some((Int::I32.convert(many.iter().fold(0, |all, &unit| all << 8 | u64::from(unit & 255))), Type::INT))
        }
        (_, &[only]) if int.bits == 8 => Some(((only & 255).into(), Type::of(Int::unsigned(8)))),
        (_, &[only]) => Some((int.convert(only.into()), element)),
        _ => None,
    }
}
