//! Witnesses, made by replaying a run on both sides.

mod interpreter;
mod parting;
mod replay;
mod stepper;
pub(crate) mod trace;

pub(crate) use interpreter::ProgramInterpreter;
pub use parting::{Answer, Argument, Cell, Parting, Place, Replay, Sight};
pub(crate) use replay::replay;
pub use replay::{Interpreter, Reading};
pub(crate) use stepper::AutomataInterpreter;
pub use trace::{Event, Move, TestValue, Witness, WitnessStep};
