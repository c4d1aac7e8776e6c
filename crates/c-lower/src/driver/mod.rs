//! Writes C programs that play witnesses, so that a compiler alone can confirm them.

mod dialect;
mod program;
mod shapes;
mod skeleton;
mod stand_ins;
mod values;

use crate::lower::leaves;
use crate::settings::Settings;
use crate::source::FunctionRef;
use katdiff_c_syntax::target::DataModel;
use katdiff_c_syntax::tree::{Expr, Part, Storage};
use katdiff_core::Witness;
use katdiff_ir::Int;

/// Whether [`witness_driver`] can play a difference: one between skeletons, or a confirmed one in ordinary C,
/// that was found for the host.
pub fn is_playable(functions: [FunctionRef; 2], witness: &Witness, settings: &Settings) -> bool {
    functions.into_iter().all(suits_driver)
        && (settings.reads_as_skeletons(functions[0].source, functions[1].source)
            || values::replays(witness).next().is_some())
}

/// The driver is built by the host's compiler, which must give the function the same meaning. Its stand-ins take and
/// give no more than 64 bits at a time.
fn suits_driver(function: FunctionRef) -> bool {
    let (tree, types) = (function.usual(), &function.unit().types);
    let callees = tree.exprs_in(Part::Stmt(tree.body)).flat_map(|id| match tree[id] {
        Expr::Call(callee, arguments) => {
            let declared =
                types.signature(tree.ty(callee)).and_then(|each| each.parameters.clone()).unwrap_or_default();
            tree[arguments].iter().chain([&id]).map(|&each| tree.ty(each)).chain(declared).collect()
        }
        _ => Vec::new(),
    });
    let parameters = tree.variables.iter().filter(|each| each.storage == Storage::Parameter).map(|each| each.ty);
    let mut scalars = Vec::new();
    for ty in callees.chain(parameters).chain([tree.returns]).filter(|&ty| !types.is_array(ty)) {
        leaves(types, ty, 0, &mut scalars);
    }
    types.model() == DataModel::default() && !scalars.iter().any(|each| each.1.int().is_some_and(Int::is_wide))
}

/// A C program that plays each witness on whichever of its two functions it is built with. It leaves out those
/// that are not [playable](is_playable), and its first comment says how to build it.
pub fn witness_driver(differences: &[([FunctionRef; 2], &Witness)], settings: &Settings) -> String {
    let playable = differences.iter().filter(|(functions, witness)| is_playable(*functions, witness, settings));
    let (skeletons, ordinary): (Vec<_>, Vec<_>) = playable.partition(|each| each.1.partings.is_empty());
    let text = match (skeletons.is_empty(), ordinary.is_empty()) {
        (_, true) => skeleton::driver(&skeletons, settings),
        (true, false) => values::driver(&ordinary, settings),
        (false, false) => format!(
            "/* Define KATDIFF_SKELETONS to play the skeletons instead of the ordinary C. */\n#ifdef KATDIFF_SKELETONS\n{}#else\n{}#endif\n",
            skeleton::driver(&skeletons, settings),
            values::driver(&ordinary, settings)
        ),
    };
    text + &dialect::definitions(differences.iter().flat_map(|each| each.0))
}
