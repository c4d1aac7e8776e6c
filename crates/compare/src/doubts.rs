//! Why two definitions whose code does the same may still differ.

use crate::adapters::in_register_order;
use crate::interfaces::have_one_head;
use crate::linking::{Linked, Reference};
use katdiff_c_lower::{Module, Symbol};
use katdiff_c_syntax::{Digest, Role};
use katdiff_ir::{Origin, Semantics};
use std::collections::BTreeSet;

/// The cause, after the place of a definition.
pub(crate) fn placed(symbol: Symbol, cause: &str) -> String {
    let tree = symbol.trees()[0];
    format!("{}:{}: {cause}", symbol.module.source.unit.files[tree.file].path, tree.lines.0)
}

/// What the heads of the two definitions leave open.
pub(crate) fn of_heads(sides: &[Linked; 2]) -> Option<String> {
    let [left, right] = sides.each_ref().map(|side| in_register_order(side.function()));
    if sides[0].code.origin == sides[1].code.origin && !have_one_head(sides.each_ref().map(|side| side.bodies[0].0)) {
        Some("it does the same, but its attributes or the kinds of its parameters differ".into())
    } else if let Some(name) = sides.iter().find_map(|side| side.guessed_noreturn.as_ref()) {
        Some(format!(
            "it does the same if `{name}` does not return, as the decompiler says; pass --noreturn {name} if so"
        ))
    } else if sides[0].code.semantics == Semantics::Decompiled
        && left.iter().zip(right).any(|(a, b)| a.is_float() != b.is_float())
    {
        Some("it does the same, but a parameter is a float on only one side".into())
    } else {
        None
    }
}

/// What the functions and objects that both sides use leave open. What only one side names has been shown not to matter.
pub(crate) fn of_references<'a>(
    sides: &[Linked<'a>; 2],
    mut are_same: impl FnMut([&Reference<'a>; 2]) -> bool,
) -> Option<String> {
    let is_decompiled = sides.iter().any(|side| side.code.origin == Origin::Decompiler);
    let shared = sides[0].references.iter().filter_map(|(key, left)| Some((left, sides[1].references.get(key)?)));
    let pairs = shared
        .flat_map(|(left, right)| left.all.iter().flat_map(|left| right.all.iter().map(move |right| [left, right])));
    for pair @ [left, right] in pairs {
        let (name, [old, new]) = (&left.name, pair.map(|each| &each.usage.attributes));
        if !old.is_empty() && !new.is_empty() && old != new {
            return Some(format!("it does the same, but `{name}` is declared with other attributes"));
        }
        // A decompiler's text need not define all that it uses.
        let is_left_out =
            is_decompiled && [left, right].iter().any(|each| each.user.module.symbol(&each.name).is_none());
        if !is_left_out && !are_same(pair) {
            return Some(format!("it does the same, but `{name}`, which it uses, has changed"));
        }
    }
    None
}

fn pragmas(module: Module) -> BTreeSet<Digest> {
    let items = module.source.unit.items.iter().filter(|item| item.role == Role::Unexplained);
    items.filter(|item| item.mentions.is_empty() && !item.text.starts_with('#')).map(|item| item.digest).collect()
}

/// Whether the same text means the same in two files, as far as what was not found or not understood goes.
pub(crate) fn have_one_context(modules @ [left, right]: [Module; 2]) -> bool {
    let missing = modules.map(|module| BTreeSet::from_iter(module.source.missing_headers()));
    left.key == right.key || missing[0] == missing[1] && pragmas(left) == pragmas(right)
}

/// What is left open where code from several files is compared.
pub(crate) fn of_files(sides: &[Linked; 2]) -> Option<String> {
    let first = sides[0].bodies[0].0.module;
    let (symbol, body) = (0..2).find_map(|side| {
        sides[side].bodies.iter().find(|(symbol, body)| {
            let is_on_both = sides[1 - side].bodies.iter().any(|other| other.0 == *symbol);
            let mut undeclared = body.uses.values().filter(|usage| usage.attributes.is_empty());
            let is_open =
                !body.macros.is_empty() || !body.unexplained.is_empty() || undeclared.any(|usage| usage.is_addressed);
            let differs = || {
                if is_open {
                    !have_one_context([first, symbol.module])
                } else {
                    pragmas(first) != pragmas(symbol.module)
                }
            };
            symbol.module.key != first.key && !is_on_both && differs()
        })
    })?;
    let path = symbol.module.source.path();
    Some(format!(
        "it does the same, unless a pragma or a header that was not found gives `{}` another meaning in {path}",
        body.function.name
    ))
}
