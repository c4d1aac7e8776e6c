//! What a function does with each of its variables, and which of two versions' variables are the same.

use super::scopes::Scopes;
use katdiff_c_syntax::tree::{Expr, ExprId, Function, Operator, Part, Stmt, Storage, Unary};
use katdiff_c_syntax::types::Types;
use katdiff_c_syntax::{Digest, Unit};
use rustc_hash::{FxHashMap, FxHashSet};

/// After one of these returns a second time, a variable has a value that no path here gave it.
const RETURN_TWICE: [&str; 6] = ["setjmp", "sigsetjmp", "builtin_setjmp", "vfork", "getcontext", "savectx"];

/// Whether it calls a function that may return twice. Compilers know the usual ones by name, and so must we.
pub fn resumes(function: &Function) -> bool {
    function.globals.iter().any(|global| {
        global.traits.is_some_and(|traits| traits.returns_twice)
            || RETURN_TWICE.contains(&global.name.trim_start_matches('_'))
    })
}

/// The variables that are flags unless an action or test turns out to mention them.
pub(super) fn flag_candidates(function: &Function) -> Vec<bool> {
    let resumes = resumes(function);
    let all = function.variables.iter().map(|variable| {
        variable.storage == Storage::Automatic
            && variable.ty.int().is_some_and(|int| !int.is_wide())
            && !(resumes || variable.ty.is_volatile() || variable.name.is_empty() || variable.decoration.is_some())
    });
    all.collect()
}

/// The variables that a part names.
pub(super) fn mentioned(function: &Function, root: Part) -> impl Iterator<Item = u32> {
    function.walk(root, |_| true).filter_map(|part| match part {
        Part::Expr(id) if let Expr::Local(variable) | Expr::Literal(variable, _) = function[id] => Some(variable),
        Part::Stmt(id) if let Stmt::Declare(variable, _) = function[id] => Some(variable),
        _ => None,
    })
}

/// For each variable, whether all that is ever asked of it is whether it is zero.
pub(super) fn only_tested(function: &Function) -> Vec<bool> {
    let mut other_uses = vec![0isize; function.variables.len()];
    let is_zero = |id: ExprId| function[id] == Expr::Number(0);
    for part in function.parts() {
        let harmless = match part {
            Part::Stmt(id) => match function[id] {
                Stmt::If(cond, ..) | Stmt::While(cond, _) | Stmt::Do(_, cond) | Stmt::For(Some(cond), ..) => vec![cond],
                Stmt::Expr(id) if let Expr::Assign(None, target, _) = function[id] => vec![target],
                _ => continue,
            },
            Part::Expr(id) => match function[id] {
                Expr::Local(variable) => {
                    other_uses[variable as usize] += 1;
                    continue;
                }
                Expr::Unary(Unary::Not, cond) | Expr::Choose(cond, Some(_), _) => vec![cond],
                Expr::And(left, right) | Expr::Or(left, right) => vec![left, right],
                Expr::Binary(Operator::Equal | Operator::NotEqual, left, right) if is_zero(right) => vec![left],
                _ => continue,
            },
        };
        for id in harmless {
            if let Expr::Local(variable) = function[id] {
                other_uses[variable as usize] -= 1;
            }
        }
    }
    other_uses.into_iter().map(|count| count == 0).collect()
}

/// The variable that an expression is, or is a member of.
fn owner(function: &Function, mut id: ExprId) -> Option<u32> {
    while let Expr::Member(object, _) = function[id] {
        id = object;
    }
    if let Expr::Local(variable) | Expr::Literal(variable, _) = function[id] { Some(variable) } else { None }
}

/// For each variable, whether a pointer to it may exist.
pub(super) fn addressed(function: &Function, types: &Types) -> Vec<bool> {
    let (mut found, mut assigned) = (Vec::new(), FxHashSet::default());
    // A type without a model may be an array, unless something assigns it whole.
    let mut unless_assigned = Vec::new();
    for part in function.parts() {
        match part {
            Part::Stmt(id) => match function[id] {
                Stmt::Opaque(..) => found.extend(mentioned(function, part)),
                Stmt::Declare(variable, Some(value)) if !matches!(function[value], Expr::Fill(_) | Expr::String(_)) => {
                    assigned.insert(variable);
                }
                _ => {}
            },
            Part::Expr(id) => match function[id] {
                Expr::Unary(Unary::Address, operand) => found.extend(owner(function, operand)),
                Expr::Assign(_, target, _) if let Expr::Local(variable) = function[target] => {
                    assigned.insert(variable);
                }
                Expr::Local(variable) if types.is_opaque(function.ty(id)) => unless_assigned.push(variable),
                _ if types.is_array(function.ty(id)) || types.is_opaque(function.ty(id)) => {
                    found.extend(owner(function, id))
                }
                _ => {}
            },
        }
    }
    let mut addressed = vec![false; function.variables.len()];
    let unassigned = unless_assigned.into_iter().filter(|variable| !assigned.contains(variable));
    found.into_iter().chain(unassigned).for_each(|variable| addressed[variable as usize] = true);
    addressed
}

/// For each variable, a digest that another has only if one may stand for the other. Two that share
/// it in one function are never alive at once.
pub(super) fn identities(function: &Function, unit: &Unit, scopes: &Scopes, addressed: &[bool]) -> Vec<Digest> {
    let (mut initialisers, mut literals) = (Vec::new(), FxHashSet::default());
    for part in function.parts() {
        match part {
            Part::Stmt(id)
                if let Stmt::Declare(variable, Some(value)) = function[id]
                    && function.variables[variable as usize].storage == Storage::Static =>
            {
                initialisers.push((variable as usize, value))
            }
            Part::Expr(id) if let Expr::Literal(variable, _) = function[id] => _ = literals.insert(variable as usize),
            _ => {}
        }
    }
    let mut counts = FxHashMap::<Digest, usize>::default();
    let all = function.variables.iter().enumerate().map(|(index, variable)| {
        let own = Digest::of((&variable.name, unit.types.digest(variable.ty), variable.storage, &variable.decoration));
        let mut ordinal = || *counts.entry(own).and_modify(|count| *count += 1).or_insert(1);
        let place = match variable.storage {
            Storage::Parameter => index,
            Storage::Static => ordinal(),
            _ if literals.contains(&index) => usize::from(addressed[index]) * ordinal(),
            // A type names the variable that has its length by this index.
            _ if variable.name.is_empty() => index,
            _ => scopes.hides[index] as usize,
        };
        Digest::of((own, place))
    });
    let mut identities: Vec<Digest> = all.collect();
    for (variable, value) in initialisers {
        let value = function.digest(value, &unit.types, &unit.conditions, &|other| identities[other as usize]);
        identities[variable] = Digest::of((identities[variable], value));
    }
    identities
}
