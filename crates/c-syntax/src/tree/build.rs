//! C's rules for the type of each expression.

use super::function::Function;
use super::nodes::{Expr, ExprId, Stmt, StmtId, Unary};
use crate::types::{Type, Types};
use katdiff_ir::{Int, Operator};

/// Adds typed expressions to a function.
pub(crate) struct Builder<'a> {
    pub function: &'a mut Function,
    pub types: &'a mut Types,
}

impl Function {
    /// The statement that gives a statement expression its value.
    pub(crate) fn last_statement(&self, body: StmtId) -> Stmt {
        let mut last = body;
        while let Stmt::Block(items) | Stmt::Sequence(items) = self[last]
            && let Some(&inner) = self[items].last().filter(|_| last == body || matches!(self[last], Stmt::Sequence(_)))
        {
            last = inner;
        }
        self[last]
    }
}

impl Builder<'_> {
    /// The type of an expression's value.
    #[inline]
    pub fn value_type(&mut self, id: ExprId) -> Type {
        self.types.decayed(self.function.ty(id))
    }

    /// The type that follows from the operands. `None` for an expression that is given its type, as a cast is.
    #[inline]
    pub fn type_of(&mut self, expr: Expr) -> Option<Type> {
        Some(match expr {
            Expr::Local(variable) | Expr::Literal(variable, _) => self.function.variables[variable as usize].ty,
            Expr::Unary(Unary::Not, _) | Expr::And(..) | Expr::Or(..) => Type::INT,
            Expr::Unary(Unary::Address, operand) => self.types.pointer(self.function.ty(operand)),
            Expr::Unary(Unary::Dereference, pointer) | Expr::Index(pointer, _) => {
                let ty = self.value_type(pointer);
                self.types.target(ty).unwrap_or_else(|| self.types.inside("target", ty))
            }
            Expr::Unary(_, operand) => match self.function.ty(operand) {
                ty if self.types.is_opaque(ty) => self.types.arithmetic(ty, Type::INT),
                ty => ty.promoted(),
            },
            Expr::Binary(operator, left, right) => {
                let (left, right) = (self.value_type(left), self.value_type(right));
                self.types.result(operator, left, right)
            }
            Expr::Choose(cond, then, otherwise) => self.type_of_choice(cond, then.unwrap_or(cond), otherwise),
            Expr::Comma(_, value) => self.value_type(value),
            Expr::Assign(_, target, _) | Expr::Step(_, target, _) => self.function.ty(target).plain(),
            Expr::Member(object, field) => self.types[field].value_type().like(self.function.ty(object)),
            Expr::Call(callee, _) => {
                let ty = self.function.ty(callee);
                let returns = self.types.signature(ty).map(|signature| signature.returns);
                returns.unwrap_or_else(|| self.types.inside("result", ty))
            }
            Expr::Block(body) => match self.function.last_statement(body) {
                Stmt::Expr(value) => self.value_type(value),
                _ => Type::VOID,
            },
            _ => return None,
        })
    }

    pub fn is_null(&self, id: ExprId) -> bool {
        match self.function[id] {
            Expr::Cast(operand) if self.types.target(self.function.ty(id)) == Some(Type::VOID) => self.is_zero(operand),
            expr => expr == Expr::Number(0) && self.types.is_pointer(self.function.ty(id)),
        }
    }

    pub fn is_zero(&self, id: ExprId) -> bool {
        matches!(self.function.constant(id, self.types), Some((0, _)))
    }

    fn type_of_choice(&mut self, cond: ExprId, first: ExprId, second: ExprId) -> Type {
        let (a, b) = (self.value_type(first), self.value_type(second));
        match (a.common(b), self.types.target(a), self.types.target(b)) {
            // A choice that the preprocessor makes converts nothing.
            _ if a == b && matches!(self.function[cond], Expr::Setting(_)) => a,
            (Some(common), ..) => common,
            _ if a == b => a,
            _ if a == Type::VOID || b == Type::VOID => Type::VOID,
            (_, Some(_), None) => a,
            (_, None, Some(_)) => b,
            (_, Some(_), _) if self.is_null(second) => a,
            (_, Some(_), _) if self.is_null(first) => b,
            (_, Some(left), Some(right)) => {
                self.types.pointer(if right.plain() == Type::VOID { right.like(left) } else { left.like(right) })
            }
            _ if self.types.record(a).is_some() => a,
            _ => self.types.arithmetic(a, b),
        }
    }

    /// Adds an expression whose type follows from its operands.
    #[inline]
    pub fn typed(&mut self, expr: Expr, line: u32) -> ExprId {
        let ty = self.type_of(expr).expect("this kind of expression has a typing rule");
        self.function.add_expr(expr, ty, line)
    }

    /// `a[b]`, of which either may be the pointer.
    pub fn subscript(&self, first: ExprId, second: ExprId) -> Expr {
        let is_swapped = self.types.target(self.function.ty(second)).is_some();
        if is_swapped { Expr::Index(second, first) } else { Expr::Index(first, second) }
    }

    pub fn combined(&mut self, operator: Operator, left: ExprId, right: ExprId, line: u32) -> ExprId {
        self.typed(Expr::Binary(operator, left, right), line)
    }

    pub fn converted(&mut self, value: ExprId, int: Int, line: u32) -> ExprId {
        self.function.add_expr(Expr::Cast(value), Type::of(int), line)
    }

    pub fn opaque(&mut self, what: &str, operands: &[ExprId], ty: Type, line: u32) -> ExprId {
        let expr = Expr::Opaque(self.function.add_name(what), self.function.add_exprs(operands));
        self.function.add_expr(expr, ty, line)
    }
}
