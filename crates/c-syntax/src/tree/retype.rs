//! Gives types afterwards to globals that a text does not declare.

use super::build::Builder;
use super::function::Function;
use super::nodes::{Expr, ExprId, Part, Stmt};
use crate::types::{FieldId, Type, TypeKind, Types};
use katdiff_base::deeper;
use rustc_hash::{FxHashMap, FxHashSet};

struct Retyping<'a> {
    original: &'a Function,
    builder: Builder<'a>,
    /// The expressions that have changed, or have an operand that has.
    changed: FxHashSet<ExprId>,
    /// What each unknown type has last turned out to be. `sizeof` and `typeof` keep only the type of their operand.
    resolved: FxHashMap<Type, Type>,
    /// The variables whose types have been resolved.
    settled: FxHashSet<u32>,
}

impl Function {
    /// The function as if `extern T name;` stood before the text, for each undeclared global that `declared` gives a
    /// type. `types` is its unit's table, or a clone of it.
    ///
    /// The text is not parsed again. Where the grammar itself depends on the name, as in `(name) *p`, the first
    /// reading stays, and so does an initialiser that could not be matched with its type.
    pub fn retyped(&self, types: &mut Types, declared: &dyn Fn(&str, &mut Types) -> Option<Type>) -> Function {
        let mut function = self.clone();
        let (changed, resolved, settled) = Default::default();
        let builder = Builder { function: &mut function, types };
        let mut retyping = Retyping { original: self, builder, changed, resolved, settled };
        retyping.declare(declared);
        if !retyping.changed.is_empty() {
            retyping.propagate();
        }
        function
    }
}

impl Retyping<'_> {
    fn declare(&mut self, declared: &dyn Fn(&str, &mut Types) -> Option<Type>) {
        for id in self.original.expr_ids() {
            let Expr::Global(index) = self.original[id] else { continue };
            let name = &self.original.globals[index as usize].name;
            if self.builder.types.is_undeclared(self.original.ty(id), name)
                && let Some(ty) = declared(name, self.builder.types)
            {
                self.builder.function.globals[index as usize].traits.get_or_insert_default();
                self.replace(id, self.original[id], ty);
            }
        }
    }

    /// Operands come before the expressions that have them, so one pass is enough.
    fn propagate(&mut self) {
        let original = self.original;
        let mut idioms = original.idioms.iter().peekable();
        for id in original.expr_ids() {
            match idioms.next_if(|each| each.0 == id) {
                Some(&(_, idiom, operands)) if operands.iter().any(|each| self.changed.contains(each)) => {
                    let new = self.builder.idiom(idiom, operands, original.when, original.line(Part::Expr(id)));
                    self.replace(id, self.builder.function[new], self.builder.function.ty(new));
                }
                _ => self.update(id),
            }
        }
        (0..original.variables.len() as u32).for_each(|variable| self.settle(variable));
        self.builder.function.returns = self.resolve(original.returns).plain();
        self.builder.function.idioms.truncate(original.idioms.len());
        self.builder.function.forget_declared_macros();
    }

    fn replace(&mut self, id: ExprId, expr: Expr, ty: Type) {
        let old = self.original.ty(id);
        if old.plain() != ty.plain() && self.builder.types.is_opaque(old) {
            self.resolved.insert(old.plain(), ty);
        }
        self.builder.function.replace(id, expr, ty);
        self.changed.insert(id);
    }

    fn resolve(&mut self, ty: Type) -> Type {
        deeper(|| match self.builder.types.kind(ty) {
            TypeKind::Pointer(target) => {
                let target = self.resolve(target);
                self.builder.types.pointer(target)
            }
            TypeKind::Array(element, length) => {
                let element = self.resolve(element);
                self.builder.types.array(element, length)
            }
            _ => self.resolved.get(&ty.plain()).copied().unwrap_or(ty),
        })
        .like(ty)
    }

    fn settle(&mut self, variable: u32) {
        if !self.settled.insert(variable) {
            return;
        }
        let (original, old) = (self.original, self.original.variables[variable as usize].ty);
        let mut ty = self.resolve(old);
        // Under `auto`, a variable has the type of its initialiser's value.
        let is_inferred = |part| matches!(part, Part::Stmt(id) if matches!(original[id], Stmt::Declare(own, Some(value)) if own == variable && original.ty(value).plain() == old.plain()));
        if ty != old && self.builder.types.is_opaque(old) && original.parts().any(is_inferred) {
            ty = self.builder.types.decayed(ty).like(old);
        }
        self.builder.function.variables[variable as usize].ty = ty;
    }

    fn update(&mut self, id: ExprId) {
        let (original, mut is_affected) = (self.original, false);
        original.for_children(Part::Expr(id), |part| {
            is_affected |= matches!(part, Part::Expr(operand) if self.changed.contains(&operand));
        });
        let (mut expr, old) = (original[id], original.ty(id));
        let follows = match expr {
            Expr::Global(_) => return,
            Expr::Local(variable) | Expr::Literal(variable, _) => {
                self.settle(variable);
                true
            }
            Expr::Block(body) => {
                matches!(original.last_statement(body), Stmt::Expr(last) if self.changed.contains(&last))
            }
            Expr::Call(callee, _) => self.changed.contains(&callee),
            _ => is_affected,
        };
        let mut given = None;
        match expr {
            Expr::Size(ty) => {
                let ty = self.resolve(ty);
                expr = self.builder.types.size(ty).map_or(Expr::Size(ty), Expr::Number);
            }
            Expr::Index(first, second) if is_affected => expr = self.builder.subscript(first, second),
            Expr::Member(object, field) if self.builder.function.ty(object).plain() != original.ty(object).plain() => {
                expr = self.member(object, field, original.line(Part::Expr(id)));
            }
            // The result of a helper without a model is only known by the types of its operands.
            Expr::Opaque(name, operands) if is_affected => {
                let [before, after] = [original, &*self.builder.function]
                    .map(|function| Vec::from_iter(original[operands].iter().map(|&each| function.ty(each))));
                let is_derived = old == self.builder.types.derived(&original[name], &before);
                given = is_derived.then(|| self.builder.types.derived(&original[name], &after));
            }
            _ => {}
        }
        let ty = given.or_else(|| follows.then(|| self.builder.type_of(expr))?).unwrap_or_else(|| self.resolve(old));
        if is_affected || ty != old || expr != original[id] {
            self.replace(id, expr, ty);
        }
    }

    /// The member of the same name in an object that now has another type.
    fn member(&mut self, mut object: ExprId, old: FieldId, line: u32) -> Expr {
        let (owner, name) = (self.builder.function.ty(object).plain(), self.builder.types[old].name.clone());
        let mut path = sole_path(self.builder.types, owner, &name);
        let last = path.pop().unwrap_or_else(|| self.builder.assumed_field(owner, &name));
        for field in path {
            object = self.builder.typed(Expr::Member(object, field), line);
        }
        Expr::Member(object, last)
    }
}

/// The members that lead to a name, through anonymous ones. Empty unless all configurations agree on one.
fn sole_path(types: &Types, owner: Type, name: &str) -> Vec<FieldId> {
    let fields = types.record(owner).into_iter().flat_map(|record| &types[record].fields);
    let mut paths = fields.filter_map(|&id| match &*types[id].name {
        "" => Some(deeper(|| sole_path(types, types[id].ty, name)))
            .filter(|inner| !inner.is_empty())
            .map(|inner| [vec![id], inner].concat()),
        own => (own == name).then(|| vec![id]),
    });
    paths.next().filter(|_| paths.next().is_none()).unwrap_or_default()
}
