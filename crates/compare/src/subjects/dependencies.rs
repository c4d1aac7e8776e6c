//! The changed definitions that some functions depend on.

use crate::comparison::Comparison;
use crate::interfaces::mentioned;
use katdiff_c_lower::Symbol;
use rustc_hash::FxHashSet;

/// Each other file costs a reading, so calls are followed into no more than these.
const MOST_FILES: usize = 24;

/// What the selected functions lead to.
#[derive(Default)]
pub(crate) struct Dependencies<'a> {
    /// Of all that they name, in any file.
    pub names: FxHashSet<&'a str>,
    /// The external definitions that the change touches, each with the selected function that leads to it. A proof
    /// about their users takes them to mean the same on both sides.
    pub changed: Vec<([Symbol<'a>; 2], &'a str)>,
    /// Whether some calls were not followed.
    pub is_cut_short: bool,
}

impl<'a> Comparison<'a> {
    pub(crate) fn dependencies(&self, selected: &[String]) -> Dependencies<'a> {
        let (matching, mut found) = (&self.matching, Dependencies::default());
        let roots = selected.iter().filter_map(|name| matching.module(1, matching.root).symbol(name));
        let mut pending: Vec<_> = roots.map(|root| (root, root.name)).collect();
        let mut seen: FxHashSet<_> = pending.iter().map(|each| (each.0.module.key, each.0.name)).collect();
        let mut files = FxHashSet::from_iter([matching.root.key]);
        found.names.extend(pending.iter().map(|each| each.1));
        while let Some((user, root)) = pending.pop() {
            for name in user.trees().into_iter().flat_map(mentioned) {
                found.names.insert(name);
                let definitions = match user.module.symbol(name) {
                    Some(own) => vec![own],
                    None if files.len() < MOST_FILES => matching.definitions(1, name),
                    None => {
                        found.is_cut_short = true;
                        continue;
                    }
                };
                for new in definitions.into_iter().filter(|new| seen.insert((new.module.key, new.name))) {
                    files.insert(new.module.key);
                    pending.push((new, root));
                    if let Some(old) = matching.namesake(1, new)
                        && !new.is_static()
                        && !matching.is_part_of_users(name)
                        && matching.changes_between([old.module, new.module]).definitions.contains(name)
                    {
                        found.changed.push(([old, new], root));
                    }
                }
            }
        }
        found
    }
}
