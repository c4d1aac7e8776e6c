//! The greedy search that both kinds of input share.

use katdiff_project::{Result, parallel};
use std::collections::HashSet;
use std::time::Instant;

/// A tree whose parts keep their ids, so that an edit still applies after others have.
pub(super) trait Reducible: Sized + Sync {
    type Edit: PartialEq + Clone;

    /// The most promising first.
    fn edits(&self) -> Vec<Self::Edit>;
    /// `None` if the result is not valid.
    fn edited(&self, edit: &Self::Edit) -> Option<Self>;
    fn size(&self) -> usize;
    fn text(&self) -> String;
}

/// What to keep, and how long to try.
pub struct Shrinker<'a> {
    pub is_interesting: &'a (dyn Fn(&str) -> bool + Sync),
    /// Called with each smaller text.
    pub on_progress: &'a dyn Fn(&str) -> Result<()>,
    pub jobs: usize,
    pub deadline: Option<Instant>,
}

impl Shrinker<'_> {
    pub(super) fn reduce<T: Reducible>(&self, mut best: T) -> Result<T> {
        let (mut tried, batch_size) = (HashSet::new(), parallel::threads(self.jobs));
        // The edits that were refused, each with the size of the input then.
        let mut refused: Vec<(T::Edit, usize)> = Vec::new();
        loop {
            let (size_before, mut edits) = (best.size(), best.edits());
            // Such an edit is mostly refused again, so it waits until a quarter of that input is gone.
            refused.retain(|&(_, size)| 4 * size_before > 3 * size);
            edits.retain(|edit| refused.iter().all(|(other, _)| other != edit));
            let mut next = 0;
            while next < edits.len() && self.deadline.is_none_or(|deadline| Instant::now() < deadline) {
                let candidates = (next..edits.len()).filter_map(|index| {
                    Some((index, best.edited(&edits[index]).filter(|edited| edited.size() < best.size())?))
                });
                let fresh = candidates
                    .map(|(index, edited)| (index, edited.text(), edited))
                    .filter(|candidate| !tried.contains(&candidate.1));
                let batch: Vec<_> = fresh.take(batch_size).collect();
                let verdicts = parallel::map(&batch, batch_size, |candidate| (self.is_interesting)(&candidate.1));
                next = edits.len();
                // Only the first success counts, so the result does not depend on the number of jobs.
                for ((index, text, edited), is_interesting) in batch.into_iter().zip(verdicts) {
                    next = index + 1;
                    if is_interesting {
                        (self.on_progress)(&text)?;
                        best = edited;
                        break;
                    }
                    tried.insert(text);
                    refused.push((edits[index].clone(), best.size()));
                }
            }
            if best.size() == size_before {
                return Ok(best);
            }
        }
    }
}
