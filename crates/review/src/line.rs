//! One result.

use crate::map::Map;
use katdiff_c::{FunctionRef, Source};
use katdiff_core::{Outcome, Verdict};
use katdiff_project::Error;
use std::sync::Arc;
use std::time::Duration;

/// One side of what was compared.
#[derive(Clone)]
pub struct Shown {
    pub file: String,
    /// Of a function or object. `None` for a whole file.
    pub lines: Option<(u32, u32)>,
    /// The path and text of a definition's file, and of each file that a difference passes through.
    pub texts: Vec<(String, Arc<str>)>,
    /// Whether its text is a listing, with a line for each instruction.
    pub is_machine_code: bool,
}

impl Shown {
    /// A file that was compared as a whole.
    pub fn whole(file: &str, text: &str, outcome: &Outcome) -> Self {
        let text = matches!(outcome.verdict, Verdict::Different(_)).then(|| (file.into(), text.into()));
        Shown { file: file.into(), lines: None, texts: Vec::from_iter(text), is_machine_code: false }
    }

    pub fn text(&self, file: &str) -> Option<&Arc<str>> {
        Some(&self.texts.iter().find(|each| each.0 == file)?.1)
    }

    /// Counted from 1.
    pub fn line(&self, file: &str, number: u32) -> Option<&str> {
        self.text(file)?.lines().nth(number.checked_sub(1)? as usize)
    }
}

/// The sources of a difference, and the function's name in each.
#[derive(Clone)]
pub struct Playable {
    pub(crate) sources: Arc<[Source; 2]>,
    pub(crate) names: [String; 2],
}

impl Playable {
    pub fn functions(&self) -> Option<[FunctionRef<'_>; 2]> {
        Some([self.sources[0].function(&self.names[0])?, self.sources[1].function(&self.names[1])?])
    }
}

#[derive(Clone)]
pub struct Compared {
    pub outcome: Outcome,
    pub sides: [Shown; 2],
    /// For a blinded function, where its numbers came from.
    pub map: Option<Arc<Map>>,
    pub playable: Option<Playable>,
    /// What a proof about machine code had to guess.
    pub guesses: Vec<String>,
}

#[derive(Clone)]
pub enum Finding {
    Compared(Box<Compared>),
    /// A change that no comparison covers, with its file, line and cause.
    Unknown(String),
    Failed(Error),
}

/// What is reported about a function, an object, a declaration or a file.
#[derive(Clone)]
pub struct Line {
    pub name: String,
    /// Where it stands, on the right side if that has it.
    pub file: String,
    /// Its first line there, or 0.
    pub line: u32,
    pub finding: Finding,
    /// For people: the flag that would settle it, or what else has the same cause.
    pub notes: Vec<String>,
    pub time: Duration,
    /// Why a file could not be read, without the place. A fault in a header stops every file that includes it.
    pub(crate) shared_cause: Option<String>,
}

impl Line {
    pub fn new(name: &str, file: &str, finding: Finding) -> Self {
        Line {
            name: name.into(),
            file: file.into(),
            line: 0,
            finding,
            notes: Vec::new(),
            time: Duration::ZERO,
            shared_cause: None,
        }
    }

    pub(crate) fn failed_file(file: &str, error: Error) -> Self {
        Line::new(file, file, Finding::Failed(error))
    }

    pub(crate) fn verdict(&self) -> Option<&Verdict> {
        if let Finding::Compared(compared) = &self.finding { Some(&compared.outcome.verdict) } else { None }
    }

    pub fn is_equivalent(&self) -> bool {
        self.verdict().is_some_and(Verdict::is_equivalent)
    }
}

/// Gets the results in order, as they come.
pub trait Listener: Send {
    /// This many steps follow.
    fn expect(&mut self, steps: usize);

    fn step(&mut self, lines: Vec<Line>);

    /// Something about the whole run that is no verdict.
    fn note(&mut self, text: &str);
}
