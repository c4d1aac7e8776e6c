//! What a check returns.

use crate::options::MAX_ATOM_TESTS;
use crate::witness::trace::Witness;
pub use katdiff_base::{Error, Side};
use std::fmt;

/// A verdict and the work it took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The answer.
    pub verdict: Verdict,
    /// Counts of the work done.
    pub stats: Stats,
    /// The proof of an `equivalent`, if [`Options::certify`](crate::Options::certify) asked for one and one can be given.
    pub certificate: Option<String>,
}

impl From<Verdict> for Outcome {
    fn from(verdict: Verdict) -> Self {
        Outcome { verdict, stats: Stats::default(), certificate: None }
    }
}

/// Whether two programs have the same traces.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// They do.
    #[non_exhaustive]
    Equivalent {
        /// They differ on runs that never return, which finite traces ignore.
        only_on_returning_runs: bool,
    },
    /// They do not. The witness has been replayed on both.
    Different(Witness),
    /// It could not be decided.
    Unknown(Reason),
}

impl Verdict {
    /// Equivalent on all runs.
    pub const EQUIVALENT: Verdict = Verdict::Equivalent { only_on_returning_runs: false };

    /// Equivalent on the runs that return, and not on all others.
    pub const EQUIVALENT_WHEN_RETURNING: Verdict = Verdict::Equivalent { only_on_returning_runs: true };

    /// Whether this is [`Verdict::Equivalent`].
    pub fn is_equivalent(&self) -> bool {
        matches!(self, Verdict::Equivalent { .. })
    }
}

/// Why a check ended without an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// [`Options::timeout`](crate::Options::timeout) passed.
    Timeout,
    /// A table outgrew this many entries.
    Budget(usize),
    /// The programs have this many tests, too many to enumerate atoms.
    TooManyTests(usize),
    /// A run reaches something without a model, or a solver gave up. The text says what.
    Unsupported(String),
    /// The certificate that was given does not prove the programs equivalent.
    #[non_exhaustive]
    Refused {
        /// The line of the certificate, counted from 1.
        line: usize,
        /// What is wrong there.
        cause: &'static str,
    },
    /// Asks for a variable's starting value. Never part of a verdict.
    #[doc(hidden)]
    Unset(u32),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Reason::Timeout => write!(f, "the timeout passed"),
            Reason::Budget(limit) => write!(f, "the budget of {limit} states ran out"),
            Reason::TooManyTests(count) => {
                write!(f, "{count} tests are too many to take one atom at a time (the limit is {MAX_ATOM_TESTS})")
            }
            Reason::Unsupported(text) => f.write_str(text),
            Reason::Refused { line, cause } => write!(f, "the certificate is refused at its line {line}: {cause}"),
            Reason::Unset(_) => write!(f, "a variable has no starting value"),
        }
    }
}

/// Counts of the work that a check did.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Automaton states built.
    pub states: u64,
    /// Pairs of states compared.
    pub pairs: u64,
    /// Guard queries answered by random simulation.
    pub simulated: u64,
    /// Guard queries answered by an atom that was built for them.
    pub justified: u64,
    /// Guard queries answered by truth table.
    pub truth_tables: u64,
    /// Guard queries given to the solver.
    pub solver_calls: u64,
    /// Pairs compared by listing all their transitions.
    pub full_comparisons: u64,
    /// Pairs that were assumed equal in every context.
    pub speculations: u64,
    /// Times that such an assumption failed and the search began again.
    pub restarts: u64,
    /// Times that part of a chain of comparisons was skipped.
    pub dispatches: u64,
    /// Pairs compared by their decision diagrams.
    pub diagrams: u64,
    /// Times that decision diagrams grew too large and another way was taken.
    pub abandoned_diagrams: u64,
    /// The search's moves and the gates that it gave to solvers, weighted by their cost, and its
    /// steps on diagrams. It follows the time taken, but is the same on every run.
    pub work: u64,
    /// Rows of branches that only assign, and were put off.
    pub deferred_rows: u64,
    /// Times that indicator variables were kept symbolic.
    pub symbolic_runs: u64,
}
