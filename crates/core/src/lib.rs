//! Decides whether two GKAT or CF-GKAT programs have the same traces, and shows a run that
//! tells them apart where they do not.
//!
//! ```
//! use katdiff_core::{Options, Terms, Verdict, check};
//!
//! let mut terms = Terms::new();
//! let left = terms.parse("(while b p)")?;
//! let right = terms.parse("(seq (label top) (if b (seq p (goto top)) (return)))")?;
//! let outcome = check(&terms, left, right, &Options::default())?;
//! assert!(outcome.verdict.is_equivalent());
//!
//! let wrong = terms.parse("(do p b)")?;
//! let Verdict::Different(witness) = check(&terms, left, wrong, &Options::default())?.verdict else {
//!     unreachable!("a do-while loop runs its body at least once");
//! };
//! assert_eq!(witness.steps.len(), 1);
//! # Ok::<(), katdiff_core::Error>(())
//! ```
//!
//! - [`Terms`] parses or builds programs, and [`check`] compares two of them.
//! - [`Automaton`] with [`check_automata`] compares anything else that has steps.
//! - [`Options::certify`] asks for a proof of each `equivalent`, which the crate `katdiff-verify` checks.
//! - [`Solver`] with [`check_with_solver`] plugs in another way to decide guards.
#![warn(missing_docs)]

mod automaton;
mod budget;
mod certificate;
mod check;
mod equivalence;
mod flags;
mod guard;
mod options;
mod outcome;
mod syntax;
mod witness;

pub use automaton::{Automaton, State, Step};
pub use budget::Budget;
pub use check::{check, check_automata, check_with_solver};
pub use guard::{Atom, Circuit, Gate, Guard, Guards, Solver};
pub use katdiff_base::MAX_NESTING;
pub use options::{Certify, Construction, MAX_ATOM_TESTS, Options, SolverChoice, Technique, Traces};
pub use outcome::{Error, Outcome, Reason, Side, Stats, Verdict};
pub use syntax::{Action, Cond, Pair, Program, Terms, Test};
pub use witness::{
    Answer, Argument, Cell, Event, Move, Parting, Place, Replay, Sight, TestValue, Witness, WitnessStep,
};

/// For front ends that make control-flow graphs of their own: build a [`Graph`](graph::Graph) for each side, and
/// give [`check_graphs`](graph::check_graphs) an [`Interpreter`](graph::Interpreter) that replays its witness.
pub mod graph {
    pub use crate::automaton::graph::{Graph, Node};
    pub use crate::automaton::liveness::{Access, Deaths};
    pub use crate::automaton::outline::{Edge, Outline, outline};
    pub use crate::automaton::valuation::{Valuation, Valuations};
    pub use crate::check::check_graphs;
    pub use crate::syntax::Variable;
    pub use crate::witness::{Interpreter, Reading};
}

/// For front ends that settle relations between their conditions with the solver of guards.
pub mod formula {
    pub use crate::guard::formula::{Formula, Model, Search};
}

/// What every reader of users' text needs: decoding, interned names, and room to recurse.
pub mod input {
    pub use katdiff_base::{MAX_FILE_BYTES, Names, decode, deeper};
}
