//! Input that is not a program, and which of the two sides it is on.

use std::fmt;

/// One of the two things compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// The first.
    Left,
    /// The second.
    Right,
}

impl Side {
    /// Left, then right.
    pub const BOTH: [Side; 2] = [Side::Left, Side::Right];

    /// 0 for left and 1 for right.
    pub fn index(self) -> usize {
        self as usize
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["left", "right"][self.index()])
    }
}

/// Input that is not a program, or a fault in katdiff itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The program at fault, when two were given.
    pub side: Option<Side>,
    /// The line, counted from 1; 0 when there is none.
    pub line: u32,
    /// The column, counted from 1; 0 when there is none.
    pub column: u32,
    /// The cause.
    pub message: String,
}

impl Error {
    /// An error on a line (0 for none).
    pub fn new(line: u32, message: impl Into<String>) -> Self {
        Error { side: None, line, column: 0, message: message.into() }
    }

    /// The same error, blamed on one side.
    pub fn on(self, side: Side) -> Self {
        Error { side: Some(side), ..self }
    }

    /// The error as compilers print it: `file:line:column: cause`.
    pub fn in_file(&self, file: &str) -> String {
        match self.line {
            0 => format!("{file}: {self}"),
            _ => format!("{file}:{self}"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.line, self.column) {
            (0, _) => f.write_str(&self.message),
            (line, 0) => write!(f, "{line}: {}", self.message),
            (line, column) => write!(f, "{line}:{column}: {}", self.message),
        }
    }
}

impl std::error::Error for Error {}
