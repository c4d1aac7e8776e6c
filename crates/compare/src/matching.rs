//! Which definition of one side is which of the other, across all their files.
//!
//! A match is only a proposal, which a proof must bear out. But what holds state, or has its address taken, must have the
//! same twin for all its users, and so those twins are a function of the two programs alone.

use crate::changes::Changes;
use crate::interfaces::{escapes, have_one_shape, may_have, runs_alone, users};
use crate::tree::{Tree, Versions};
use katdiff_c_lower::{Module, Settings, Symbol};
use katdiff_ir::library::LibraryFunction;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) struct Matching<'a> {
    pub settings: &'a Settings,
    /// The file whose definitions get their verdicts.
    pub root: Versions<'a>,
    /// Between its two versions.
    pub changes: Arc<Changes>,
    pub tree: Option<&'a dyn Tree>,
    /// The functions that were proved the same although a value on the way may now overflow.
    pub overflowing: Mutex<FxHashSet<String>>,
    /// By their keys, the changes between other files.
    other_changes: Mutex<FxHashMap<[String; 2], Arc<Changes>>>,
    /// The answers of `is_part_of_users`.
    parts: Mutex<FxHashMap<String, bool>>,
}

/// It computes without the lock, since the work may ask again.
fn remembered<K: Eq + std::hash::Hash, V: Clone>(
    table: &Mutex<FxHashMap<K, V>>,
    key: K,
    work: impl FnOnce() -> V,
) -> V {
    let lock = || table.lock().unwrap_or_else(PoisonError::into_inner);
    let known = lock().get(&key).cloned();
    known.unwrap_or_else(|| {
        let value = work();
        lock().entry(key).or_insert(value).clone()
    })
}

fn only<T>(mut all: impl Iterator<Item = T>) -> Option<T> {
    all.next().filter(|_| all.next().is_none())
}

impl<'a> Matching<'a> {
    pub fn new(root: Versions<'a>, settings: &'a Settings) -> Self {
        let changes = Arc::new(Changes::between(root.sources.map(|source| &source.unit)));
        Matching {
            settings,
            root,
            changes,
            tree: None,
            overflowing: Mutex::default(),
            other_changes: Mutex::default(),
            parts: Mutex::default(),
        }
    }

    pub fn module(&self, side: usize, file: Versions<'a>) -> Module<'a> {
        let file = if file.key == self.root.key { self.root } else { file };
        Module { source: file.sources[side], settings: self.settings, key: file.key }
    }

    /// The other version of a module of this side.
    pub fn counterpart(&self, side: usize, module: Module<'a>) -> Module<'a> {
        let other = self.tree.filter(|_| module.key != self.root.key).and_then(|tree| tree.file(module.key));
        self.module(1 - side, other.unwrap_or(self.root))
    }

    pub fn changes_between(&self, modules: [Module; 2]) -> Arc<Changes> {
        if modules.iter().all(|module| module.key == self.root.key) {
            return self.changes.clone();
        }
        let between = || Arc::new(Changes::between(modules.map(|module| &module.source.unit)));
        remembered(&self.other_changes, modules.map(|module| module.key.into()), between)
    }

    fn externals(&self, side: usize, name: &str, files: Vec<Versions<'a>>) -> impl Iterator<Item = Symbol<'a>> {
        files
            .into_iter()
            .filter_map(move |file| self.module(side, file).symbol(name))
            .filter(|symbol| !symbol.is_static())
    }

    /// Every definition of an external function on one side.
    pub fn definitions(&self, side: usize, name: &str) -> Vec<Symbol<'a>> {
        let files = self.tree.map_or(Vec::new(), |tree| tree.defining(name));
        // A file that is read in part may lack one, and the others alone would be taken for all.
        let is_read = |file: &Versions<'a>| {
            file.key != self.root.key
                || self.root.sources[side].function(name).is_some() == file.sources[side].function(name).is_some()
        };
        if files.iter().all(is_read) { self.externals(side, name, files).collect() } else { Vec::new() }
    }

    fn redefining(&self, name: &str) -> Vec<Versions<'a>> {
        self.tree.map_or(Vec::new(), |tree| tree.redefining(name))
    }

