//! The macros, types and prototypes that differ between two versions.

use super::span::Span;
use super::uses::Uses;
use crate::comparison::Comparison;
use katdiff_c_syntax::tree::Part;
use katdiff_c_syntax::{Item, Role, Unit, Word, defines_symbol, looks_like_macro};
use rustc_hash::{FxHashMap, FxHashSet};

/// A macro, type or prototype that was edited, added or removed. It matters only through what uses it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Declaration {
    /// An enumerator, or else the first name that it declares.
    pub name: String,
    /// Where each side has it.
    pub spans: [Option<Span>; 2],
    /// Whether a macro is expanded, or a definition leads to anything else, on either side.
    pub is_used: bool,
    /// Whether it has an attribute such as `alias`, and so matters without being used.
    pub defines_symbol: bool,
}

/// The names that are defined, or that a definition leads to through declarations.
fn live_names(unit: &Unit) -> FxHashSet<Word> {
    let definitions = unit.items.iter().filter(|item| matches!(item.role, Role::Function(_) | Role::Object(_)));
    let items = Uses::new(unit).items_behind(definitions.flat_map(|item| item.declares.iter().copied()));
    let names = items.into_iter().flat_map(|item| {
        let is_used = move |name: &&Word| item.role != Role::Declaration || !item.declares.contains(name);
        item.declares.iter().chain(&item.mentions).filter(is_used)
    });
    names.copied().collect()
}

fn own_declarations(unit: &Unit) -> impl Iterator<Item = &Item> {
    unit.items.iter().filter(|item| item.role == Role::Declaration && !unit.files.is_system(item.file, item.line))
}

#[derive(Default)]
struct Found {
    all: Vec<Declaration>,
    by_name: FxHashMap<String, usize>,
}

impl Found {
    fn add(&mut self, name: &str, side: usize, span: Span, is_used: bool) -> &mut Declaration {
        let at = *self.by_name.entry(name.into()).or_insert_with(|| {
            self.all.push(Declaration { name: name.into(), spans: [None, None], is_used, defines_symbol: false });
            self.all.len() - 1
        });
        self.all[at].spans[side].get_or_insert(span);
        self.all[at].is_used |= is_used;
        &mut self.all[at]
    }
}

impl Comparison<'_> {
    /// The project's declarations whose own text differs. Those that only name one of them are left out.
    pub fn declarations(&self) -> Vec<Declaration> {
        let (units, mut found) = (self.matching.root.sources.map(|source| &source.unit), Found::default());
        for (side, unit, other) in [(0, units[0], units[1]), (1, units[1], units[0])] {
            let theirs: FxHashSet<_> =
                other.macros.iter().map(|each| (other.words.text(each.name), each.digest)).collect();
            for each in unit.macros.iter().filter(|each| !theirs.contains(&(unit.words.text(each.name), each.digest))) {
                found.add(
                    unit.words.text(each.name),
                    side,
                    Span::new(unit, each.file, (each.line, each.line)),
                    each.is_used,
                );
            }
            if self.matching.changes.declarations.is_empty() {
                continue;
            }
            let (theirs, live) =
                (FxHashSet::from_iter(own_declarations(other).map(|item| item.digest)), live_names(unit));
            for item in own_declarations(unit).filter(|item| !theirs.contains(&item.digest)) {
                let (span, text) =
                    (Span::new(unit, item.file, (item.line, item.line)), |&name: &Word| unit.words.text(name));
                // A tag and its typedef stand for each other, but each constant has its own value.
                let is_list =
                    item.declares.iter().filter(|name| looks_like_macro(text(name))).collect::<FxHashSet<_>>().len()
                        > 1;
                let (constants, others): (Vec<Word>, Vec<Word>) =
                    item.declares.iter().partition(|name| is_list && looks_like_macro(text(name)));
                for name in &constants {
                    found.add(text(name), side, span.clone(), live.contains(name));
                }
                if let Some(first) = others.first() {
                    let is_used = item.declares.iter().any(|name| live.contains(name));
                    found.add(text(first), side, span, is_used).defines_symbol |=
                        item.mentions.iter().any(|name| defines_symbol(text(name)));
                }
            }
        }
        found.all
    }

    /// Whether the code calls a macro that may be from a header which was not found. It may use any declaration.
    pub fn has_unknown_macros(&self) -> bool {
        self.matching.root.sources.iter().map(|source| &source.unit).any(|unit| {
            let mut trees = unit.functions.iter().chain(&unit.objects).filter(|tree| tree.file == 0);
            let uses_one = trees.any(|tree| {
                !tree.unexplained.is_empty()
                    || tree.exprs_in(Part::Stmt(tree.body)).any(|id| tree.macro_arguments(id).is_some())
            });
            uses_one && !unit.files.missing.is_empty()
        })
    }

    /// Every macro and name at file scope that may mean something else on the other side.
    pub fn changed_names(&self) -> Vec<String> {
        let own = self.declarations().into_iter().map(|each| each.name);
        own.chain(self.matching.changes.declarations.iter().chain(&self.matching.changes.definitions).cloned())
            .collect()
    }
}
