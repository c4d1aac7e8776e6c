//! Finds the names that mean something else in another version of a file. What has the same tokens, and
//! mentions only names that mean the same, is the same without being understood.

use katdiff_c_syntax::{Digest, Item, Role, Unit, Word};
use rustc_hash::{FxHashMap, FxHashSet};

/// By name.
#[derive(Debug, Default)]
pub struct Changes {
    /// Types, constants and prototypes whose declarations differ, or mention one that does.
    pub declarations: FxHashSet<String>,
    /// Functions and objects whose own tokens differ, or that only one side defines.
    pub edited: FxHashSet<String>,
    /// Those, and the others whose typed trees may differ through one of `declarations`.
    pub definitions: FxHashSet<String>,
}

fn differing(units: [&Unit; 2], selects: impl Fn(&Item) -> bool) -> FxHashSet<String> {
    let mut digests = FxHashMap::<&str, [Vec<Digest>; 2]>::default();
    for (side, unit) in units.into_iter().enumerate() {
        for item in unit.items.iter().filter(|item| selects(item)) {
            item.declares
                .iter()
                .for_each(|&name| digests.entry(unit.words.text(name)).or_default()[side].push(item.digest));
        }
    }
    let differs =
        |[left, right]: &[Vec<Digest>; 2]| left != right && FxHashSet::from_iter(left) != FxHashSet::from_iter(right);
    digests.into_iter().filter(|(_, sides)| differs(sides)).map(|(name, _)| name.into()).collect()
}

fn is_definition(item: &Item) -> bool {
    matches!(item.role, Role::Function(_) | Role::Object(_))
}

/// The definitions before which a name that they mention is declared more often on one side, as when a prototype moves.
fn reordered(units: [&Unit; 2]) -> impl Iterator<Item = &str> {
    let mut contexts = FxHashMap::<(&str, Digest), [Option<Vec<u32>>; 2]>::default();
    for (side, unit) in units.into_iter().enumerate() {
        let mut counts = FxHashMap::<Word, u32>::default();
        for item in &unit.items {
            if let Role::Function(index) = item.role {
                let context = item.mentions.iter().map(|name| counts.get(name).copied().unwrap_or(0));
                contexts.entry((&unit.functions[index].name, item.digest)).or_default()[side] = Some(context.collect());
            }
            item.declares.iter().for_each(|&name| *counts.entry(name).or_default() += 1);
        }
    }
    let differs = |[left, right]: &[Option<Vec<u32>>; 2]| left.is_some() && right.is_some() && left != right;
    contexts.into_iter().filter(move |each| differs(&each.1)).map(|((name, _), _)| name)
}

/// Each wanted definition, and whether it has the same typed tree on both sides.
fn read_alike(units: [&Unit; 2], is_wanted: impl Fn(&str) -> bool) -> impl Iterator<Item = (&str, bool)> {
    let mut digests = FxHashMap::<&str, [Vec<Option<Digest>>; 2]>::default();
    for (side, unit) in units.into_iter().enumerate() {
        for tree in unit.functions.iter().chain(&unit.objects).filter(|tree| is_wanted(&tree.name)) {
            digests.entry(&tree.name).or_default()[side].push(tree.whole_digest(&unit.types, &unit.conditions));
        }
    }
    digests.into_iter().map(|(name, [left, right])| (name, left == right && !left.contains(&None)))
}

impl Changes {
    pub fn between(units: [&Unit; 2]) -> Changes {
        let (mut declarations, edited) =
            (differing(units, |item| !is_definition(item)), differing(units, is_definition));
        let mut definitions = edited.clone();
        definitions.extend(reordered(units).map(String::from));
        let mut pending: Vec<String> = declarations.iter().cloned().collect();
        let mut users = FxHashMap::<&str, Vec<(&Unit, &Item)>>::default();
        for unit in units.into_iter().filter(|_| !pending.is_empty()) {
            for item in &unit.items {
                item.mentions
                    .iter()
                    .for_each(|&name| users.entry(unit.words.text(name)).or_default().push((unit, item)));
            }
        }
        let mut seen = FxHashSet::<*const Item>::default();
        while let Some(name) = pending.pop() {
            for (unit, item) in users.remove(name.as_str()).into_iter().flatten().filter(|(_, item)| seen.insert(*item))
            {
                let names = item.declares.iter().map(|&name| unit.words.text(name).to_owned());
                match is_definition(item) {
                    true => definitions.extend(names),
                    false => pending.extend(names.filter(|name| declarations.insert(name.clone()))),
                }
            }
        }
        // One changed struct is mentioned by nearly everything, through pointers to pointers, but few trees show it.
        let is_reached =
            |name: &str| !edited.contains(name) && (definitions.contains(name) || declarations.contains(name));
        for (name, is_alike) in Vec::from_iter(read_alike(units, is_reached)) {
            _ = if is_alike { definitions.remove(name) } else { definitions.insert(name.into()) };
        }
        Changes { declarations, edited, definitions }
    }
}
