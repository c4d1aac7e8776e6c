//! Where a subject stands.

use katdiff_c_syntax::Unit;

/// Some lines of a file or of one of its headers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Span {
    /// The path that the file was given, or that its environment gave the header.
    pub file: String,
    /// The first and the last.
    pub lines: (u32, u32),
    /// Whether they are the compared file's own, and no header's.
    pub is_own: bool,
}

impl Span {
    pub(crate) fn new(unit: &Unit, file: u16, lines: (u32, u32)) -> Self {
        Span { file: unit.files[file].path.clone(), lines, is_own: unit.files.is_own(file, lines.0) }
    }
}
