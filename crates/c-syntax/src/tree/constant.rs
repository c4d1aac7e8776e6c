//! Integer constant expressions.

use super::function::Function;
use super::nodes::{Expr, ExprId, Unary};
use crate::types::{Position, Type, Types, operand_types};
use katdiff_base::deeper;
use katdiff_ir::Int;

impl Function {
    /// The value of an integer constant expression. Like compilers, it also folds `&((T *)0)->m`.
    /// What has 128 bits is left to lowering.
    pub fn constant(&self, id: ExprId, types: &Types) -> Option<(u64, Int)> {
        let ty = self.ty(id).int()?;
        Some((ty.convert(self.fold(id, types)?), ty))
    }

    fn fold(&self, id: ExprId, types: &Types) -> Option<u64> {
        let int = |id| self.ty(id).int().or(types.is_pointer(self.ty(id)).then_some(types.model().target.pointer()));
        let truth = |id| Some(self.fold(id, types)? != 0);
        let ty = int(id).filter(|ty| !self.varies(id) && !ty.is_wide())?;
        let value = deeper(|| match self[id] {
            Expr::Number(value) => Some(value),
            Expr::Cast(operand) if let (Expr::Number(bits), Type::DOUBLE) = (self[operand], self.ty(operand)) => {
                Some(f64::from_bits(bits))
                    .filter(|value| ty != Int::BOOL && (0.0..1e9).contains(value))
                    .map(|value| value as u64)
            }
            // gcc extends the sign of an address, and clang does not.
            Expr::Cast(operand) if types.is_pointer(self.ty(operand)) && ty.bits > int(operand)?.bits => {
                self.fold(operand, types).filter(|&address| address < 1 << 31)
            }
            Expr::Cast(operand) if types.is_array(self.ty(operand)) => self.address(operand, types),
            Expr::Cast(operand) | Expr::Place(operand) | Expr::Unary(Unary::Plus, operand) => self.fold(operand, types),
            Expr::Unary(Unary::Not, operand) => Some((!truth(operand)?).into()),
            Expr::Unary(Unary::Minus, operand) => Some(self.fold(operand, types)?.wrapping_neg()),
            Expr::Unary(Unary::Complement, operand) => Some(!self.fold(operand, types)?),
            Expr::Unary(Unary::Address, operand) => self.address(operand, types),
            Expr::Binary(operator, left, right) => {
                let is_bytewise = |id| types.target(self.ty(id)).is_none_or(|target| types.size(target) == Some(1));
                (operator.compares() || is_bytewise(left) && is_bytewise(right)).then_some(())?;
                let ([a, b], _) = operand_types(operator, int(left)?, int(right)?);
                let right = b.convert(self.fold(right, types)?);
                operator.apply(a, a.convert(self.fold(left, types)?), right)
            }
            Expr::And(left, right) => Some((truth(left)? && truth(right)?).into()),
            Expr::Or(left, right) => Some((truth(left)? || truth(right)?).into()),
            Expr::Choose(cond, then, otherwise) => {
                self.fold(if truth(cond)? { then.unwrap_or(cond) } else { otherwise }, types)
            }
            _ => None,
        })?;
        Some(ty.convert(value))
    }

    fn address(&self, id: ExprId, types: &Types) -> Option<u64> {
        deeper(|| match self[id] {
            Expr::Unary(Unary::Dereference, pointer) => self.fold(pointer, types),
            Expr::Member(object, field) if let Position::Bytes(offset) = types[field].position => {
                Some(self.address(object, types)?.wrapping_add(offset))
            }
            Expr::Index(base, index) => {
                let base =
                    if types.is_array(self.ty(base)) { self.address(base, types) } else { self.fold(base, types) };
                Some(base?.wrapping_add(self.fold(index, types)?.wrapping_mul(types.size(self.ty(id))?)))
            }
            _ => None,
        })
    }
}
