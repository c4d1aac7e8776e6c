//! What one version of a function says: phrases for its parts, and their effects and faults.

use super::glossary::Phrase;
use super::scopes::Scopes;
use super::variables;
use crate::settings::Settings;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Name, Operator, Part, Unary};
use katdiff_c_syntax::types::{Type, TypeKind, Types};
use katdiff_c_syntax::{Digest, Unit, looks_like_macro};
use std::borrow::Cow;

/// What the text of the start or the end of a lifetime begins with.
pub const LIFETIME: &str = "the lifetime of";

/// For when the library's headers were not read.
const END_THE_RUN: [&str; 12] = [
    "exit",
    "_exit",
    "_Exit",
    "quick_exit",
    "abort",
    "errx",
    "longjmp",
    "siglongjmp",
    "pthread_exit",
    "thrd_exit",
    "__builtin_trap",
    "__builtin_unreachable",
];

pub struct Version<'a> {
    /// A variable that hides others has a mark after its name.
    pub function: Cow<'a, Function>,
    pub unit: &'a Unit,
    pub(super) scopes: Scopes,
    pub identities: Vec<Digest>,
    pub addressed: Vec<bool>,
    pub only_tested: Vec<bool>,
    settings: &'a Settings,
}

impl<'a> Version<'a> {
    /// `None` if the function is too large.
    pub fn new(function: &'a Function, unit: &'a Unit, settings: &'a Settings) -> Option<Self> {
        let (scopes, addressed) = (Scopes::of(function, &unit.types)?, variables::addressed(function, &unit.types));
        let (identities, only_tested) =
            (variables::identities(function, unit, &scopes, &addressed), variables::only_tested(function));
        let mut function = Cow::Borrowed(function);
        for (index, &depth) in scopes.hides.iter().enumerate() {
            if depth > 0 && !function.variables[index].name.is_empty() {
                function.to_mut().variables[index].name += &format!("'{depth}");
            }
        }
        Some(Version { function, unit, scopes, identities, addressed, only_tested, settings })
    }

