//! Two binaries: what is compared in them, and the verdict of each function and object.

use super::twins::{Decided, Twins, unknown};
use katdiff_core::{Budget, Event, Options, Parting, Place, Verdict, Witness, WitnessStep};
use katdiff_machine::{Binary, Catalogue, Contents, Item, ItemKind, arity};
use std::collections::BTreeSet;

pub struct Builds<'a> {
    sides: [Catalogue<'a>; 2],
}

impl<'a> Builds<'a> {
    /// They are for one processor.
    pub fn new(binaries: [&'a Binary; 2]) -> Self {
        Builds { sides: binaries.map(Catalogue::new) }
    }

    /// The key and the name of all that either has, in the order of the right.
    pub fn subjects(&self) -> Vec<(&str, &str)> {
        let mut all = Vec::new();
        for (side, own) in self.sides.iter().enumerate().rev() {
            let mut keys =
                Vec::from_iter(own.keys.iter().filter(|each| side == 1 || !self.sides[1].keys.contains_key(each.0)));
            keys.sort_by_key(|each| each.1);
            all.extend(keys.into_iter().map(|(key, &index)| {
                let item = &own.items[index];
                (key.as_str(), if *key == item.key { item.name.as_str() } else { key })
            }));
        }
        all
    }

    /// `None` if there is nothing to say: data has not changed, or what only one side has is compared where it is used.
    pub fn compare(&self, key: &str, options: &Options) -> Option<Decided> {
        match self.sides.each_ref().map(|side| side.item(key)) {
            [Some(left), Some(right)] => match [left, right].map(|item| item.kind == ItemKind::Function) {
                [true, true] => Some(self.functions([left, right], options)),
                [false, false] => self.data([left, right]),
                _ => Some(self.undecided(1, right, "it is a function in one file and data in the other")),
            },
            [Some(item), None] => self.lone(0, item),
            [None, item] => self.lone(1, item?),
        }
    }

    fn undecided(&self, side: usize, item: &Item, cause: &str) -> Decided {
        let binary = self.sides[side].binary;
        let reason = format!("{}:{:#x}: {cause}", binary.path, item.range.start.wrapping_sub(binary.image.hidden));
        self.decided(unknown(reason))
    }

    fn decided(&self, verdict: Verdict) -> Decided {
        let listings = self.sides.each_ref().map(|side| (side.binary.path.clone(), String::new()));
        Decided { outcome: verdict.into(), listings, guesses: Vec::new() }
    }

    fn lone(&self, side: usize, item: &Item) -> Option<Decided> {
        let (own, address) = (&self.sides[side], item.range.start);
        let is_called = own.calls.iter().any(|(&caller, called)| caller != address && called.contains(&address));
        let is_used = match item.kind {
            ItemKind::Function => is_called || own.references.contains(&address),
            _ => item.has_symbol || own.references.contains(&address),
        };
        let cause = if item.is_exported {
            "only this file exports it"
        } else {
            "only this file has it, and no function uses it"
        };
        (item.is_exported || !is_used).then(|| self.undecided(side, item, cause))
    }

    fn data(&self, items: [&Item; 2]) -> Option<Decided> {
        // The compiler numbers its own constants. Like all others, they are compared where they are used.
        let is_numbered =
            items[0].key.contains('/') || items[0].name.starts_with("__") || items[0].name.starts_with("CSWTCH");
        if items.iter().all(|item| item.kind == ItemKind::Constant && !item.is_exported) && is_numbered {
            return None;
        }
        // A program's copy of a library's variable has no bytes of its own.
        let is_open = |side: &usize| {
            self.sides[*side].has_hole(items[*side])
                && !self.sides[*side].binary.image.first_bytes(items[*side].range.clone()).is_empty()
        };
        if let Some(side) = (0..2).find(is_open) {
            return Some(self.undecided(side, items[side], "it has a relocation that has no model"));
        }
        let [left, right] = [0, 1].map(|side| self.sides[side].contents(items[side]));
        let sizes = items.map(|item| item.range.end - item.range.start);
        let at = |contents: &Contents<(String, String)>, offset: u64| match contents
            .pointers
            .binary_search_by_key(&offset, |each| each.0)
        {
            Ok(found) => contents.pointers[found].1.clone(),
            Err(_) => {
                let byte = contents.bytes.get(offset as usize).unwrap_or(&0).to_string();
                (byte.clone(), byte)
            }
        };
        let ends =
            [&left, &right].map(|each| each.pointers.last().map_or(0, |last| last.0 + 1).max(each.bytes.len() as u64));
        let changed = (0..ends[0].max(ends[1])).find(|&offset| at(&left, offset).0 != at(&right, offset).0);
        let description = match changed {
            _ if sizes[0] != sizes[1] && items[0].has_symbol => {
                format!("it has {} bytes on the left and {} on the right", sizes[0], sizes[1])
            }
            Some(offset) => {
                let [own, other] = [&left, &right].map(|contents| at(contents, offset).1);
                if own == other {
                    return Some(self.undecided(
                        1,
                        items[1],
                        &format!("it points to `{own}`, which is not the same in both files"),
                    ));
                }
                format!("at byte {offset} it starts with {own} on the left and {other} on the right")
            }
            // Without a symbol, its size takes in the padding that follows it.
            None if sizes[0].abs_diff(sizes[1]) >= 32 => {
                return Some(self.undecided(1, items[1], "its size may have changed"));
            }
            None if items[0].kind != items[1].kind && items[0].is_exported => {
                return Some(self.undecided(1, items[1], "it can be written in only one of the files"));
            }
            None => return None,
        };
        if !items[0].has_symbol || items[0].key.contains('/') {
            return Some(self.undecided(1, items[1], &format!("it is paired only by its position, and {description}")));
        }
        Some(self.decided(first_values_differ(
            description,
            self.sides.each_ref().map(|side| Place::new(&side.binary.path, 1)),
        )))
    }

    fn functions(&self, items: [&Item; 2], options: &Options) -> Decided {
        let [left, right] = [0, 1].map(|side| self.sides[side].fingerprint(items[side]));
        if left.is_some() && left == right {
            return self.decided(Verdict::EQUIVALENT);
        }
        let (budget, twins) = (Budget::new(options), self.twins(items));
        if let Some(proved) = twins.prove(options, &budget) {
            return proved;
        }
        // A compiler may change the parameters and the result of a function whose callers it knows.
        let callers = self.callers(items);
        if let Some(callers) = &callers {
            let proofs = callers.iter().map(|key| {
                let items = [self.sides[0].item(key)?, self.sides[1].item(key)?];
                self.twins(items)
                    .prove_with_locals_inlined(options, &budget)
                    .filter(|each| each.outcome.verdict.is_equivalent())
            });
            if let Some(proofs) = proofs.collect::<Option<Vec<_>>>() {
                let guesses = BTreeSet::from_iter(proofs.into_iter().flat_map(|each| each.guesses));
                return Decided { guesses: guesses.into_iter().collect(), ..self.decided(Verdict::EQUIVALENT) };
            }
        }
        let [left, right] = [0, 1].map(|side| arity(self.sides[side].binary, items[side].range.start));
        let processor = self.sides[0].binary.processor;
        let is_reshaped = callers.is_some()
            && (left.registers(processor) != right.registers(processor) || items[0].name.contains('.'));
        twins.explain(is_reshaped.then_some("the compiler may have changed its parameters"), options, &budget)
    }

    fn twins(&self, items: [&Item; 2]) -> Twins<'_> {
        Twins::new(self.sides.each_ref(), items.map(|item| item.range.start))
    }

