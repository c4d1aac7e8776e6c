//! What a solver of guards must do.

use super::circuit::{Atom, Circuit, Guard};
use crate::budget::Budget;
use crate::outcome::Reason;

/// Decides whether guards can hold together.
///
/// One value serves one check. The circuit only grows during it, so a solver may keep what it
/// learned about a gate between calls.
///
/// ```
/// use katdiff_core::*;
///
/// /// Tries every atom.
/// struct BruteForce;
///
/// impl Solver for BruteForce {
///     fn solve(&mut self, circuit: &Circuit, guards: &[Guard], budget: &Budget) -> Result<Option<Atom>, Reason> {
///         let tests: Vec<Test> = (circuit.cone(guards).into_iter())
///             .filter_map(|gate| match circuit.gate(gate) {
///                 Gate::Test(test) => Some(test),
///                 _ => None,
///             })
///             .collect();
///         for row in 0..1u64 << tests.len() {
///             budget.tick()?;
///             let atom = (0..tests.len()).filter(|bit| row >> bit & 1 == 1).map(|bit| tests[bit]).collect();
///             if guards.iter().all(|&guard| circuit.evaluate(guard, &atom)) {
///                 return Ok(Some(atom));
///             }
///         }
///         Ok(None)
///     }
/// }
///
/// let mut terms = Terms::new();
/// let pair = terms.parse_pair("(test (or a (and a b))) (test a)")?;
/// let outcome = check_with_solver(&terms, pair.left, pair.right, &Options::default(), BruteForce)?;
/// assert!(outcome.verdict.is_equivalent());
/// # Ok::<(), Error>(())
/// ```
pub trait Solver {
    /// An atom on which all of `guards` hold, or `None` if there is none.
    fn solve(&mut self, circuit: &Circuit, guards: &[Guard], budget: &Budget) -> Result<Option<Atom>, Reason>;
}
