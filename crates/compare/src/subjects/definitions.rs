//! The functions and objects of two versions, and which of them stand on their own.

use super::span::Span;
use super::uses::Uses;
use crate::comparison::Comparison;
use crate::interfaces::{escapes, is_entry, mentioned, parameters};
use katdiff_c_syntax::tree::Function;
use katdiff_c_syntax::{Digest, Item, PresenceCondition, Role, Unit};
use katdiff_core::Side;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// How far the change between the versions reaches a definition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Impact {
    /// It has the same tokens, and what it names means the same.
    Untouched,
    /// It has the same tokens, but names a declaration or a static function that changed.
    Indirect,
    /// Its tokens differ after preprocessing, or only one side has it.
    Edited,
}

/// Whether a definition can be compared by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Standing {
    /// Both sides have it.
    Comparable,
    /// Both sides have it, but it is `static` on only one.
    OtherLinkage,
    /// Both sides have it, but not in the same configurations.
    OtherConfigurations,
    /// One side defines it twice in the same configurations.
    Repeated {
        /// That side.
        side: Side,
        /// Where the second definition starts.
        line: u32,
        /// Whether those are all configurations.
        is_everywhere: bool,
    },
    /// Only one side has it, and comparing the rest does not account for that.
    OneSided,
    /// It is `static`, and only one side has it or its parameters or result changed. Comparing its users covers it.
    PartOfUsers,
    /// Likewise, but nothing uses it.
    Unused,
}

/// A function, or an object at file scope, that the file or a header of the project defines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Definition {
    /// Its name.
    pub name: String,
    /// False for an object.
    pub is_function: bool,
    /// Whether it is `static` wherever it is defined.
    pub is_static: bool,
    /// Left, then right. Of several variants it is the first.
    pub spans: [Option<Span>; 2],
    /// How far the change reaches it.
    pub impact: Impact,
    /// Whether it can be compared by itself.
    pub standing: Standing,
    /// Whether it is static and on one side only, or must be called in another way. A file that includes this one may notice.
    pub has_other_interface: bool,
    /// For a header's definition that the change reaches. Where two comparisons give it the same, it has one verdict.
    pub fingerprint: Option<String>,
}

/// One name's definitions on each side, in all configurations.
struct Named<'a> {
    name: &'a str,
    is_function: bool,
    sides: [Vec<(&'a Function, &'a Item)>; 2],
}

fn by_name<'a>(units: [&'a Unit; 2]) -> Vec<Named<'a>> {
    let (mut all, mut places) = (Vec::new(), FxHashMap::default());
    for (side, unit) in units.into_iter().enumerate() {
        for item in &unit.items {
            let (tree, is_function) = match item.role {
                Role::Function(index) => (&unit.functions[index], true),
                Role::Object(index) => (&unit.objects[index], false),
                _ => continue,
            };
            let at = *places.entry((&tree.name, is_function)).or_insert_with(|| {
                all.push(Named { name: &tree.name, is_function, sides: Default::default() });
                all.len() - 1
            });
            all[at].sides[side].push((tree, item));
        }
    }
    all
}

