//! How one attempt at a proof goes about it, and how it can fail.

use katdiff_core::Reason;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    /// The walk ends at the first mismatch.
    Prove,
    /// The walk goes on after each mismatch, to list them all.
    List,
    /// The walk goes round each loop at most this often, so that the conditions of its mismatches are about inputs
    /// alone.
    Unroll(u32),
}

#[derive(Clone, Copy)]
pub(crate) struct Strategy {
    pub goal: Goal,
    /// Whether the solver is asked what stays true in a loop, and not only the normal form.
    pub is_thorough: bool,
    /// Whether the right takes one step into its loop before its loop is paired with the left's.
    pub peels: bool,
    /// Whether a loop that makes only a few rounds is walked round by round.
    pub unrolls: bool,
    /// Whether runs that never return are ignored.
    pub is_finite: bool,
    /// The most work that it may do. The unit is about the time that the solver spends on one gate.
    pub effort: usize,
}

pub(crate) enum Failure {
    /// The goal was a proof, and the sides may differ.
    Mismatch,
    /// The strategy's effort is spent.
    Spent,
    Limit(Reason),
}

impl From<Reason> for Failure {
    fn from(reason: Reason) -> Self {
        Failure::Limit(reason)
    }
}

pub(crate) type Attempt<T = ()> = Result<T, Failure>;
