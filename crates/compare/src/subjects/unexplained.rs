//! Changes at file scope whose effect has no model.

use super::span::Span;
use crate::comparison::Comparison;
use katdiff_c_syntax::{Digest, Item, Role, Unit};
use katdiff_core::Side;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// How a change touches something without a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Touch {
    /// Only one side has it.
    OneSided,
    /// Its tokens or its configurations differ.
    Edited,
    /// It has changed places with another.
    Moved,
    /// An `#include` comes after other macros or declarations of the file, or a pragma after other definitions.
    OtherContext,
    /// It names a declaration that changed.
    Indirect,
}

/// A pragma, an `asm`, an unknown macro, an `#include` that was not found or unreadable text, which the change touches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unexplained {
    /// How it starts.
    pub text: String,
    /// The side that `span` is on.
    pub side: Side,
    /// Its first line.
    pub span: Span,
    /// What happened to it.
    pub touch: Touch,
    /// Whether it is an `#include`.
    pub is_include: bool,
}

struct Entry {
    text: String,
    span: Span,
    is_include: bool,
    own: Digest,
    /// Of what stands before it and may steer it, or be steered by it.
    context: Digest,
}

fn is_include(item: &Item) -> bool {
    item.text.starts_with("#include")
}

/// The names that a file declares above a line, and that the other side has too.
fn declared_above<'a>(unit: &'a Unit, shared: &FxHashSet<&str>, file: u16, line: u32) -> BTreeSet<&'a str> {
    let above = unit.items.iter().filter(|item| item.file == file && item.line < line);
    let names = above.flat_map(|item| &item.declares).map(|&name| unit.words.text(name));
    names.filter(|name| shared.contains(name)).collect()
}

fn includes<'a>(unit: &'a Unit, other: &'a Unit) -> impl Iterator<Item = Entry> + 'a {
    let own = other.items.iter().filter(|item| !unit.files.missing.is_empty() && !other.files[item.file].is_system);
    let shared: FxHashSet<&str> = own.flat_map(|item| &item.declares).map(|&name| other.words.text(name)).collect();
    // Headers have guards, so that it counts only once when several of them include the same.
    let mut seen = FxHashSet::default();
    let counted = unit.files.missing.iter().filter(move |each| seen.insert((&each.name, each.when)) || each.file == 0);
    counted.map(move |each| Entry {
        text: format!("#include {}", each.name),
        span: Span::new(unit, each.file, (each.line, each.line)),
        is_include: true,
        own: Digest::of((&each.name, unit.conditions.fingerprint(each.when))),
        context: Digest::of((each.context, declared_above(unit, &shared, each.file, each.line))),
    })
}

/// One counts only where the name is then used as it stands.
fn undefinitions(unit: &Unit) -> Vec<Entry> {
    let is_used = |name| unit.items.iter().any(|item| item.file == 0 && item.mentions.contains(&name));
    let counted = unit.files.undefined.iter().filter(|each| each.file == 0 && is_used(each.name));
    let entries = counted.map(|each| {
        let text = format!("#undef {}", unit.words.text(each.name));
        let own = Digest::of((&text, unit.conditions.fingerprint(each.when)));
        let span = Span::new(unit, each.file, (each.line, each.line));
        Entry { text, span, is_include: false, own, context: Digest::default() }
    });
    let mut entries: Vec<Entry> = entries.collect();
    entries.sort_by_key(|entry| entry.own);
    entries
}

/// The functions that run before or after `main`, in an order that follows the text.
fn constructors(unit: &Unit) -> Vec<Entry> {
    let runs_alone = |&name| matches!(unit.words.text(name).trim_matches('_'), "constructor" | "destructor");
    let entries = unit.items.iter().filter_map(|item| {
        let Role::Function(index) = item.role else { return None };
        let tree = &unit.functions[index];
        (tree.traits.unexplained.is_some() && item.mentions.iter().any(runs_alone)).then(|| Entry {
            text: tree.name.clone(),
            span: Span::new(unit, item.file, (item.line, item.line)),
            is_include: false,
            own: Digest::of(&tree.name),
            context: Digest::default(),
        })
    });
    entries.collect()
}