impl<'a> Named<'a> {
    fn trees(&self) -> impl Iterator<Item = &'a Function> {
        self.sides.iter().flatten().map(|each| each.0)
    }

    fn is_static(&self) -> bool {
        self.trees().all(|tree| tree.traits.is_static)
    }

    fn is_one_sided(&self) -> bool {
        self.sides.iter().any(Vec::is_empty)
    }

    fn mentions(&self, units: [&'a Unit; 2]) -> impl Iterator<Item = &'a str> {
        let items = (0..2).flat_map(|side| self.sides[side].iter().map(move |each| (side, each.1)));
        items.flat_map(move |(side, item)| item.mentions.iter().map(move |&word| units[side].words.text(word)))
    }

    /// Whether a call must be written in another way: the types differ, or a parameter has moved.
    fn has_other_signature(&self, units: [&Unit; 2]) -> bool {
        let [left, right] = [0, 1].map(|side| {
            let signature = |tree: &Function| {
                let types = parameters(tree).map(|parameter| parameter.ty).chain([tree.returns]);
                Digest::of((types.map(|ty| units[side].types.digest(ty.plain())).collect::<Vec<_>>(), tree.is_variadic))
            };
            self.sides[side].iter().map(|each| signature(each.0)).collect::<FxHashSet<_>>()
        });
        let [old, new] =
            [0, 1].map(|side| parameters(self.sides[side][0].0).map(|each| &each.name).collect::<Vec<_>>());
        left != right || old.iter().zip(&new).any(|(old_name, new_name)| old_name != new_name && new.contains(old_name))
    }

    fn standing(&self, units: [&Unit; 2]) -> Standing {
        let configurations = |side: usize, counts: fn(&Function) -> bool| {
            let trees = self.sides[side].iter().map(|each| each.0).filter(|tree| counts(tree));
            units[side].conditions.fingerprint_of_parts(trees.map(|tree| tree.when))
        };
        let differs = |counts| configurations(0, counts) != configurations(1, counts);
        let repeated = Side::BOTH.into_iter().filter(|_| self.is_function).find_map(|side| {
            let mut seen = FxHashSet::default();
            let (again, _) = self.sides[side.index()].iter().find(|each| !seen.insert(each.0.when))?;
            Some(Standing::Repeated {
                side,
                line: again.lines.0,
                is_everywhere: again.when == PresenceCondition::ALWAYS,
            })
        });
        if let Some(repeated) = repeated {
            repeated
        } else if self.is_one_sided() {
            Standing::OneSided
        } else if differs(|_| true) {
            Standing::OtherConfigurations
        } else if differs(|tree| tree.traits.is_static) {
            Standing::OtherLinkage
        } else {
            Standing::Comparable
        }
    }
}

/// Whether it is hidden enough to count only by what its users do.
fn is_part_of_users(each: &Named, units: [&Unit; 2]) -> bool {
    let runs_alone = |side: usize| each.sides[side].iter().any(|(tree, item)| is_entry(tree, item, units[side]));
    if !each.is_static() || (0..2).any(runs_alone) {
        return false;
    }
    let mut sides = (0..2).map(|side| (units[side], !each.sides[side].is_empty()));
    if each.is_function {
        // One that only one side has may be a renamed callback. Its users are then the same only if it is.
        return (each.is_one_sided() || each.has_other_signature(units))
            && !sides.any(|(unit, defines)| defines && escapes(each.name, unit, !each.is_one_sided()));
    }
    // An object that the other side still names is now defined elsewhere, with a value that nobody compares.
    let is_named = |unit: &Unit| {
        unit.words.find(each.name).is_some_and(|word| unit.items.iter().any(|item| item.mentions.contains(&word)))
    };
    each.is_one_sided() && !sides.any(|(unit, defines)| !defines && is_named(unit))
}

/// The members of `parts` that a definition which stands on its own leads to.
fn reached<'a>(all: &[Named<'a>], parts: &FxHashSet<&'a str>) -> FxHashSet<&'a str> {
    let (mut found, mut pending) =
        (FxHashSet::default(), Vec::from_iter(all.iter().filter(|each| !parts.contains(each.name))));
    while let Some(each) = pending.pop().filter(|_| found.len() < parts.len()) {
        for global in each.trees().flat_map(|tree| &tree.globals) {
            if parts.contains(global.name.as_str()) && found.insert(global.name.as_str()) {
                pending.extend(all.iter().filter(|other| other.name == global.name));
            }
        }
    }
    found
}

impl Comparison<'_> {
    /// Every function and object, in the order of the left side and then of the right.
    pub fn definitions(&self) -> Vec<Definition> {
        let (units, changes) = (self.matching.root.sources.map(|source| &source.unit), &self.matching.changes);
        let all = by_name(units);
        let is_touched = |each: &Named| changes.definitions.contains(each.name);
        let parts = all.iter().filter(|each| is_touched(each) && is_part_of_users(each, units));
        let parts: FxHashSet<&str> = parts.map(|each| each.name).collect();
        let reached = reached(&all, &parts);
        let edited_statics = all.iter().filter(|each| each.is_static() && changes.edited.contains(each.name));
        let changed_statics: FxHashSet<&str> =
            edited_statics.map(|each| each.name).chain(parts.iter().copied()).collect();
        let uses = [(); 2].map(|()| std::cell::OnceCell::new());
        let describe = |each: &Named| {
            let span =
                |side: usize| each.sides[side].first().map(|(tree, _)| Span::new(units[side], tree.file, tree.lines));
            let impact = if changes.edited.contains(each.name) || each.is_one_sided() {
                Impact::Edited
            } else if is_touched(each)
                || each.mentions(units).any(|name| changed_statics.contains(name))
                || each.trees().flat_map(mentioned).any(|name| self.matching.is_part_of_users(name))
            {
                Impact::Indirect
            } else {
                Impact::Untouched
            };
            let standing = match parts.contains(each.name) {
                true if reached.contains(each.name) => Standing::PartOfUsers,
                true => Standing::Unused,
                false => each.standing(units),
            };
            let spans = [0, 1].map(span);
            let is_shared =
                impact != Impact::Untouched && spans.iter().all(|span| span.as_ref().is_some_and(|span| !span.is_own));
            let needed = |side: usize| {
                let names = each.sides[side].iter().flat_map(|each| each.1.declares.iter().copied());
                let items = uses[side].get_or_init(|| Uses::new(units[side])).items_behind(names);
                items.into_iter().map(|item| item.digest).collect::<BTreeSet<_>>()
            };
            let fingerprint = is_shared.then(|| Digest::of([0, 1].map(needed)).to_string());
            let (name, is_function, is_static) = (each.name.into(), each.is_function, each.is_static());
            let has_other_interface = parts.contains(each.name)
                || each.is_function
                    && impact == Impact::Edited
                    && !each.is_one_sided()
                    && each.has_other_signature(units);
            Definition { name, is_function, is_static, spans, impact, standing, has_other_interface, fingerprint }
        };
        all.iter().map(describe).collect()
    }
}