    pub fn types(&self) -> &'a Types {
        &self.unit.types
    }

    fn variable(&self, variable: u32) -> &str {
        &self.function.variables[variable as usize].name
    }

    fn plain(&self, id: ExprId) -> Phrase {
        let identity = |variable: u32| self.identities[variable as usize];
        Phrase {
            text: self.function.spelled(id, self.types()),
            meaning: self.function.digest(id, self.types(), &self.unit.conditions, &identity),
        }
    }

    pub(super) fn expr(&self, id: ExprId) -> Phrase {
        match self.function[id] {
            Expr::Assign(None, target, value) if let Expr::Local(variable) = self.function[target] => {
                self.assignment(variable, value)
            }
            _ => self.plain(id),
        }
    }

    /// Also for `int x = e;`, so that a declaration may move away from its value.
    pub(super) fn assignment(&self, variable: u32, value: ExprId) -> Phrase {
        let (Phrase { text, meaning }, name) = (self.plain(value), self.variable(variable));
        let text = match self.function[value] {
            _ if name.is_empty() => format!("[{text}]"),
            Expr::Comma(..) => format!("{name} = ({text})"),
            _ => format!("{name} = {text}"),
        };
        Phrase::new(text, ("=", self.identities[variable as usize], meaning))
    }

    /// As an operand of a comparison.
    pub(super) fn operand(&self, id: ExprId) -> Phrase {
        let is_loose = match self.function[id] {
            Expr::Binary(inner, ..) => {
                inner.compares() || matches!(inner, Operator::BitAnd | Operator::BitXor | Operator::BitOr)
            }
            other => {
                matches!(other, Expr::And(..) | Expr::Or(..) | Expr::Choose(..) | Expr::Comma(..) | Expr::Assign(..))
            }
        };
        let own = self.expr(id);
        if is_loose { Phrase { text: format!("({})", own.text), ..own } } else { own }
    }

    pub(super) fn comparison(&self, left: ExprId, operator: Operator, right: ExprId) -> Phrase {
        let [left, right] = [left, right].map(|id| self.operand(id));
        Phrase::new(
            format!("{} {} {}", left.text, operator.symbol(), right.text),
            (left.meaning, operator, right.meaning),
        )
    }

    /// A statement that is kept as text.
    pub(super) fn opaque(&self, text: Name, operands: &[ExprId]) -> Phrase {
        let operands: Vec<Digest> = operands.iter().map(|&operand| self.plain(operand).meaning).collect();
        Phrase::new(self.function[text].into(), (&self.function[text], operands))
    }

    /// That a variable's lifetime starts or ends.
    pub(super) fn lifetime(&self, variable: u32, event: &str) -> Phrase {
        let own = &self.function.variables[variable as usize];
        let name =
            if own.name.is_empty() { format!("({}){{...}}", self.types().spelling(own.ty)) } else { own.name.clone() };
        Phrase::new(format!("{LIFETIME} `{name}` {event}"), (event, self.identities[variable as usize]))
    }

    fn is_volatile(&self, ty: Type) -> bool {
        // Such as `atomic_int`, where its header was not read.
        ty.is_volatile()
            || matches!(self.types().kind(ty), TypeKind::Opaque(spelling, None) if spelling.contains("atomic"))
    }

    /// Whether evaluating it twice, with no action between, might not be the same as once.
    pub fn has_effects(&self, root: ExprId) -> bool {
        let function = &*self.function;
        function.walk(Part::Expr(root), |_| true).any(|part| {
            let Part::Expr(id) = part else { return true };
            match function[id] {
                Expr::Call(..) => !function.callee(id).is_some_and(|callee| self.settings.pure.contains(&callee.name)),
                Expr::Assign(..) | Expr::Step(..) | Expr::Literal(..) => true,
                _ => self.is_volatile(function.ty(id)),
            }
        })
    }

    fn faults_itself(&self, id: ExprId) -> bool {
        let function = &*self.function;
        let is_number = |id: ExprId| function.ty(id).int().is_some() || function.ty(id).is_float();
        match function[id] {
            Expr::Unary(Unary::Dereference, _) | Expr::Index(..) => true,
            Expr::Binary(Operator::Div | Operator::Rem, _, divisor) => {
                !function.ty(id).is_float()
                    && function.constant(divisor, self.types()).is_none_or(|(value, ty)| ty.number(value) <= 0)
            }
            Expr::Call(_, arguments) => !function[arguments].iter().copied().all(is_number),
            _ => false,
        }
    }

    /// The parts of an expression without effects that may fault, and that each evaluation of it evaluates.
    pub fn faults(&self, root: ExprId) -> Vec<ExprId> {
        let (function, mut pending, mut found) = (&*self.function, vec![root], Vec::new());
        while let Some(id) = pending.pop() {
            let is_whole = self.faults_itself(id)
                || matches!(
                    function[id],
                    Expr::Member(..) | Expr::Unary(Unary::Address, _) | Expr::And(..) | Expr::Or(..) | Expr::Choose(..)
                );
            if is_whole {
                found.extend(function.exprs_in(Part::Expr(id)).any(|inner| self.faults_itself(inner)).then_some(id));
            } else {
                let operands = function.children(Part::Expr(id)).into_iter().rev();
                pending.extend(operands.filter_map(|part| if let Part::Expr(id) = part { Some(id) } else { None }));
            }
        }
        found
    }

    /// A name in capitals that nothing declares.
    fn assumed_constant(&self, id: ExprId) -> Option<&str> {
        let Expr::Global(index) = self.function[id] else { return None };
        let global = &self.function.globals[index as usize];
        (global.traits.is_none() && looks_like_macro(&global.name)).then_some(&global.name)
    }

    /// Whether it is a constant, of a known value or not.
    pub fn is_constant(&self, root: ExprId) -> bool {
        let function = &*self.function;
        function.constant(root, self.types()).is_some()
            || function.exprs_in(Part::Expr(root)).all(|id| match function[id] {
                Expr::Number(_) | Expr::Symbol(_) | Expr::Cast(_) | Expr::Unary(Unary::Minus, _) => true,
                Expr::Binary(operator, ..) => operator == Operator::Add,
                _ => self.assumed_constant(id).is_some(),
            })
    }

    /// Whether it is no NaN. With one, `a >= b` is not `!(a < b)`.
    pub fn is_ordered(&self, id: ExprId) -> bool {
        let ty = self.function.ty(id);
        match self.function[id] {
            _ if ty.int().is_some() || self.types().target(ty).is_some() => true,
            Expr::Number(_) | Expr::Unary(Unary::Complement, _) => true,
            // The other operators take integers only.
            Expr::Binary(operator, ..) => {
                !matches!(operator, Operator::Add | Operator::Sub | Operator::Mul | Operator::Div)
            }
            _ => self.assumed_constant(id).is_some_and(|name| !name.contains("NAN")),
        }
    }

    /// The variable of an assignment, if reading it afterwards gives the assignment's value.
    pub fn assigned_variable(&self, id: ExprId) -> Option<ExprId> {
        let Expr::Assign(_, target, _) = self.function[id] else { return None };
        (matches!(self.function[target], Expr::Local(_) | Expr::Global(_)) && !self.has_effects(target))
            .then_some(target)
    }

    /// Whether it is a call that does not return. Under finite traces a run that ends so must count.
    pub fn ends_the_run(&self, id: ExprId) -> bool {
        self.function.callee(id).is_some_and(|callee| {
            self.settings.noreturn.contains(&callee.name)
                || callee.traits.map_or(END_THE_RUN.contains(&&*callee.name), |traits| traits.does_not_return)
        })
    }
}
