//! Flags: integer locals that only hold constants and truth values, and only steer branches.

use super::Abstraction;
use crate::FunctionRef;
use crate::syntax::{Expr, ExprId, Function, Int, Part, Storage, Type, Unary};
use katdiff_core::frontend::deeper;

/// The variables that are flags unless an action or test turns out to mention them.
pub(super) fn candidates(source: FunctionRef, function: &Function) -> Vec<bool> {
    let (names, volatile) = (source.tokens().names, source.source.volatile_names());
    let plain = function.variables.iter().map(|variable| {
        let is_volatile = names.find(&variable.name).is_some_and(|name| volatile.contains(&name));
        variable.storage == Storage::Automatic
            && matches!(variable.ty, Type::Int(_))
            && !is_volatile
            && !variable.declaration.contains("cleanup")
    });
    plain.collect()
}

impl Abstraction<'_> {
    pub(super) fn flag(&self, id: ExprId) -> Option<u32> {
        if let Expr::Local(variable) = self.from[id] {
            self.is_flag[variable as usize].then_some(variable)
        } else {
            None
        }
    }

    /// Whether an expression is made of flags and constants alone.
    pub(super) fn is_followed(&self, id: ExprId) -> bool {
        self.from.walk(Part::Expr(id), |_| true).all(|part| {
            let Part::Expr(id) = part else { return false };
            match self.from[id] {
                Expr::Local(_) => self.flag(id).is_some(),
                Expr::Unary(operator, _) => !matches!(operator, Unary::Address | Unary::Dereference),
                Expr::Number(..)
                | Expr::Binary(..)
                | Expr::And(..)
                | Expr::Or(..)
                | Expr::Choose(..)
                | Expr::Cast(Type::Int(_), _) => true,
                _ => false,
            }
        })
    }

    pub(super) fn is_truth_value(&self, id: ExprId) -> bool {
        match self.from[id] {
            Expr::Binary(operator, ..) => operator.compares(),
            ref other => matches!(
                other,
                Expr::And(..) | Expr::Or(..) | Expr::Unary(Unary::Not, _) | Expr::Cast(Type::Int(Int::BOOL), _)
            ),
        }
    }

    /// Whether a variable stays a flag if it is given this value. Arithmetic would make it a counter.
    pub(super) fn may_assign(&self, variable: u32, value: ExprId) -> bool {
        let is_truth = self.is_truth_value(value) || self.from.variables[variable as usize].ty == Type::Int(Int::BOOL);
        self.is_flag[variable as usize]
            && match self.from[value] {
                _ if self.flag(value).is_some() || self.from.constant(value).is_some() => true,
                _ if is_truth => !self.is_blinding() || self.is_followed(value),
                Expr::Choose(_, Some(then), otherwise) if !self.is_blinding() => {
                    deeper(|| self.may_assign(variable, then) && self.may_assign(variable, otherwise))
                }
                _ => false,
            }
    }

    pub(super) fn assignment(&mut self, variable: u32, value: ExprId) -> ExprId {
        let (target, assigned) = (self.expr(Expr::Local(variable), value), self.assigned(variable, value));
        self.expr(Expr::Assign(None, target, assigned), value)
    }

    fn assigned(&mut self, variable: u32, value: ExprId) -> ExprId {
        let expr = match self.from[value] {
            _ if self.is_followed(value) => return self.copy(value),
            Expr::Choose(cond, Some(then), otherwise)
                if self.from.variables[variable as usize].ty != Type::Int(Int::BOOL) =>
            {
                deeper(|| {
                    Expr::Choose(
                        self.condition(cond),
                        Some(self.assigned(variable, then)),
                        self.assigned(variable, otherwise),
                    )
                })
            }
            _ => Expr::Cast(Type::Int(Int::BOOL), self.condition(value)),
        };
        self.expr(expr, value)
    }

    /// Copies an expression that `is_followed`. Anything else in it becomes a name without a value.
    pub(super) fn copy(&mut self, id: ExprId) -> ExprId {
        let expr = deeper(|| match self.from[id] {
            _ if let Some((value, ty)) = self.from.constant(id) => Expr::Number(value, ty),
            Expr::Local(variable) => Expr::Local(variable),
            Expr::Unary(operator, operand) => Expr::Unary(operator, self.copy(operand)),
            Expr::Cast(ty, operand) => Expr::Cast(ty, self.copy(operand)),
            Expr::Binary(operator, left, right) => Expr::Binary(operator, self.copy(left), self.copy(right)),
            Expr::And(left, right) => Expr::And(self.copy(left), self.copy(right)),
            Expr::Or(left, right) => Expr::Or(self.copy(left), self.copy(right)),
            Expr::Choose(cond, then, otherwise) => {
                Expr::Choose(self.copy(cond), then.map(|then| self.copy(then)), self.copy(otherwise))
            }
            _ => Expr::Global("constant".into()),
        });
        self.expr(expr, id)
    }
}
