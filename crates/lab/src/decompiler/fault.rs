//! Why a decompiler gives no text.

use katdiff_project::Error;
use std::sync::Arc;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    #[error("the decompiler command `{0}` was not found")]
    NoDecompiler(String),
    #[error("{0} is not set up; run `katdiff setup {0}`")]
    NotSetUp(&'static str),
    #[error("there is no cache folder; set KATDIFF_CACHE")]
    NoCacheFolder,
    #[error(
        "Python 3.13 was not found; install it (for example `pyenv install 3.13`) or set KATDIFF_PYTHON to its path"
    )]
    NoPython,
    #[error("{decompiler} does not start: {cause}")]
    DoesNotStart { decompiler: &'static str, cause: String },
    #[error("the decompiler {0}")]
    DriverLost(#[from] DriverFault),
}

/// Why a compiler's output cannot be given to a decompiler.
#[derive(Clone, Debug, thiserror::Error)]
pub enum BinaryFault {
    #[error("the compiler's output is not an ELF program: {0}")]
    NotElf(object::Error),
    #[error("the round trip takes x86-64 and AArch64, not {0:?}")]
    Architecture(object::Architecture),
    #[error("the program's segments cannot be laid out")]
    Layout,
    #[error("the compiler left no symbol `{0}`")]
    NoSymbol(String),
}

/// How the process that drives a built-in decompiler was lost.
#[derive(Clone, Debug, thiserror::Error)]
pub enum DriverFault {
    #[error("crashed")]
    Crashed,
    #[error("timed out")]
    TimedOut,
    #[error("sent a broken reply: {0}")]
    BrokenReply(Arc<serde_json::Error>),
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Error::Tool(Arc::new(fault))
    }
}

impl From<BinaryFault> for Error {
    fn from(fault: BinaryFault) -> Self {
        Error::Tool(Arc::new(fault))
    }
}

impl From<DriverFault> for Error {
    fn from(fault: DriverFault) -> Self {
        Error::Tool(Arc::new(Fault::DriverLost(fault)))
    }
}
