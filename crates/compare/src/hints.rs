//! What each of two functions is told before it is lowered.

use katdiff_c_lower::{Body, Declared, FunctionRef, Hints, Reach, Source, Symbol};
use katdiff_c_syntax::tree::{Expr, Global, Part, Stmt};
use katdiff_c_syntax::types::{Type, Types};
use katdiff_ir::Origin;
use std::collections::BTreeMap;

/// A type that means the same without its table. A pointer becomes an integer, since a decompiler may count its bytes.
fn portable(ty: Type, types: &Types) -> Option<Type> {
    if types.is_pointer(ty) {
        Some(types.model().size())
    } else {
        (ty.int().is_some() || ty.is_float() || ty == Type::VOID).then_some(ty.plain())
    }
}

fn declared(ty: Type, types: &Types, origin: Origin) -> Option<Declared> {
    let Some(signature) = types.signature(ty).filter(|_| types.is_function(ty)) else {
        return portable(ty, types).map(|own| Declared::Plain(if ty.is_const() { own.constant() } else { own }));
    };
    // Without a prototype, C takes the result for an `int`.
    let (mut returns, mut parameters) = (Declared::Plain(Type::INT), None);
    if origin == Origin::Decompiler {
        returns = portable(signature.returns, types).map_or(Declared::Opaque("the result of a call"), Declared::Plain);
        parameters =
            signature.parameters.as_ref().and_then(|all| all.iter().map(|&each| portable(each, types)).collect());
    }
    Some(Declared::Function {
        returns: returns.into(),
        is_variadic: signature.is_variadic && parameters.is_some(),
        parameters,
    })
}

/// The other side's declarations of the names that `own` leaves undeclared.
pub(crate) fn borrowed(own: FunctionRef, origin: Origin, other: FunctionRef) -> Hints {
    let (tree, mut hints) = (other.usual(), Hints::default());
    let lacking: Vec<&String> =
        own.usual().globals.iter().filter(|global| global.traits.is_none()).map(|global| &global.name).collect();
    // A header that was not found may declare the name otherwise.
    if lacking.is_empty() || !own.unit().files.missing.is_empty() && origin != Origin::Decompiler {
        return hints;
    }
    for id in tree.exprs_in(Part::Stmt(tree.body)) {
        let Expr::Global(index) = tree[id] else { continue };
        let global = &tree.globals[index as usize];
        if global.traits.is_some() && lacking.contains(&&global.name) && !hints.declarations.contains_key(&global.name)
        {
            hints
                .declarations
                .extend(declared(tree.ty(id), &other.unit().types, origin).map(|ty| (global.name.clone(), ty)));
        }
    }
    hints
}

/// How often a definition calls `memset`.
pub(crate) fn clearings(symbol: Symbol) -> usize {
    let is_it = |global: &Global| global.name.ends_with("memset");
    let users = symbol.trees().into_iter().filter(|tree| tree.globals.iter().any(is_it));
    users
        .map(|tree| tree.exprs_in(Part::Stmt(tree.body)).filter(|&id| tree.callee(id).is_some_and(is_it)).count())
        .sum()
}

/// What each macro that was not found may use: what it has at all its uses, in these bodies and files.
pub(crate) fn reaches<'b>(bodies: impl Iterator<Item = &'b Body>, sources: [&Source; 2]) -> BTreeMap<String, Reach> {
    let mut all = BTreeMap::<String, Reach>::new();
    for (name, own) in bodies.flat_map(|body| &body.macros) {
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