    /// The keys of the functions through which alone a local function is reached, if both sides have them all.
    fn callers(&self, items: [&Item; 2]) -> Option<BTreeSet<String>> {
        let mut found = BTreeSet::new();
        for (side, own) in self.sides.iter().enumerate() {
            let is_hidden = |item: &Item| !item.is_exported && !own.references.contains(&item.range.start);
            let (mut pending, mut seen) = (vec![Some(items[side]).filter(|item| is_hidden(item))?], BTreeSet::new());
            while let Some(callee) = pending.pop() {
                let callers = own.calls.iter().filter(|each| each.1.contains(&callee.range.start));
                for caller in callers.filter(|each| seen.insert(*each.0)).filter_map(|each| own.item_at(*each.0)) {
                    match is_hidden(caller) {
                        true => pending.push(caller),
                        false => _ = found.insert(self.sides[1 - side].item(&caller.key).map(|_| caller.key.clone())?),
                    }
                }
            }
        }
        (!found.is_empty()).then_some(found)
    }
}

/// Reading the object is the run that shows it.
pub(super) fn first_values_differ(description: String, places: [Place; 2]) -> Verdict {
    let moves = places.each_ref().map(|place| (Event::Return, place.line, Vec::new()));
    let mut parting = Parting::default();
    (parting.description, parting.is_confirmed, parting.places) = (description, true, places);
    Verdict::Different(Witness::of_partings(vec![parting], vec![WitnessStep::new(Vec::new(), None, moves)]))
}
