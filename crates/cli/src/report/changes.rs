//! Makes records of the lines of a comparison.

use super::record::Record;
use katdiff_review::{Line, Listener};

/// The definitions that are meant to change, each with who says so.
#[derive(Clone, Default)]
pub struct Accepted(pub Vec<(String, String)>);

impl Accepted {
    pub fn by_settings(names: &[String]) -> Self {
        Accepted(names.iter().map(|name| (name.clone(), "--accept or katdiff.toml".into())).collect())
    }

    /// Adds the names in the `Katdiff-Accept:` trailers of a commit's message.
    pub fn add_trailers(&mut self, message: &str, commit: &str) {
        let trailers = message
            .lines()
            .filter_map(|line| line.split_once(':'))
            .filter(|parts| parts.0.eq_ignore_ascii_case("Katdiff-Accept"));
        let names = trailers.flat_map(|parts| parts.1.split([',', ' ', '\t'])).filter(|name| !name.is_empty());
        self.0.extend(names.map(|name| (name.into(), format!("a Katdiff-Accept trailer of {commit}"))));
    }

    pub fn names(&self) -> Vec<String> {
        self.0.iter().map(|each| each.0.clone()).collect()
    }

    /// `names_file` is for a reader who cannot know the file from the command line.
    pub fn record(&self, mut line: Line, names_file: bool) -> Record {
        let source = self.0.iter().find(|each| each.0 == line.name && !line.is_equivalent());
        line.notes.extend(source.map(|each| format!("accepted by {}", each.1)));
        let file = (names_file && !line.file.is_empty()).then(|| line.file.clone());
        Record { file, is_accepted: source.is_some(), ..Record::of_line(line) }
    }
}

/// Keeps all that one commit gives, so that it can be reported as a whole.
#[derive(Default)]
pub struct Collector {
    pub lines: Vec<Line>,
    pub notes: Vec<String>,
}

impl Listener for Collector {
    fn expect(&mut self, _: usize) {}

    fn step(&mut self, lines: Vec<Line>) {
        self.lines.extend(lines);
    }

    fn note(&mut self, text: &str) {
        self.notes.push(text.into());
    }
}
