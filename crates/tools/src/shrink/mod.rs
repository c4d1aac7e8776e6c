//! Reduces an input while it stays interesting.

mod function;
mod pair;
pub(crate) mod tidy;

pub use function::shrink_function;
pub use pair::shrink_pair;

use crate::blind::Skeleton;
use crate::roundtrip::{RoundTrip, Trip};
use crate::{Result, children, files, parallel};
use std::collections::HashSet;
use std::path::Path;
use std::time::{Duration, Instant};

/// A tree whose parts keep their ids, so that an edit still applies after others have.
trait Reducible: Sized + Sync {
    type Edit;

    /// The most promising first.
    fn edits(&self) -> Vec<Self::Edit>;
    /// `None` if the result is not valid.
    fn edited(&self, edit: &Self::Edit) -> Option<Self>;
    fn size(&self) -> usize;
    fn text(&self) -> String;
}

pub struct Shrinker<'a> {
    pub is_interesting: &'a (dyn Fn(&str) -> bool + Sync),
    /// Called with each smaller text.
    pub on_progress: &'a dyn Fn(&str) -> Result<()>,
    pub jobs: usize,
    pub deadline: Option<Instant>,
}

impl Shrinker<'_> {
    fn reduce<T: Reducible>(&self, mut best: T) -> Result<T> {
        let (mut tried, batch_size) = (HashSet::new(), parallel::threads(self.jobs));
        loop {
            let (size_before, edits) = (best.size(), best.edits());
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
                }
            }
            if best.size() == size_before {
                return Ok(best);
            }
        }
    }
}

/// The cause of a failure, without the place and the names and numbers in it.
pub fn cause(trip: &Trip) -> String {
    let Err(message) = &trip.checked else { return String::new() };
    let after_place = message
        .strip_prefix(&trip.decompiled.path)
        .and_then(|rest| rest.split_once(": "))
        .map_or(&**message, |(_, cause)| cause);
    let words = after_place.lines().next().unwrap_or_default().split(' ');
    words.map(|word| if word.contains(|c: char| c.is_ascii_digit()) { "N" } else { word }).collect::<Vec<_>>().join(" ")
}

/// Whether the round trip of a text fails as `like` did.
pub fn fails_alike(round_trip: RoundTrip, function: &str, like: &Trip, text: &str) -> bool {
    let trip = round_trip.run(&Skeleton::new(function, text), None);
    trip.outcome == like.outcome && cause(&trip) == cause(like)
}

/// An outside test, run as C-Reduce does: in an empty folder that has the candidate under the
/// original's name. Exit status 0 means interesting.
pub struct TestCommand {
    words: Vec<String>,
    file_name: std::ffi::OsString,
    timeout: Duration,
}

impl TestCommand {
    pub fn new(line: &str, original: &Path, timeout: Duration) -> Result<Self> {
        let mut words = children::words(line)?;
        let file_name = original.file_name().unwrap_or("input".as_ref()).to_owned();
        // However the command spells the original, it must see the candidate instead.
        words.iter_mut().filter(|word| files::is_same(Path::new(word), original)).for_each(|word| *word = "{}".into());
        children::make_files_absolute(&mut words)?;
        Ok(TestCommand { words, file_name, timeout })
    }

    pub fn accepts(&self, text: &str) -> Result<bool> {
        let folder = children::scratch()?;
        let path = folder.path().join(&self.file_name);
        files::write(&path, text)?;
        let words: Vec<String> = self
            .words
            .iter()
            .map(|word| if word == "{}" { path.to_string_lossy().into() } else { word.clone() })
            .collect();
        Ok(children::run(children::command(&words).current_dir(folder.path()), self.timeout)?.succeeded())
    }
}
