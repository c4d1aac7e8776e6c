//! The diff of a definition, for the page.

use similar::{Algorithm, ChangeTag, capture_diff_slices_deadline};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// After this long on one definition, the rest of its diff is coarse.
const PATIENCE: Duration = Duration::from_millis(200);

/// The text of a file, and the first and last line of a definition in it.
pub type Excerpt = (Arc<str>, (u32, u32));

/// The lines of each text, which is split once however many definitions it has.
#[derive(Default)]
pub struct Edits<'a>(HashMap<*const str, Vec<&'a str>>);

impl<'a> Edits<'a> {
    /// Each line with its sign, and its number on the side that has it last. There are none if no line differs.
    pub fn lines(&mut self, edit: &'a [Excerpt; 2]) -> Vec<(char, usize, &'a str)> {
        for (text, _) in edit {
            self.0.entry(Arc::as_ptr(text)).or_insert_with(|| text.lines().collect());
        }
        let firsts = edit.each_ref().map(|(_, lines)| lines.0.max(1) as usize);
        let [old, new] = [0, 1].map(|side| {
            let (text, (_, last)) = &edit[side];
            self.0[&Arc::as_ptr(text)].get(firsts[side] - 1..*last as usize).unwrap_or_default()
        });
        let operations = capture_diff_slices_deadline(Algorithm::Patience, old, new, Some(Instant::now() + PATIENCE));
        let changes = operations.iter().filter(|_| old != new).flat_map(|operation| operation.iter_changes(old, new));
        let line = |change: similar::Change<&'a str>| {
            let (sign, number) = match change.tag() {
                ChangeTag::Delete => ('-', change.old_index().map(|index| index + firsts[0])),
                ChangeTag::Insert => ('+', change.new_index().map(|index| index + firsts[1])),
                ChangeTag::Equal => (' ', change.new_index().map(|index| index + firsts[1])),
            };
            (sign, number.unwrap_or_default(), change.value())
        };
        changes.map(line).collect()
    }
}