fn items(unit: &Unit, other: &Unit) -> Vec<Entry> {
    let shared: FxHashSet<&str> = other.functions.iter().chain(&other.objects).map(|tree| tree.name.as_str()).collect();
    let (mut entries, mut before) = (Vec::new(), FxHashMap::<u16, BTreeSet<&str>>::default());
    for item in &unit.items {
        match item.role {
            Role::Function(_) | Role::Object(_) => {
                let names = item.declares.iter().map(|&name| unit.words.text(name));
                before.entry(item.file).or_default().extend(names.filter(|name| shared.contains(name)));
            }
            Role::Unexplained if !is_include(item) => {
                // A pragma applies to the definitions after it.
                let is_pragma = item.mentions.is_empty() && !item.text.starts_with('#');
                entries.push(Entry {
                    text: item.text.clone(),
                    span: Span::new(unit, item.file, (item.line, item.line)),
                    is_include: false,
                    own: item.digest,
                    context: Digest::of(before.get(&item.file).filter(|names| is_pragma && !names.is_empty())),
                });
            }
            _ => {}
        }
    }
    entries
}

/// Splits each side into the entries that the other has too, and the rest.
fn matched(sides: &[Vec<Entry>; 2]) -> [(Vec<&Entry>, Vec<&Entry>); 2] {
    [0, 1].map(|side| {
        let mut theirs = FxHashMap::<_, usize>::default();
        sides[1 - side].iter().for_each(|entry| *theirs.entry((entry.own, entry.context)).or_default() += 1);
        sides[side].iter().partition(|entry| {
            theirs.get_mut(&(entry.own, entry.context)).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
        })
    })
}

fn differences(sides: &[Vec<Entry>; 2]) -> Vec<Unexplained> {
    let describe = |entry: &Entry, side, touch| Unexplained {
        text: entry.text.clone(),
        side,
        span: entry.span.clone(),
        touch,
        is_include: entry.is_include,
    };
    let [(old_kept, mut removed), (new_kept, added)] = matched(sides);
    let mut found = Vec::<Unexplained>::new();
    for entry in added {
        let start = |entry: &Entry| entry.text.split('(').next().map(String::from);
        let twin = removed
            .iter()
            .position(|old| old.own == entry.own)
            .or_else(|| removed.iter().position(|old| start(old) == start(entry)));
        let touch = match twin.map(|at| removed.remove(at)) {
            None => Touch::OneSided,
            Some(old) if old.own != entry.own => Touch::Edited,
            Some(_) => Touch::OtherContext,
        };
        // One macro or one move changes the context of all that follow.
        if touch != Touch::OtherContext || found.iter().all(|known| known.touch != touch) {
            found.push(describe(entry, Side::Right, touch));
        }
    }
    found.extend(removed.into_iter().map(|entry| describe(entry, Side::Left, Touch::OneSided)));
    let moved = old_kept.iter().zip(&new_kept).find(|(old, new)| old.own != new.own);
    found.extend(moved.map(|(_, new)| describe(new, Side::Right, Touch::Moved)));
    found
}

impl Comparison<'_> {
    /// What the change touches at file scope without a model, in the file and in the project's headers.
    pub fn unexplained(&self) -> Vec<Unexplained> {
        let units = self.matching.root.sources.map(|source| &source.unit);
        let mut found = differences(&[0, 1].map(|side| includes(units[side], units[1 - side]).collect()));
        found.extend(differences(&[items(units[0], units[1]), items(units[1], units[0])]));
        found.extend(differences(&units.map(undefinitions)));
        found.extend(differences(&units.map(constructors)).into_iter().filter(|each| each.touch == Touch::Moved));
        // It may hide a function, which nothing compares.
        let names_change = |item: &&Item| {
            item.mentions.iter().any(|&name| self.matching.changes.declarations.contains(units[1].words.text(name)))
        };
        for item in units[1].items.iter().filter(|item| item.role == Role::Unexplained).filter(names_change) {
            let span = Span::new(units[1], item.file, (item.line, item.line));
            if !found.iter().any(|known| known.span == span) {
                let touch = Touch::Indirect;
                found.push(Unexplained { text: item.text.clone(), side: Side::Right, span, touch, is_include: false });
            }
        }
        found
    }
}
