//! A witness, as its users see it.

use super::parting::Parting;
use katdiff_base::Side;

/// A run that tells two programs apart.
///
/// ```
/// use katdiff_core::*;
///
/// let mut terms = Terms::new();
/// let pair = terms.parse_pair("(seq p (if b q r))  (seq p r)")?;
/// let outcome = check(&terms, pair.left, pair.right, &Options::default())?;
/// let Verdict::Different(witness) = outcome.verdict else { unreachable!() };
/// let parting = &witness.steps[witness.parts_at];
/// assert_eq!(parting.tests, [("b".to_string(), TestValue::Bool(true))]);
/// assert_eq!(parting.on(Side::Left).unwrap().event, Event::Action("q".into()));
/// assert_eq!(parting.on(Side::Right).unwrap().event, Event::Action("r".into()));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// The side that has this trace and returns at its end. Under infinite traces the steps end
    /// where the sides part, and neither need return.
    pub accepted_by: Option<Side>,
    /// The starting values of the variables that were given one or tried at one.
    pub start: Vec<(String, i64)>,
    /// The whole trace. The last step has no action.
    pub steps: Vec<WitnessStep>,
    /// The first step at which the sides behave differently.
    pub parts_at: usize,
    /// Where values were followed: every place where the sides part, confirmed ones first.
    /// The steps are those of the first.
    pub partings: Vec<Parting>,
}

impl Witness {
    /// A witness whose last step is the first of some partings.
    pub fn of_partings(partings: Vec<Parting>, steps: Vec<WitnessStep>) -> Self {
        Witness { accepted_by: None, start: Vec::new(), parts_at: steps.len().saturating_sub(1), steps, partings }
    }

    /// False if the sides could not be shown alike, but no run was found that tells them apart.
    pub fn is_confirmed(&self) -> bool {
        self.partings.first().is_none_or(|first| first.is_confirmed)
    }
}

/// The outcomes of the tests, and what the programs then do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WitnessStep {
    /// The tests that either side reads, in order. Any other may be taken as false or 0.
    pub tests: Vec<(String, TestValue)>,
    /// The action that the trace goes on with.
    pub action: Option<String>,
    pub(super) moves: [Option<Move>; 2],
}

impl WitnessStep {
    /// A step in which both sides move: each with how it ends, on which line, and the lines that it passes.
    pub fn new(tests: Vec<(String, TestValue)>, action: Option<String>, moves: [(Event, u32, Vec<u32>); 2]) -> Self {
        WitnessStep { tests, action, moves: moves.map(|(event, line, path)| Some(Move { event, line, path })) }
    }

    /// What a side does. Once the sides have parted, only the one that has the trace goes on.
    pub fn on(&self, side: Side) -> Option<&Move> {
        self.moves[side.index()].as_ref()
    }
}

/// The outcome of a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TestValue {
    /// Of a primitive test.
    Bool(bool),
    /// Of a switch selector in C.
    Int(i64),
}

/// What one side does in one step.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Move {
    /// How the step ends.
    pub event: Event,
    /// The source line where it ends; 0 if there is none.
    pub line: u32,
    /// The source lines of the branches and jumps on the way.
    pub path: Vec<u32>,
}

/// How a step ends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// With this action.
    Action(String),
    /// The program returns.
    Return,
    /// An assertion fails.
    Reject,
    /// The program loops forever without an action.
    Diverge,
}

impl Event {
    pub(super) fn same_as(&self, other: &Event) -> bool {
        let has_no_trace = |event: &Event| matches!(event, Event::Reject | Event::Diverge);
        self == other || has_no_trace(self) && has_no_trace(other)
    }
}
