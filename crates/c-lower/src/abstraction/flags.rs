//! Flags: integer locals that only hold constants and truth values, and only steer branches.

use super::state::Abstraction;
use super::version::Version;
use katdiff_c_syntax::tree::{Expr, ExprId, Part, Unary};
use katdiff_c_syntax::types::Type;
use katdiff_core::input::deeper;

impl Abstraction<'_> {
    pub fn flag(&self, id: ExprId) -> Option<u32> {
        if let Expr::Local(variable) = self.from[id] {
            self.is_flag[variable as usize].then_some(variable)
        } else {
            None
        }
    }

    /// Whether an expression is made of flags and constants alone.
    pub fn is_followed(&self, root: ExprId) -> bool {
        let is_plain = |id: ExprId| match self.from[id] {
            _ if self.from.ty(id).int().is_none() => false,
            Expr::Local(_) => self.flag(id).is_some(),
            Expr::Unary(operator, _) => !matches!(operator, Unary::Address | Unary::Dereference),
            other => matches!(
                other,
                Expr::Number(_) | Expr::Binary(..) | Expr::And(..) | Expr::Or(..) | Expr::Choose(..) | Expr::Cast(_)
            ),
        };
        self.from.exprs_in(Part::Expr(root)).all(is_plain) || self.constant(root).is_some()
    }

    pub fn is_truth_value(&self, id: ExprId) -> bool {
        match self.from[id] {
            Expr::Binary(operator, ..) => operator.compares(),
            Expr::Cast(_) => self.from.ty(id) == Type::BOOL,
            other => matches!(other, Expr::And(..) | Expr::Or(..) | Expr::Unary(Unary::Not, _)),
        }
    }

    /// Whether a variable stays a flag if it is given this value. Arithmetic would make it a counter.
    pub fn may_assign(&self, variable: u32, value: ExprId) -> bool {
        if !self.is_flag[variable as usize] {
            return false;
        }
        let ty = self.from.variables[variable as usize].ty.plain();
        let fits = self.from.ty(value).int().zip(ty.int()).is_some_and(|(own, other)| own.bits <= other.bits);
        let keeps_truth = |version: &Version| version.only_tested[variable as usize] && fits;
        let is_truth = self.is_truth_value(value) || ty == Type::BOOL || self.version().is_some_and(keeps_truth);
        match self.from[value] {
            _ if self.flag(value).is_some() || self.constant(value).is_some() => true,
            _ if is_truth => !self.is_blinding() || self.is_followed(value),
            Expr::Choose(_, Some(then), otherwise) if !self.is_blinding() => {
                deeper(|| self.may_assign(variable, then) && self.may_assign(variable, otherwise))
            }
            _ => false,
        }
    }

    pub fn assignment(&mut self, variable: u32, value: ExprId) -> ExprId {
        let ty = self.into.variables[variable as usize].ty;
        let assignment = Expr::Assign(None, self.typed(Expr::Local(variable), ty), self.assigned(variable, value));
        self.typed(assignment, ty)
    }

    fn assigned(&mut self, variable: u32, value: ExprId) -> ExprId {
        match self.from[value] {
            Expr::Choose(cond, Some(then), otherwise)
                if self.into.variables[variable as usize].ty != Type::BOOL && !self.is_followed(value) =>
            {
                let cond = self.condition(cond);
                let [then, otherwise] = deeper(|| [then, otherwise].map(|arm| self.assigned(variable, arm)));
                self.typed(Expr::Choose(cond, Some(then), otherwise), self.from.ty(value).plain())
            }
            _ => self.assigned_as_is(value),
        }
    }

    /// A value that is followed, or else its truth.
    pub fn assigned_as_is(&mut self, value: ExprId) -> ExprId {
        if self.is_followed(value) {
            return self.copy(value);
        }
        let truth = Expr::Cast(self.condition(value));
        self.typed(truth, Type::BOOL)
    }

    /// Copies an expression that `is_followed`.
    pub fn copy(&mut self, id: ExprId) -> ExprId {
        let expr = deeper(|| match self.from[id] {
            _ if let Some((value, _)) = self.constant(id) => Expr::Number(value),
            Expr::Unary(operator, operand) => Expr::Unary(operator, self.copy(operand)),
            Expr::Cast(operand) => Expr::Cast(self.copy(operand)),
            Expr::Binary(operator, left, right) => Expr::Binary(operator, self.copy(left), self.copy(right)),
            Expr::And(left, right) => Expr::And(self.copy(left), self.copy(right)),
            Expr::Or(left, right) => Expr::Or(self.copy(left), self.copy(right)),
            Expr::Choose(cond, then, otherwise) => {
                Expr::Choose(self.copy(cond), then.map(|then| self.copy(then)), self.copy(otherwise))
            }
            flag => flag,
        });
        self.typed(expr, self.from.ty(id).plain())
    }
}
