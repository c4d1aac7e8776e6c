//! Comparisons of a selector in which its width and sign matter.

use super::random::Random;
use katdiff_c::skeleton::{CInteger, Expr, ExprId, Function, Int, Operator, Type};

const OPERATORS: [Operator; 6] = [
    Operator::Less,
    Operator::Greater,
    Operator::LessEqual,
    Operator::GreaterEqual,
    Operator::Equal,
    Operator::NotEqual,
];

/// The type as which a selector is seen.
#[derive(Clone, Copy)]
pub struct Selector(Int);

impl Selector {
    pub fn new(random: &mut Random) -> Self {
        Selector(Int { bits: [8, 16, 32][random.below(3)], signed: random.one_in(2) })
    }

    pub fn of(self, function: &mut Function, value: ExprId) -> ExprId {
        if self.0 == Int::I32 { value } else { function.add_expr(Expr::Cast(value), Type::of(self.0), 0) }
    }

    /// A value of the type that is near 0, near the sign bit or near the largest, where signs and widths part ways.
    pub fn near_an_edge(self, random: &mut Random) -> i32 {
        let edge = [0, 0, 10, 1u64 << (self.0.bits - 1)][random.below(4)];
        self.0.convert(edge.wrapping_add(random.below(13) as u64).wrapping_sub(6)) as i32
    }

    pub fn comparison(self, random: &mut Random, function: &mut Function, value: ExprId) -> ExprId {
        let number = |function: &mut Function, value: i32| {
            let ty = self.0.promoted();
            function.add_expr(Expr::Number(ty.convert(value as u64)), Type::of(ty), 0)
        };
        let with = |function: &mut Function, operator, left, right: i32| {
            let right = number(function, right);
            function.add_expr(Expr::Binary(operator, left, right), Type::INT, 0)
        };
        let (edge, operator) = (self.near_an_edge(random), OPERATORS[random.below(OPERATORS.len())]);
        let (seen, bound) = match random.below(8) {
            // The form that compilers give to a test for a range.
            0 => {
                let shifted = with(function, Operator::Sub, value, 1 + random.below(60) as i32);
                (self.of(function, shifted), 1 + random.below(20) as i32)
            }
            1 => {
                let seen = self.of(function, value);
                (with(function, Operator::BitAnd, seen, edge), edge & self.near_an_edge(random))
            }
            2 => {
                let seen = self.of(function, value);
                (with(function, Operator::Shr, seen, 1 + random.below(self.0.bits as usize - 2) as i32), 1)
            }
            _ => (self.of(function, value), edge),
        };
        with(function, operator, seen, bound)
    }
}
