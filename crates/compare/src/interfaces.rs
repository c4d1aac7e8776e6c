//! What the users of a definition can tell of it without running it.

use katdiff_c_lower::Symbol;
use katdiff_c_syntax::tree::{Expr, Function, Part, Stmt, Storage, Variable};
use katdiff_c_syntax::{Item, Role, Unit, defines_symbol};
use std::collections::BTreeSet;

/// Attributes by which a static function runs, or an object is read, although no C names it.
const ENTRY_ATTRIBUTES: [&str; 4] = ["constructor", "destructor", "section", "interrupt"];

pub(crate) fn parameters(function: &Function) -> impl Iterator<Item = &Variable> {
    function.variables.iter().take_while(|variable| variable.storage == Storage::Parameter)
}

fn names_attribute(tree: &Function, item: &Item, unit: &Unit, attributes: &[&str]) -> bool {
    tree.traits.unexplained.is_some()
        && item.mentions.iter().any(|&name| attributes.contains(&unit.words.text(name).trim_matches('_')))
}

/// Whether a definition is in use although no C names it.
pub(crate) fn is_entry(tree: &Function, item: &Item, unit: &Unit) -> bool {
    names_attribute(tree, item, unit, &ENTRY_ATTRIBUTES)
}

/// Whether a definition may have one of these attributes, also from a prototype.
pub(crate) fn may_have(symbol: Symbol, attributes: &[&str]) -> bool {
    let unit = &symbol.module.source.unit;
    let own = unit.items.iter().filter(|item| match item.role {
        Role::Function(index) => unit.functions[index].name == symbol.name,
        Role::Object(index) => unit.objects[index].name == symbol.name,
        _ => unit.words.find(symbol.name).is_some_and(|word| item.declares.contains(&word)),
    });
    own.into_iter().any(|item| symbol.trees().iter().any(|tree| names_attribute(tree, item, unit, attributes)))
}

pub(crate) fn runs_alone(symbol: Symbol) -> bool {
    symbol.name == "main" || may_have(symbol, &ENTRY_ATTRIBUTES)
}

/// Whether it is a static function of the file itself that runs only where that file's own code calls it.
pub(crate) fn is_only_called(symbol: Symbol) -> bool {
    let unit = &symbol.module.source.unit;
    symbol.function.is_some_and(|function| function.is_static())
        && symbol.trees().iter().all(|tree| unit.files.is_own(tree.file, tree.lines.0))
        && !symbol.module.source.path().ends_with(".h")
        && !unit.used_unread.contains(symbol.name)
        && !runs_alone(symbol)
        && !may_have(symbol, &["used"])
        && !escapes(symbol.name, unit, true)
}

/// Whether calls pass and get the same kinds of value.
pub(crate) fn have_one_shape(symbols: [Symbol; 2]) -> bool {
    let [left, right] = symbols.map(|symbol| {
        let types = &symbol.module.source.unit.types;
        let shape = |tree: &Function| {
            let all = parameters(tree).map(|variable| variable.ty).chain([tree.returns]);
            (Vec::from_iter(all.map(|ty| (!types.is_pointer(ty)).then(|| types.digest(ty.plain())))), tree.is_variadic)
        };
        symbol.trees().into_iter().map(shape).collect::<BTreeSet<_>>()
    });
    left == right
}

/// Whether two definitions have the same attributes and alignment, and take floats and records in the same places.
pub(crate) fn have_one_head(symbols: [Symbol; 2]) -> bool {
    let [left, right] = symbols.map(|symbol| {
        let types = &symbol.module.source.unit.types;
        let is_special =
            |each: &Variable| each.ty.is_float() || types.record(each.ty).is_some() || types.is_opaque(each.ty);
        let head = |tree: &Function| {
            let special = parameters(tree).enumerate().filter(|each| is_special(each.1));
            let kinds: Vec<_> = special.map(|(index, each)| (index, types.digest(each.ty.plain()))).collect();
            let object = tree.variables.first().filter(|_| symbol.function.is_none());
            let alignment =
                object.and_then(|object| types.layout(object.ty)).map(|layout| layout.1).filter(|&own| own > 8);
            (tree.traits.unexplained, kinds, tree.is_variadic.then(|| parameters(tree).count()), alignment)
        };
        symbol.trees().into_iter().map(head).collect::<BTreeSet<_>>()
    });
    left == right
}

/// The configurations that define it.
pub(crate) fn presence(symbol: Symbol) -> u64 {
    symbol.module.source.unit.conditions.fingerprint_of_parts(symbol.trees().iter().map(|tree| tree.when))
}

/// The names in a definition that may be those of functions or objects.
pub(crate) fn mentioned(tree: &Function) -> impl Iterator<Item = &str> {
    let names = tree.globals.iter().map(|global| &global.name).chain(&tree.unexplained);
    let decorations = tree.variables.iter().filter_map(|variable| variable.decoration.as_deref());
    names.map(String::as_str).chain(decorations.flat_map(|text| text.split(['(', ')', ' '])))
}

/// The definitions of a file that name a function or an object.
pub(crate) fn users<'a>(name: &str, unit: &'a Unit) -> impl Iterator<Item = &'a Function> {
    unit.functions
        .iter()
        .chain(&unit.objects)
        .filter(move |tree| tree.name != name && mentioned(tree).any(|own| own == name))
}

/// Whether text that has no model names a function, or else, if that counts, its address is taken.
pub(crate) fn escapes(name: &str, unit: &Unit, address_counts: bool) -> bool {
    let Some(word) = unit.words.find(name) else { return false };
    let takes_address = |tree: &Function| {
        let is_it = |id| matches!(tree[id], Expr::Global(index) if tree.globals[index as usize].name == name);
        let exprs = || tree.exprs_in(Part::Stmt(tree.body));
        let calls = exprs().filter(|&id| matches!(tree[id], Expr::Call(callee, _) if is_it(callee))).count();
        exprs().filter(|&id| is_it(id)).count() > calls
    };
    unit.items.iter().filter(|item| item.mentions.contains(&word)).any(|item| match item.role {
        Role::Function(index) => {
            let tree = &unit.functions[index];
                        let is_in_assembly = |part| {
                matches!(part, Part::Stmt(id) if matches!(tree[id], Stmt::Opaque(text, _) if tree[text].contains(name)))
            };
            tree.unexplained.iter().any(|text| text == name)
                || tree.name != name && tree.parts().any(is_in_assembly)
                || address_counts && takes_address(tree)
        }
        Role::Object(_) => address_counts,
        Role::Declaration => item.mentions.iter().any(|&each| defines_symbol(unit.words.text(each))),
        role => role == Role::Unexplained,
    })
}
