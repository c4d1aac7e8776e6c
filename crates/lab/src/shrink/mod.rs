//! Reduces an input while it stays interesting.

mod focus;
mod function;
mod pair;
mod shrinker;
pub(crate) mod tidy;

pub use function::shrink_function;
pub use pair::shrink_pair;
pub use shrinker::Shrinker;

use crate::roundtrip::{Outcome, Trip};
use katdiff_project::{Result, children, files};
use std::path::Path;
use std::time::Duration;

/// The cause of a failure, without the place and the names and numbers in it.
pub fn cause(trip: &Trip) -> String {
    let Err(error) = &trip.checked else { return String::new() };
    let message = error.to_string();
    let after_place = message
        .strip_prefix(&trip.decompiled.path)
        .and_then(|rest| rest.split_once(": "))
        .map_or(&*message, |(_, cause)| cause);
    let words = after_place.lines().next().unwrap_or_default().split(' ');
    words.map(|word| if word.contains(|c: char| c.is_ascii_digit()) { "N" } else { word }).collect::<Vec<_>>().join(" ")
}

/// What shrinking keeps of a round trip.
pub fn failure(trip: &Trip) -> (Outcome, String) {
    (trip.outcome, cause(trip))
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
