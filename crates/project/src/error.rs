//! What can go wrong in the tools. Each error prints as one message for the user.

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::sync::Arc;

/// The result of a tool.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a tool could not do its job. It can be cloned, since one cause may spoil many comparisons.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    Io { path: PathBuf, cause: Arc<io::Error> },
    /// A file holds something other than what is needed.
    #[error("{}", error.in_file(file))]
    Input { file: String, error: katdiff_base::Error },
    /// The arguments ask for something that cannot be done.
    #[error("{0}")]
    Usage(String),
    #[error("there is no function `{0}`")]
    NoFunction(String),
    #[error("internal error: katdiff panicked; please report this")]
    Panicked,
    /// The system refuses a resource.
    #[error("cannot {task}: {cause}")]
    System { task: &'static str, cause: Arc<io::Error> },

    #[error("`{0}` is not a command")]
    NotACommand(String),
    #[error("cannot run `{program}`: {cause}")]
    CannotRun { program: String, cause: Arc<io::Error> },
    #[error("{what} timed out")]
    TimedOut { what: String },
    /// A child failed and said why.
    #[error("{what} failed: {complaint}")]
    Failed { what: String, complaint: String },
    #[error("{what} failed ({status})")]
    FailedSilently { what: String, status: ExitStatus },
    /// A child's output is in no known encoding.
    #[error("{0}")]
    Undecodable(String),

    #[error(
        "the C compiler `{0}` was not found; install it (on Debian: apt-get install gcc, or clang lld) or name another with --cc"
    )]
    NoCompiler(String),
    /// A fault of a tool that stands on this crate.
    #[error(transparent)]
    Tool(Arc<dyn std::error::Error + Send + Sync>),

    #[error("`{0}` is not a revision of this repository")]
    NoRevision(String),
    #[error("`{0}` and `{1}` have no common ancestor; a shallow clone may need `git fetch --unshallow`")]
    NoMergeBase(String, String),
    #[error("the repository has no work tree here; name two revisions")]
    NoWorkTree,
}

impl Error {
    /// The checker's or a reader's error, in the file that it is about.
    ///
    /// ```
    /// let error = katdiff_project::Error::in_file("a.c", katdiff_base::Error::new(3, "expected `;`"));
    /// assert_eq!(error.to_string(), "a.c:3: expected `;`");
    /// ```
    pub fn in_file(file: impl AsRef<Path>, error: katdiff_base::Error) -> Self {
        Error::Input { file: file.as_ref().display().to_string(), error }
    }

    /// A fault on one line of a file.
    pub fn on_line(file: impl AsRef<Path>, line: u32, cause: impl ToString) -> Self {
        Error::in_file(file, katdiff_base::Error::new(line, cause.to_string()))
    }

    /// A fault of a whole file.
    pub fn about(file: impl AsRef<Path>, cause: impl ToString) -> Self {
        Error::on_line(file, 0, cause)
    }

    /// For `map_err`: says which path the system's error is about.
    pub fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Error::Io { path: path.into(), cause: cause.into() }
    }

    pub fn system(task: &'static str) -> impl Fn(io::Error) -> Self + Copy {
        move |cause| Error::System { task, cause: cause.into() }
    }

    pub fn cannot_run(command: &std::process::Command, cause: io::Error) -> Self {
        Error::CannotRun { program: command.get_program().display().to_string(), cause: cause.into() }
    }
}
