//! Finds the edits that may keep a program's meaning on this machine and change it on another. It only counts what the
//! parser has already seen, so it can miss an edit, and it can doubt one that is right everywhere.

use crate::item::Role;
use crate::target::NamedType::{self, *};
use crate::target::Tally;
use crate::unit::Unit;
use rustc_hash::FxHashMap;
use std::collections::HashMap;

/// Types that agree on x86-64 Linux, their names, and a common target on which they do not.
const LOOKALIKES: [([NamedType; 2], &str, &str); 4] = [
    ([Long, Exact64], "`long` and a type of exactly 64 bits", "i686-linux-gnu"),
    ([PointerSized, Exact64], "a type such as `size_t` and one of exactly 64 bits", "i686-linux-gnu"),
    ([Long, PointerSized], "`long` and a type such as `size_t`", "x86_64-pc-windows-msvc"),
    ([Char, CharWithSign], "plain `char` and one with a stated sign", "aarch64-linux-gnu"),
];

/// For each name whose meaning such an edit reaches, a note for the user. Empty if the target was named.
pub fn target_notes(units: [&Unit; 2]) -> HashMap<String, String> {
    let mut tallies = FxHashMap::<&str, [Tally; 2]>::default();
    for (side, unit) in units.into_iter().enumerate().filter(|each| !each.1.has_named_target) {
        for item in unit.items.iter().filter(|item| item.tally != Tally::default()) {
            item.declares
                .iter()
                .for_each(|&name| tallies.entry(unit.words.text(name)).or_default()[side].add(item.tally));
        }
    }
    let declares = |unit: &Unit, name: &str| {
        unit.words.find(name).is_some_and(|word| unit.items.iter().any(|item| item.declares.contains(&word)))
    };
    let model = units[0].types.model();
    let mut notes = HashMap::<String, String>::new();
    for (name, sides) in tallies.into_iter().filter(|(_, [left, right])| left != right) {
        let mut alike = LOOKALIKES.iter().filter(|each| model.long_bits == 64 || each.0[0] == Char);
        if let Some((types, names, target)) = alike.find(|each| Tally::exchanges(sides, each.0))
            && units.iter().all(|unit| declares(unit, name))
        {
            let target = if types[0] == Char && model.has_unsigned_char { "x86_64-linux-gnu" } else { target };
            let change = format!("the edit of `{name}` changes the use of {names}");
            notes.insert(
                name.into(),
                format!("{change}, which agree here but not on every machine; try --target {target}"),
            );
        }
    }
    if notes.is_empty() {
        return notes;
    }
    // A declaration comes before its uses, so one pass takes the notes to all that depend on it.
    for unit in units {
        let is_function = |name: &str| unit.functions.iter().any(|function| function.name == name);
        for item in unit.items.iter().filter(|item| item.role != Role::Unexplained) {
            let mut mentioned = item.mentions.iter().map(|&name| unit.words.text(name));
            let Some(source) = mentioned.find(|&name| notes.contains_key(name) && !is_function(name)) else { continue };
            let note = notes[source].clone();
            for &name in &item.declares {
                notes.entry(unit.words.text(name).into()).or_insert_with(|| note.clone());
            }
        }
    }
    notes
}
