//! Follows names to the items that give them their meanings.

use katdiff_c_syntax::{Item, Unit, Word};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Uses<'a>(FxHashMap<Word, Vec<&'a Item>>);

impl<'a> Uses<'a> {
    pub fn new(unit: &'a Unit) -> Self {
        let mut declarers = FxHashMap::<_, Vec<_>>::default();
        for item in &unit.items {
            item.declares.iter().for_each(|&name| declarers.entry(name).or_default().push(item));
        }
        Uses(declarers)
    }

    /// The items that declare these names, and in turn those that declare what they mention.
    pub fn items_behind(&self, names: impl Iterator<Item = Word>) -> Vec<&'a Item> {
        let (mut pending, mut items) = (Vec::from_iter(names), Vec::new());
        let (mut seen_names, mut seen_items) = (FxHashSet::default(), FxHashSet::<*const Item>::default());
        while let Some(name) = pending.pop() {
            let declarers = self.0.get(&name).filter(|_| seen_names.insert(name)).into_iter().flatten();
            for &item in declarers.filter(|&&item| seen_items.insert(item)) {
                pending.extend(&item.mentions);
                items.push(item);
            }
        }
        items
    }
}
