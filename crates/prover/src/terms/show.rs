//! Writes terms for people to read.

use super::table::{Op, TermTable, signed};
use crate::ids::Expr;

/// A term shares its parts, so its full text could be very long. Deeper parts are left out.
const DEEPEST: u32 = 8;

impl TermTable {
    /// `name` spells the symbols and objects that it knows.
    pub fn show(&self, value: Expr, name: &dyn Fn(Expr) -> Option<String>) -> String {
        self.show_within(value, name, 0)
    }

    fn show_within(&self, value: Expr, name: &dyn Fn(Expr) -> Option<String>, depth: u32) -> String {
        let (op, width) = (self.op(value), self.width(value));
        let show =
            |&operand: &Expr| if depth < DEEPEST { self.show_within(operand, name, depth + 1) } else { "...".into() };
        let operands: Vec<String> = self.operands(value).iter().map(show).collect();
        let sign = |is_signed| if is_signed { 's' } else { 'u' };
        let function = match op {
            Op::Constant(number) => return signed(number, width.max(2)).to_string(),
            Op::Symbol(_) | Op::Object(_) => return name(value).unwrap_or_else(|| format!("v{value:?}")),
            Op::Sum => {
                let multiples = operands[1..].chunks(2).map(|pair| pair[usize::from(pair[0] == "1")..].join("*"));
                let summands: Vec<String> =
                    multiples.chain((operands[0] != "0").then(|| operands[0].clone())).collect();
                return summands.join(" + ");
            }
            Op::Extend(is_signed) => format!("{}ext{width}", sign(is_signed)),
            Op::Truncate => format!("trunc{width}"),
            Op::Less(is_signed) => format!("{}lt", sign(is_signed)),
            Op::Load(_) => format!("load{width}"),
            Op::Apply(id) => format!("{:?} {}", self.operations[id].meaning, self.operations[id].name),
            other => format!("{other:?}").to_lowercase(),
        };
        format!("{function}({})", operands.join(", "))
    }
}