    /// What a name means to a user: its own file's definition, or else one that the change has added, removed or retyped.
    pub fn meaning(&self, side: usize, user: Module<'a>, name: &str) -> Option<Symbol<'a>> {
        let elsewhere = || only(self.externals(side, name, self.redefining(name)));
        user.symbol(name).or_else(|| (!user.source.unit.unread.contains(name)).then(elsewhere)?)
    }

    /// The definitions of a name in the files that have it on this side only.
    fn only_on(&self, side: usize, name: &str) -> Vec<Symbol<'a>> {
        let has = |side: usize, file: Versions<'a>| self.module(side, file).symbol(name);
        let files = self.redefining(name).into_iter();
        files.filter_map(|file| has(side, file).filter(|_| has(1 - side, file).is_none())).collect()
    }

    /// Whether several files of this side define a name that has moved. Each must then do what the other side's does.
    pub fn has_alternatives(&self, side: usize, name: &str) -> bool {
        self.only_on(side, name).len() > 1
    }

    /// The definition of the same name in the same file, or else in a file that gained what this one lost.
    pub fn namesake(&self, side: usize, symbol: Symbol<'a>) -> Option<Symbol<'a>> {
        let moved = || {
            let [own, other] = [side, 1 - side].map(|side| self.only_on(side, symbol.name));
            // No program can hold two external definitions of one name, so they are for two platforms or executables.
            let are_external = own.iter().chain(&other).all(|each| !each.is_static() && each.function.is_some());
            let is_clear = match [own.len(), other.len()] {
                [1, 1] => true,
                counts => counts.contains(&1) && are_external,
            };
            other.first().copied().filter(|_| is_clear && own.contains(&symbol))
        };
        let found = self.counterpart(side, symbol.module).symbol(symbol.name).or_else(moved);
        found.filter(|other| other.function.is_some() == symbol.function.is_some())
    }

    /// Whether they are namesakes, or have the same position in one file among those that have no namesake.
    pub fn are_twins(&self, symbols @ [left, right]: [Symbol<'a>; 2]) -> bool {
        let position = |side: usize| {
            let (Symbol { module, name, function }, mut seen) = (symbols[side], FxHashSet::default());
            let all = if function.is_some() { &module.source.unit.functions } else { &module.source.unit.objects };
            let all = all.iter().filter(|tree| seen.insert(&tree.name)).filter_map(|tree| module.symbol(&tree.name));
            all.filter(|&each| self.namesake(side, each).is_none()).position(|each| each.name == name)
        };
        match self.namesake(0, left) {
            Some(namesake) => namesake == right,
            None => left.module.key == right.module.key && position(0) == position(1),
        }
    }

    /// Whether an external symbol came, went or must be called in another way, and every use in the tree was changed with
    /// it. Code outside the tree would notice that when it is built, so comparing those users is enough.
    pub fn is_part_of_users(&self, name: &str) -> bool {
        let files = self.redefining(name);
        !files.is_empty() && remembered(&self.parts, name.into(), || self.changes_interface(name, files).is_some())
    }

    fn changes_interface(&self, name: &str, files: Vec<Versions<'a>>) -> Option<()> {
        let sides = [0, 1].map(|side| Vec::from_iter(self.externals(side, name, files.clone())));
        let is_retyped = match (&sides[0][..], &sides[1][..]) {
            (&[left], &[right]) => {
                (!have_one_shape([left, right]) && [left, right].into_iter().all(can_vanish)).then_some(true)?
            }
            (&[own], []) => self.namesake(0, own).is_none().then_some(false)?,
            ([], &[own]) => self.namesake(1, own).is_none().then_some(false)?,
            _ => return None,
        };
        let files = self.tree.filter(|tree| !tree.is_public(name))?.users(name)?;
        let is_covered = |side: usize, symbol: Symbol<'a>| {
            let mut units = files.iter().map(|file| &file.sources[side].unit);
            // Another definition would lose its callers, or take them over, with no word from the linker.
            !runs_alone(symbol)
                && !may_have(symbol, &["weak"])
                && self.externals(side, name, files.clone()).count() == 1
                && !units.any(|unit| escapes(name, unit, is_retyped) || is_system(name, unit))
                && self.is_used(side, symbol, &mut Vec::new())
        };
        (0..2).all(|side| sides[side].iter().all(|&symbol| is_covered(side, symbol))).then_some(())
    }

    /// Whether a definition that both sides have leads to it.
    fn is_used(&self, side: usize, symbol: Symbol<'a>, seen: &mut Vec<Symbol<'a>>) -> bool {
        seen.push(symbol);
        let elsewhere = self.tree.filter(|_| !symbol.is_static()).and_then(|tree| tree.users(symbol.name));
        let modules = elsewhere.into_iter().flatten().map(|file| self.module(side, file)).chain([symbol.module]);
        let callers = modules.flat_map(|module| {
            users(symbol.name, &module.source.unit).filter_map(move |tree| module.symbol(&tree.name))
        });
        callers.collect::<Vec<_>>().into_iter().any(|caller| {
            let stands = self.namesake(side, caller).is_some_and(|other| have_one_shape([caller, other]));
            !seen.contains(&caller) && (stands || self.is_used(side, caller, seen))
        })
    }

    /// Whether a definition that is `static` on only one side is in use, and the rest of the tree cannot tell.
    pub fn may_change_linkage(&self, [left, right]: [Symbol<'a>; 2]) -> bool {
        let Some(tree) = self.tree.filter(|_| !is_system(left.name, &right.module.source.unit)) else { return false };
        // The includers of a header that had a static function are compared, each with its own copy.
        let (place, all) = (left.trees()[0], &left.module.source.unit.files);
        let is_shared = left.function.is_some() && left.is_static() && !all.is_own(place.file, place.lines.0);
        let header = is_shared.then(|| all[place.file].path.as_str());
        let Some(files) = tree.users_beside(left.name, header) else { return false };
        // On the side that has it static, no other file may reach or offer a symbol of that name.
        let (side, own) = if left.is_static() { (0, left) } else { (1, right) };
        let is_apart = |file: &Versions<'a>| {
            let module = self.module(side, *file);
            match module.symbol(left.name) {
                Some(symbol) => symbol.is_static(),
                None => users(left.name, &module.source.unit).next().is_none(),
            }
        };
        let may_hide = || !tree.is_public(left.name) && !runs_alone(left) && !may_have(left, &["weak"]);
        files.iter().filter(|file| file.key != own.module.key).all(is_apart)
            && self.externals(1 - side, left.name, files).count() == 1
            && (left.is_static() || may_hide())
            && (is_shared || self.is_used(1, right, &mut Vec::new()))
    }
}

/// Whether inlining leaves no call of it.
fn can_vanish(symbol: Symbol) -> bool {
    let calls_itself = symbol.trees().iter().flat_map(|tree| &tree.globals).any(|global| global.name == symbol.name);
    symbol.function.is_some_and(|function| function.can_be_inlined()) && !calls_itself
}

/// A definition of what a system header declares takes the place of the library's, also for the library itself.
fn is_system(name: &str, unit: &katdiff_c_syntax::Unit) -> bool {
    let declares = |word| {
        unit.items.iter().any(|item| item.declares.contains(&word) && unit.files.is_system(item.file, item.line))
    };
    LibraryFunction::named(name).is_some() || unit.words.find(name).is_some_and(declares)
}
