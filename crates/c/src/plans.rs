//! What each of two functions is told about the other before it is lowered.

use crate::lower::{Borrowed, Lowered, Plan, Reach};
use crate::source::{FunctionRef, Source};
use katdiff_c_syntax::dialect::Dialect;
use katdiff_c_syntax::tree::{Expr, Global, Part, Stmt, Storage};
use katdiff_c_syntax::types::{Type, Types};
use katdiff_ir::code::Storage as ObjectStorage;
use std::collections::BTreeMap;

/// A type that means the same without its table.
fn portable(ty: Type, types: &Types) -> Option<Type> {
    if types.is_pointer(ty) {
        Some(Type::SIZE)
    } else {
        (ty.int().is_some() || ty.is_float() || ty == Type::VOID).then_some(ty.plain())
    }
}

fn is_numbered(name: &str, stems: &[&str], radix: u32) -> bool {
    stems
        .iter()
        .filter_map(|stem| name.strip_prefix(stem))
        .any(|rest| !rest.is_empty() && rest.chars().all(|c| c.is_digit(radix) || c == '_'))
}

/// Whether a machine has made up its names. A program's own `v1` and `a1` come with headers or prototypes.
pub(crate) fn is_decompiled(function: FunctionRef) -> bool {
    let (tree, files) = (function.usual(), &function.source.unit.files);
    let is_certain = |name: &str| {
        is_numbered(name, &["param_", "iVar", "uVar", "lVar", "cVar", "bVar", "pcVar", "piVar", "puVar"], 10)
    };
    let is_likely = |name: &str| is_numbered(name, &["a", "arg", "param"], 10);
    let mut parameters = tree.variables.iter().filter(|variable| variable.storage == Storage::Parameter).peekable();
    let has_own_headers = files.iter().any(|file| file.text.is_some() && !file.is_system)
        || files.missing.iter().any(|missing| !missing.name.contains("defs.h") && missing.name.starts_with('"'));
    !has_own_headers
        && (is_address(&tree.name)
            || tree.globals.iter().any(|global| is_address(&global.name))
            || tree.variables.iter().any(|variable| is_certain(&variable.name))
            || parameters.peek().is_some()
                && (files.dialect != Dialect::C || files.iter().all(|file| !file.is_system || file.text.is_none()))
                && parameters.all(|parameter| is_likely(&parameter.name))
                && tree.globals.iter().all(|global| global.traits.is_none()))
}

/// People call their parameters `arg1` too, so two such functions are compared strictly unless they name addresses.
fn decompiled(functions: [FunctionRef; 2]) -> [bool; 2] {
    let names_address = |function: &FunctionRef| {
        is_address(function.name()) || function.usual().globals.iter().any(|global| is_address(&global.name))
    };
    let both = functions.map(is_decompiled);
    if both == [true; 2] && !functions.iter().any(names_address) { [false; 2] } else { both }
}

fn is_address(name: &str) -> bool {
    name.bytes().filter(u8::is_ascii_digit).count() > 1
        && name.len() > 7
        && (name.starts_with("fn") || name.matches('_').count() == 1)
        && is_numbered(name, &["FUN_", "sub_", "fun_", "function_", "fn", "DAT_"], 16)
}

/// Whether parameters that are matched by position, with the floats last, are floats on both sides or on neither.
pub(crate) fn floats_match(functions: [FunctionRef; 2]) -> bool {
    let [left, right] = functions.map(|function| {
        let parameters = function.usual().variables.iter().filter(|each| each.storage == Storage::Parameter);
        let mut are_floats: Vec<bool> = parameters.map(|each| each.ty.is_float()).collect();
        are_floats.sort_unstable();
        are_floats
    });
    left.iter().zip(&right).all(|(left, right)| left == right)
}

/// The plan for `own`.
pub(crate) fn plan(own: FunctionRef, other: FunctionRef) -> Plan {
    let (tree, types) = (other.usual(), &other.source.unit.types);
    let mut plan = Plan {
        other_variables: other
            .variants()
            .flat_map(|each| &each.variables)
            .map(|variable| variable.name.clone())
            .collect(),
        other_returns: portable(tree.returns, types),
        other_booleans: tree
            .variables
            .iter()
            .filter(|each| each.storage == Storage::Parameter && !each.ty.is_float())
            .map(|each| each.ty.plain() == Type::BOOL)
            .collect(),
        is_decompiled: decompiled([own, other]),
        may_be_absent: own.presence() == other.presence(),
        ..Plan::default()
    };
    if plan.is_decompiled.contains(&true) {
        let ends = |global: &&Global| global.traits.is_some_and(|traits| traits.does_not_return);
        plan.other_noreturn = tree.globals.iter().filter(ends).map(|global| global.name.clone()).collect();
    }
    // A header that was not found may declare the name otherwise.
    if !own.source.unit.files.missing.is_empty() && !plan.is_decompiled[0] {
        return plan;
    }
    let lacks = |name: &str| own.usual().globals.iter().any(|global| global.name == name && global.traits.is_none());
    for id in tree.exprs_in(Part::Stmt(tree.body)) {
        let (Expr::Global(index), ty) = (tree[id], tree.ty(id)) else { continue };
        let global = &tree.globals[index as usize];
        if global.traits.is_none() || plan.borrowed.contains_key(&global.name) || !lacks(&global.name) {
            continue;
        }
        let borrowed = match types.signature(ty).filter(|_| types.is_function(ty)) {
            Some(signature) => Some(Borrowed::Function {
                // Without a prototype, C takes the result for an `int`.
                returns: if plan.is_decompiled[0] { portable(signature.returns, types) } else { Some(Type::INT) },
                parameters: signature
                    .parameters
                    .as_ref()
                    .and_then(|all| all.iter().map(|&each| portable(each, types)).collect())
                    .filter(|_| plan.is_decompiled[0]),
                is_variadic: signature.is_variadic,
            }),
            None => portable(ty, types).map(|own| {
                Borrowed::Object(
                    own,
                    if ty.is_const() { ObjectStorage::Constant(None) } else { ObjectStorage::Global(None) },
                )
            }),
        };
        plan.borrowed.extend(borrowed.map(|borrowed| (global.name.clone(), borrowed)));
    }
    plan
}

/// What each macro that was not found may use: what it has at all its uses, in both files.
pub(crate) fn reaches(sides: &[Lowered; 2], sources: [&Source; 2]) -> BTreeMap<String, Reach> {
    let mut all = sides[0].macros.clone();
    for (name, own) in &sides[1].macros {
        all.entry(name.clone()).or_insert_with(|| own.clone()).narrow(own);
    }
    for tree in sources.iter().flat_map(|source| &source.unit.functions).filter(|tree| tree.obstacles.is_empty()) {
        for global in tree.globals.iter().filter(|global| global.traits.is_none()) {
            let Some(reach) = all.get_mut(&global.name) else { continue };
            reach.locals.retain(|name| tree.variables.iter().any(|variable| variable.name == *name));
            reach.labels.retain(|name| {
                tree.parts().any(
                    |part| matches!(part, Part::Stmt(id) if matches!(tree[id], Stmt::Label(own) if tree[own] == *name)),
                )
            });
        }
    }
    all
}
