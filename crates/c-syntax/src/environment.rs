//! What a file is read in: its headers, its compiler's macros and its flags. The reader does no I/O itself.

use std::sync::Arc;
use std::time::Instant;

/// The path that the directives of [`Environment::prelude`] have.
pub const COMMAND_LINE: &str = "<command line>";

/// An `#include`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Include<'a> {
    /// What stands between the quotes or angle brackets.
    pub name: &'a str,
    /// Whether it has quotes.
    pub is_quoted: bool,
    /// Whether it is an `#include_next`.
    pub is_next: bool,
    /// The path of the file that has the directive.
    pub from: &'a str,
    /// Whether that file is a system header.
    pub is_from_system: bool,
    /// Whether the target is another than that of the compiler at hand, whose own headers must then not be used.
    pub is_cross: bool,
}

impl<'a> Include<'a> {
    /// The name has its quotes or brackets.
    pub fn spelled(
        name: &'a str,
        is_next: bool,
        (from, is_from_system): (&'a str, bool),
        is_cross: bool,
    ) -> Option<Self> {
        let is_quoted = name.starts_with('"');
        let name = name.strip_prefix(['"', '<'])?.split(if is_quoted { '"' } else { '>' }).next()?;
        Some(Include { name, is_quoted, is_next, from, is_from_system, is_cross })
    }
}

/// For a file's path, the text that is read in its place, unless that is all of it. Lines keep their numbers.
type Excerpts<'a> = &'a (dyn Fn(&str) -> Option<Arc<str>> + Sync);

/// How well the relations between conditionals are kept. Two versions compare best if they are read with the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    /// All of them, for a limited amount of work. The work can grow exponentially with the number of conditionals.
    #[default]
    Exact,
    /// A condition on many settings is taken for one more setting. Whatever holds then holds in every real
    /// configuration, but not every configuration is real.
    Summarised,
    /// Likewise, and every header is taken to be missing.
    WithoutHeaders,
}

/// How much is read.
#[derive(Clone, Copy, Default)]
pub struct Limits<'a> {
    pub excerpts: Option<Excerpts<'a>>,
    /// Whether text that is not read defines a name as a macro, however it is spelled.
    pub is_macro: Option<&'a (dyn Fn(&str) -> bool + Sync)>,
    pub deadline: Option<Instant>,
    pub precision: Precision,
}

/// A header that was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Header {
    /// Names it in messages. One file must always get the same path.
    pub path: String,
    /// Its text.
    pub text: Arc<str>,
    /// A system header is read for this machine alone.
    pub is_system: bool,
}

impl Header {
    /// A header of the project.
    pub fn new(path: String, text: Arc<str>) -> Self {
        Header { path, text, is_system: false }
    }

    /// A header that comes with the compiler or the system.
    pub fn system(path: String, text: Arc<str>) -> Self {
        Header { path, text, is_system: true }
    }
}

/// Supplies what a C file does not hold itself.
pub trait Environment {
    /// The header that an `#include` means, if it can be found.
    fn include(&self, include: Include) -> Option<Header>;

    /// The `#define` lines of the compiler's own macros. Asked for only if the file may need them.
    fn predefined(&self) -> Option<Arc<str>> {
        None
    }

    /// The triple of the machine that the file is compiled for, such as `arm-none-eabi`. Without one it is the host.
    /// If it has no model, no function of the file has one.
    fn target(&self) -> Option<String> {
        None
    }

    /// Flags of gcc or clang, of which those count that change the types of [`Environment::target`], such as `-m32`.
    fn target_flags(&self) -> Vec<String> {
        Vec::new()
    }

    /// Directives that are read before the file, as a compiler's `-D`, `-U` and `-include` are.
    fn prelude(&self) -> String {
        String::new()
    }

    /// Whether these are all the flags of a build, so that a macro which nothing defines is undefined.
    /// Otherwise a conditional on it is left open, and all its branches are read.
    fn is_complete(&self) -> bool {
        false
    }

    /// Whether a macro is left open all the same, since the build compiles the file with and without it, or does
    /// not say.
    fn varies(&self, _name: &str) -> bool {
        false
    }

    /// Whether the project's own `#define` and `#undef` of a macro are passed over, so that conditionals on it stay open.
    fn leaves_open(&self, _name: &str) -> bool {
        false
    }
}

/// No headers, no compiler and no flags.
pub struct Alone;

impl Environment for Alone {
    fn include(&self, _: Include) -> Option<Header> {
        None
    }
}
