//! Why a file could not be preprocessed.

use katdiff_base::Error;

/// What stops the reading of a whole file. Other faults touch only the definition that has them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    /// The line of the given file that has the fault, or that leads to the header which has it.
    pub line: u32,
    /// That header's path, and the line in it.
    pub header: Option<(String, u32)>,
    pub cause: String,
    /// What ran out, if the text itself may be right.
    pub exhausted: Option<Resource>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    Time,
    /// The work that is allowed for open conditionals.
    Configurations,
}

impl From<ReadError> for Error {
    fn from(ReadError { line, header, cause, .. }: ReadError) -> Error {
        match header {
            Some((path, inner)) => Error::new(line, Error::new(inner, cause).in_file(&path)),
            None => Error::new(line, cause),
        }
    }
}
