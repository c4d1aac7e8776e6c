//! Where text came from: the files that were read, those that were missing, and line markers.

use crate::dialect::Dialect;
use crate::digest::Digest;
use crate::environment::Header;
use crate::presence::PresenceCondition;
use crate::words::Word;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A `#line` directive or a preprocessor's line marker.
pub(crate) struct Marker {
    /// Its own line, and the number that it gives the next.
    pub at: u32,
    pub line: u32,
    pub path: Option<String>,
    /// How many `#include`s deep the preprocessor was.
    pub depth: u32,
    pub is_system: bool,
}

/// The file that was given, or a header.
pub struct File {
    pub path: String,
    /// `None` for the file that was given, whose text the caller has.
    pub text: Option<Arc<str>>,
    pub is_system: bool,
    pub(crate) markers: Vec<Marker>,
}

impl File {
    pub(crate) fn new(path: &str, text: Option<Arc<str>>, is_system: bool) -> Self {
        File { path: path.into(), text, is_system, markers: Vec::new() }
    }

    fn marker(&self, line: u32) -> Option<&Marker> {
        self.markers[..self.markers.partition_point(|marker| marker.at < line)].last()
    }
}

/// An `#include` whose header was not found.
pub struct Missing {
    /// With its quotes or brackets.
    pub name: String,
    pub when: PresenceCondition,
    pub file: u16,
    pub line: u32,
    /// The macros that the file itself defined before, which the header may look at.
    pub context: Digest,
}

pub struct Undefined {
    pub name: Word,
    pub when: PresenceCondition,
    pub file: u16,
    pub line: u32,
}

/// A macro of the project.
pub struct MacroDefinition {
    pub name: Word,
    pub file: u16,
    pub line: u32,
    /// Of all its definitions, each with its configurations.
    pub digest: Digest,
    pub is_used: bool,
}

/// The files of one translation unit. Number 0 is the one that was given.
#[derive(Default)]
pub struct Files {
    all: Vec<File>,
    by_path: FxHashMap<String, u16>,
    pub missing: Vec<Missing>,
    /// The headers whose names macros have made, each with the file that includes it.
    pub computed: Vec<(u16, Header)>,
    /// Each `#undef` of a name that only a header which was not found can have defined.
    pub undefined: Vec<Undefined>,
    /// For the file and line of each branch of a conditional that was met, whether some configuration takes it.
    pub branches: FxHashMap<(u16, u32), bool>,
    /// Of the file that was given.
    pub dialect: Dialect,
}

impl Files {
    pub(crate) fn add(&mut self, file: File) -> u16 {
        *self.by_path.entry(file.path.clone()).or_insert_with(|| {
            self.all.push(file);
            self.all.len() as u16 - 1
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = &File> {
        self.all.iter()
    }

    /// The path and line that line markers give a line.
    pub fn original(&self, file: u16, line: u32) -> (&str, u32) {
        let file = &self[file];
        match file.marker(line) {
            Some(marker) => {
                (marker.path.as_ref().unwrap_or(&file.path), marker.line.saturating_add(line - marker.at - 1))
            }
            None => (&file.path, line),
        }
    }

    /// Whether a line is the given file's own, and no header's, also where that file is preprocessed.
    pub fn is_own(&self, file: u16, line: u32) -> bool {
        let is_header = |marker: &Marker| {
            marker.depth > 0
                || marker.path.as_ref().is_some_and(|path| path.ends_with(".h"))
                    && marker.path != self[0].markers[0].path
        };
        file == 0 && !self[0].marker(line).is_some_and(is_header)
    }

    pub fn is_system(&self, file: u16, line: u32) -> bool {
        self[file].is_system || self[file].marker(line).is_some_and(|marker| marker.is_system && marker.depth > 0)
    }
}

impl std::ops::Index<u16> for Files {
    type Output = File;

    fn index(&self, file: u16) -> &File {
        &self.all[usize::from(file)]
    }
}

impl std::ops::IndexMut<u16> for Files {
    fn index_mut(&mut self, file: u16) -> &mut File {
        &mut self.all[usize::from(file)]
    }
}
