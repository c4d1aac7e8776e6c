//! Looks for what makes the same tokens mean something else on the other side.

use super::spelling::Spelling;
use crate::FunctionRef;
use crate::read::declared::{Declarations, Role};
use crate::read::tokens::{Tokens, is_storage};
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// The side, the line and the cause.
pub(crate) type Doubt = (usize, u32, String);

fn words<'a>(tokens: Tokens<'a>, range: Range<usize>) -> Vec<&'a str> {
    range.map(|at| tokens.text(at)).collect()
}

/// The words of a type, without those that cannot change what a statement does.
fn essence<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let mut essence: Vec<&str> = Vec::new();
    for word in words.into_iter().filter(|&word| word != "const") {
        if word != "int" || !matches!(essence.last(), Some(&("unsigned" | "short" | "long"))) {
            essence.push(word);
        }
    }
    essence
}

fn header(source: FunctionRef<'_>) -> Vec<&str> {
    let words = words(source.tokens(), 0..source.header_length()).into_iter();
    essence(words.filter(|&word| !(is_storage(word) || word == "void" || word == source.name())))
}

fn differently(name: &str) -> String {
    format!("the control flow is the same, but `{name}` is declared differently")
}

/// `variables` and `names` are what the actions and tests of either side mention.
pub(super) fn doubt<'a>(
    spellings: &'a [Spelling<'a>; 2],
    variables: &FxHashSet<&str>,
    mut names: BTreeSet<&'a str>,
) -> Option<Doubt> {
    let sources = spellings.each_ref().map(|spelling| spelling.source);
    let at_start = |side: usize, cause: String| Some((side, sources[side].lines().0, cause));
    if header(sources[0]) != header(sources[1]) {
        return at_start(1, "the control flow is the same, but the parameters or the return type differ".into());
    }
    names.extend(header(sources[0]));
    let [left, right] = sources.map(|source| words(source.tokens(), source.header_length()..source.tokens().all.len()));
    if left == right {
        return changed_in_file(sources, names.into_iter().chain(left).collect());
    }
    let declarations = spellings.each_ref().map(|spelling| {
        let all = (0..).zip(&spelling.function.variables);
        all.map(|(index, variable)| (spelling.variable(index), essence(variable.declaration.split(' '))))
            .collect::<BTreeMap<_, _>>()
    });
    for side in [1, 0] {
        if let Some(variable) = spellings[side].function.variables.iter().find(|variable| variable.has_cleanup()) {
            return at_start(side, format!("the cleanup attribute of `{}` has no model", variable.name));
        }
        if let Some((line, what)) = spellings[side].parsed.odd_type {
            return Some((side, line, format!("{what} has no model")));
        }
        for (name, declaration) in declarations[side].iter().filter(|(name, _)| variables.contains(*name)) {
            if declarations[1 - side].get(name) != Some(declaration) {
                return at_start(side, differently(name));
            }
            names.extend(declaration);
        }
    }
    changed_in_function(spellings, &mut names).or_else(|| changed_in_file(sources, names))
}

/// The declarations of a name as a type, a constant or a variable, each as its words.
fn meanings<'a>(declarations: &Declarations, tokens: Tokens<'a>, name: &str) -> BTreeMap<Vec<&'a str>, Range<usize>> {
    let all = tokens.names.find(name).map_or(&[][..], |name| declarations.named(name));
    let own = all.iter().filter(|each| !matches!(each.role, Role::Member(_) | Role::Function { .. }));
    own.map(|each| (essence(words(tokens, each.tokens.clone())), each.tokens.clone())).collect()
}

/// Compares the types that the functions define, and adds the names that those mention.
fn changed_in_function<'a>(spellings: &'a [Spelling<'a>; 2], names: &mut BTreeSet<&'a str>) -> Option<Doubt> {
    let local =
        spellings.each_ref().map(|side| Declarations::new(side.tokens, side.parsed.definitions.iter().cloned()));
    let mut pending: Vec<&str> = names.iter().copied().collect();
    while let Some(name) = pending.pop() {
        let found = [0, 1].map(|side| meanings(&local[side], spellings[side].tokens, name));
        for (side, spelling) in spellings.iter().enumerate() {
            let Some((text, place)) = found[side].first_key_value() else { continue };
            let tokens = spelling.tokens;
            let scope = place.start..tokens.block_end(place.end);
            let is_used_outside = (0..tokens.all.len())
                .any(|at| tokens.text(at) == name && !scope.contains(&at) && !matches!(tokens.before(at), "." | "->"));
            if found[side].len() > 1 || is_used_outside || !found[1 - side].contains_key(text) {
                return Some((side, tokens.all[place.start].line, differently(name)));
            }
            pending.extend(text.iter().filter(|word| names.insert(word)));
        }
    }
    None
}

/// Compares the declarations outside the functions that some names lead to. A name that only one
/// file declares comes from a header on the other side, and headers are trusted.
pub(crate) fn changed_in_file<'a>(sources: [FunctionRef<'a>; 2], mut names: BTreeSet<&'a str>) -> Option<Doubt> {
    let mut pending: Vec<&str> = names.iter().copied().collect();
    while let Some(name) = pending.pop() {
        let [left, right] = sources.map(|function| function.source);
        if left.enumerator(name).is_some() && left.enumerator(name) == right.enumerator(name) {
            continue;
        }
        let found = [left, right].map(|source| meanings(source.declarations(), source.tokens(), name));
        let Some(place) = found[1].values().next().filter(|_| !found[0].is_empty()) else { continue };
        if !found[0].keys().eq(found[1].keys()) {
            return Some((1, right.tokens().all[place.start].line, differently(name)));
        }
        pending.extend(found[0].keys().flatten().filter(|word| names.insert(word)));
    }
    None
}
