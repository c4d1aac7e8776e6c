//! The words of the text form that the printer and the parser share.

use crate::code::{Effect, Passed};
use crate::integer::{Int, Operator};
use crate::operation::{Meaning, Scalar, Wide};
use crate::semantics::{Origin, Semantics};
use crate::target::ByteOrder;

/// The word for each value of a type.
pub(super) struct Words<T: 'static>(pub &'static [(&'static str, T)]);

impl<T: Copy + PartialEq> Words<T> {
    pub fn word(&self, value: T) -> &'static str {
        self.0.iter().find(|each| each.1 == value).map_or("", |each| each.0)
    }

    pub fn value(&self, word: &str) -> Option<T> {
        self.0.iter().find(|each| each.0 == word).map(|each| each.1)
    }
}

pub(super) const BYTE_ORDERS: Words<ByteOrder> = Words(&[("little", ByteOrder::Little), ("big", ByteOrder::Big)]);
pub(super) const SEMANTICS: Words<Semantics> = Words(&[
    ("skeleton", Semantics::Skeleton),
    ("source", Semantics::Source),
    ("decompiled", Semantics::Decompiled),
    ("machine", Semantics::Machine),
]);
pub(super) const ORIGINS: Words<Origin> =
    Words(&[("source", Origin::Source), ("decompiler", Origin::Decompiler), ("machine_code", Origin::MachineCode)]);
/// [`Effect::Any`] and [`Passed::Exactly`] need no word.
pub(super) const EFFECTS: Words<Effect> = Words(&[("noreturn", Effect::Ends), ("readonly", Effect::Reads)]);
pub(super) const PASSED: Words<Passed> = Words(&[
    ("loose", Passed::Loosely),
    ("float", Passed::Float),
    ("register", Passed::Register),
    ("float_register", Passed::FloatRegister),
]);
pub(super) const OPERATORS: Words<Operator> = {
    use Operator::*;
    Words(&[
        ("mul", Mul),
        ("div", Div),
        ("rem", Rem),
        ("add", Add),
        ("sub", Sub),
        ("shl", Shl),
        ("shr", Shr),
        ("lt", Less),
        ("gt", Greater),
        ("le", LessEqual),
        ("ge", GreaterEqual),
        ("eq", Equal),
        ("ne", NotEqual),
        ("and", BitAnd),
        ("xor", BitXor),
        ("or", BitOr),
    ])
};
const SIGNS: Words<bool> = Words(&[("signed", true), ("unsigned", false)]);
const HALVES: Words<bool> = Words(&[("high", true), ("low", false)]);
/// The meanings without parameters. A new one needs a line here.
const PLAIN_MEANINGS: Words<Meaning> = Words(&[
    ("ite", Meaning::Choice),
    ("either", Meaning::Either),
    ("cast", Meaning::Cast),
    ("typed", Meaning::Typed),
    ("pass", Meaning::Pass),
    ("receive", Meaning::Receive),
    ("offset", Meaning::Offset(None)),
    ("shape", Meaning::Shape),
    ("size", Meaning::Size),
    ("whole", Meaning::Whole),
    ("reads", Meaning::Reads),
    ("unknown", Meaning::Unknown),
]);

pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub(super) fn int(word: &str) -> Option<Int> {
    let (sign, bits) = word.split_at_checked(1).filter(|parts| matches!(parts.0, "i" | "u"))?;
    Some(Int { bits: bits.parse().ok()?, signed: sign == "i" }).filter(|ty| ty.is_valid())
}

fn float(word: &str) -> Option<u8> {
    Words(&[("f32", 32), ("f64", 64)]).value(word)
}

pub(super) fn meaning_word(meaning: Meaning) -> String {
    let scalar = |scalar| match scalar {
        Scalar::Int(ty) => ty.to_string(),
        Scalar::Float(bits) => format!("f{bits}"),
    };
    match meaning {
        Meaning::Float(operator, bits) => format!("f{bits}.{}", OPERATORS.word(operator)),
        Meaning::Conversion(from, to) => format!("convert.{}.{}", scalar(from), scalar(to)),
        Meaning::High(signed) => format!("high.{}", SIGNS.word(signed)),
        Meaning::Guess(operator, false) => format!("guess.{}", OPERATORS.word(operator)),
        Meaning::Guess(operator, true) => format!("guess.{}.commutes", OPERATORS.word(operator)),
        Meaning::Offset(Some(group)) => format!("offset.{group}"),
        Meaning::Wide { operation, signed, is_high } => {
            let operation = match operation {
                Wide::Quotient => "div".into(),
                Wide::Remainder => "rem".into(),
                Wide::ToFloat(bits) => format!("to.f{bits}"),
                Wide::FromFloat(bits) => format!("from.f{bits}"),
            };
            format!("wide.{operation}.{}.{}", SIGNS.word(signed), HALVES.word(is_high))
        }
        plain => PLAIN_MEANINGS.word(plain).into(),
    }
}

pub(super) fn meaning(word: &str) -> Option<Meaning> {
    let scalar = |word| float(word).map(Scalar::Float).or(int(word).map(Scalar::Int));
    Some(match word.split('.').collect::<Vec<_>>()[..] {
        [plain] => PLAIN_MEANINGS.value(plain)?,
        ["convert", from, to] => Meaning::Conversion(scalar(from)?, scalar(to)?),
        ["high", sign] => Meaning::High(SIGNS.value(sign)?),
        ["guess", operator] => Meaning::Guess(OPERATORS.value(operator)?, false),
        ["guess", operator, "commutes"] => Meaning::Guess(OPERATORS.value(operator)?, true),
        ["offset", group] => Meaning::Offset(Some(group.parse().ok()?)),
        ["wide", ref operation @ .., sign, half] => {
            let operation = match *operation {
                ["div"] => Wide::Quotient,
                ["rem"] => Wide::Remainder,
                ["to", ty] => Wide::ToFloat(float(ty)?),
                ["from", ty] => Wide::FromFloat(float(ty)?),
                _ => return None,
            };
            Meaning::Wide { operation, signed: SIGNS.value(sign)?, is_high: HALVES.value(half)? }
        }
        [ty, operator] => Meaning::Float(OPERATORS.value(operator)?, float(ty)?),
        _ => return None,
    })
}
