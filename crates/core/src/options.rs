//! What a caller can choose about a check.

use std::sync::Arc;
use std::time::{Duration, Instant};

/// The most tests that [`SolverChoice::Atoms`] enumerates.
pub const MAX_ATOM_TESTS: usize = 16;

/// Which runs count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Traces {
    /// Only runs that return. All programs that never return are equal.
    #[default]
    Finite,
    /// Runs that never return count too (bisimilarity).
    Infinite,
}

/// How guards are decided.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolverChoice {
    /// Random simulation, then truth tables, then SAT.
    #[default]
    Auto,
    /// A SAT solver for every query.
    Sat,
    /// Binary decision diagrams for every query.
    Bdd,
    /// The non-symbolic algorithm, one atom at a time, up to [`MAX_ATOM_TESTS`] tests.
    Atoms,
}

/// How a program becomes an automaton.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Construction {
    /// A state is a position and the values of the variables still live there.
    #[default]
    Graph,
    /// The paper's symbolic derivative: a state is an expression and all variables.
    Derivative,
}

/// A way to save work. None changes a verdict, so turning one off is for measurement only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Technique {
    /// Answer "satisfiable" from random simulation, or from an atom built to fit.
    Simulation,
    /// Settle guards over few tests by truth table.
    TruthTables,
    /// Walk both sides' branches together instead of listing each state's transitions.
    Lockstep,
    /// Try to prove the rest of a long run of branches without knowing how it was reached.
    Speculation,
    /// Drop dead variables from states.
    Liveness,
    /// Look a variable up in a chain of comparisons instead of walking the chain, and make a row of
    /// conditional assignments latest first.
    Dispatch,
    /// Keep indicator variables in BDDs when their combinations are too many to list.
    SymbolicFlags,
    /// Search for a way to return along the shortest paths of the control-flow graph first.
    Distances,
    /// Find dead states on demand. Without it they are all found first, as in the original
    /// procedure.
    OnTheFly,
    /// Compare states by ordered decision diagrams where walking their branches is slow.
    Diagrams,
}

/// Whether an `equivalent` comes with a proof, in [`Outcome::certificate`](crate::Outcome::certificate).
///
/// [`check_automata`](crate::check_automata) has no programs to prove anything of, and gives none.
///
/// ```
/// use katdiff_core::{Certify, Options, Terms, check};
/// use katdiff_verify::{Claim, Programs, verify};
///
/// let (left, right) = ("(while b p)", "(if b (do p b) (test 1))");
/// let mut terms = Terms::new();
/// let programs = (terms.parse(left)?, terms.parse(right)?);
/// let mut options = Options::default();
/// options.certify = Certify::Write;
/// let certificate = check(&terms, programs.0, programs.1, &options)?.certificate.unwrap();
/// verify(&certificate, &Programs::read(left, right)?, &Claim::default())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Certify {
    /// It does not.
    #[default]
    No,
    /// It does. If the proof cannot be made, the check fails with an internal error.
    Write,
    /// It does, and the verifier has accepted the proof for the programs' graphs.
    WriteAndVerify,
    /// There is no search: the verdict is `equivalent` if the verifier accepts this certificate for the programs'
    /// graphs, and else unknown for [`Reason::Refused`](crate::Reason::Refused). If the text is several certificates end
    /// to end, as for the configurations of a C function, the verifier must accept one.
    Verify(Arc<str>),
}

/// Options of a check.
///
/// ```
/// use katdiff_core::{Options, Traces};
///
/// let mut options = Options::default();
/// options.traces = Traces::Infinite;
/// options.start.push(("x".into(), 3));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Which runs count.
    pub traces: Traces,
    /// How guards are decided.
    pub solver: SolverChoice,
    /// How a program becomes an automaton.
    pub construction: Construction,
    /// The verdict is unknown once this much time has passed.
    pub timeout: Option<Duration>,
    /// Likewise, but one moment for any number of checks.
    pub deadline: Option<Instant>,
    /// The verdict is unknown once any table (states, pairs, guards) has this many entries.
    pub max_states: usize,
    /// Starting values of variables. Any other that is read before it is set takes every value.
    pub start: Vec<(String, i64)>,
    /// Techniques that are turned off.
    pub without: Vec<Technique>,
    /// Whether an `equivalent` comes with a proof.
    pub certify: Certify,
    /// Makes the techniques meant for large inputs start at once, so that tests reach them.
    #[doc(hidden)]
    pub eager: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            traces: Traces::default(),
            solver: SolverChoice::default(),
            construction: Construction::default(),
            timeout: None,
            deadline: None,
            max_states: 10_000_000,
            start: Vec::new(),
            without: Vec::new(),
            certify: Certify::No,
            eager: false,
        }
    }
}

impl Options {
    /// Whether a technique is turned on.
    pub fn uses(&self, technique: Technique) -> bool {
        !self.without.contains(&technique)
    }

    /// These options with what is left of the timeout, for a part of a comparison that began at `started`.
    pub fn remaining(&self, started: Instant) -> Options {
        Options { timeout: self.timeout.map(|timeout| timeout.saturating_sub(started.elapsed())), ..self.clone() }
    }

    pub(crate) fn writes_certificate(&self) -> bool {
        matches!(self.certify, Certify::Write | Certify::WriteAndVerify)
    }
}
