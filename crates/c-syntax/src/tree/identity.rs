//! Tells whether expressions of two files mean the same.

use super::function::Function;
use super::nodes::{Expr, ExprId, Part, Stmt};
use crate::digest::{Digest, Digester};
use crate::presence::PresenceConditions;
use crate::types::Types;
use std::mem::discriminant;

impl Function {
    /// Of an expression with its types. Variables count by what `variable` says, and globals by name and traits.
    pub fn digest(
        &self,
        root: ExprId,
        types: &Types,
        conditions: &PresenceConditions,
        variable: &dyn Fn(u32) -> Digest,
    ) -> Digest {
        self.digest_of_part(Part::Expr(root), types, conditions, variable)
    }

    /// Of the head and the body with all their types. `None` if some text is kept without being understood.
    pub fn whole_digest(&self, types: &Types, conditions: &PresenceConditions) -> Option<Digest> {
        let is_understood = self.fault.is_none()
            && self.obstacles.is_empty()
            && self.unexplained.is_empty()
            && self.variables.iter().all(|variable| variable.decoration.is_none());
        is_understood.then(|| {
            let own_types = self.variables.iter().map(|variable| variable.ty).chain([self.returns]);
            let globals = self.globals.iter().map(|global| (&global.name, global.traits));
            Digest::of((
                (self.traits, self.is_variadic, conditions.fingerprint(self.when)),
                own_types.map(|ty| (types.digest(ty), types.layout(ty), ty.is_const())).collect::<Vec<_>>(),
                globals.collect::<Vec<_>>(),
                self.digest_of_part(Part::Stmt(self.body), types, conditions, &Digest::of),
            ))
        })
    }

    fn digest_of_part(
        &self,
        root: Part,
        types: &Types,
        conditions: &PresenceConditions,
        variable: &dyn Fn(u32) -> Digest,
    ) -> Digest {
        let mut digester = Digester::default();
        let is_folded = |part| matches!(part, Part::Expr(id) if self.constant(id, types).is_some());
        let root_folds = is_folded(root);
        for part in self.walk(root, |part| !is_folded(part)).take(if root_folds { 1 } else { usize::MAX }) {
            let id = match part {
                Part::Expr(id) => id,
                Part::Stmt(id) => {
                    digester.add((discriminant(&self[id]), self.children(part).len()));
                    match self[id] {
                        Stmt::Declare(index, _) => {
                            digester.add((variable(index), types.digest(self.variables[index as usize].ty)))
                        }
                        Stmt::Only(when, _) => digester.add(conditions.fingerprint(when)),
                        Stmt::For(cond, ..) => digester.add(cond.is_some()),
                        Stmt::Label(name) | Stmt::Goto(name) | Stmt::Opaque(name, _) | Stmt::OpaqueJump(name) => {
                            digester.add(&self[name])
                        }
                        _ => {}
                    }
                    continue;
                }
            };
            // Moving code is no change, although its messages then name another place.
            if matches!(self[id], Expr::Place(_)) {
                digester.add((2u8, self.ty(id).int()));
                continue;
            }
            if let Some(constant) = self.constant(id, types) {
                digester.add((0u8, constant));
                continue;
            }
            let ty = self.ty(id);
            digester.add((
                1u8,
                discriminant(&self[id]),
                types.digest(ty),
                types.target(ty).map(|target| types.size(target).ok_or_else(|| types.digest(target))),
            ));
            match self[id] {
                Expr::Number(value) => digester.add(value),
                Expr::String(index) => digester.add(&self.strings[index as usize]),
                Expr::Local(index) | Expr::Literal(index, _) => digester.add(variable(index)),
                Expr::Global(index) => {
                    let global = &self.globals[index as usize];
                    digester.add((&global.name, global.traits.and_then(|traits| traits.unexplained)));
                }
                Expr::Symbol(name) => digester.add(&self[name]),
                Expr::Setting(when) => digester.add(conditions.fingerprint(when)),
                Expr::Unary(operator, _) => digester.add(operator),
                Expr::Binary(operator, ..) => digester.add(operator),
                Expr::Assign(operator, ..) => digester.add(operator),
                Expr::Step(operator, _, is_first) => digester.add((operator, is_first)),
                Expr::Choose(_, then, _) => digester.add(then.is_some()),
                Expr::Size(ty) => digester.add(types.digest(ty)),
                Expr::Member(_, field) | Expr::Field(field, _) => {
                    digester.add((&types[field].name, types[field].position, types.digest(types[field].owner)))
                }
                Expr::Element(base, offset, _) => digester.add((base.is_some(), offset)),
                // A macro that was not found may reach the members behind its arguments.
                Expr::Call(_, list) if self.callee(id).is_some_and(|callee| callee.traits.is_none()) => digester.add(
                    self[list]
                        .iter()
                        .map(|&each| types.target(self.ty(each)).map(|target| types.digest(target)))
                        .collect::<Vec<_>>(),
                ),
                Expr::Call(_, list) | Expr::Fill(list) => digester.add(self[list].len()),
                Expr::Opaque(name, list) => digester.add((&self[name], self[list].len())),
                Expr::Place(_)
                | Expr::And(..)
                | Expr::Or(..)
                | Expr::Comma(..)
                | Expr::Cast(_)
                | Expr::Index(..)
                | Expr::Block(_) => {}
            }
        }
        digester.finish()
    }
}
