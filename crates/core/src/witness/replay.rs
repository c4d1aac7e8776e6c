//! Makes a witness by replaying a run on both sides.

use super::trace::{Event, Move, TestValue, Witness, WitnessStep};
use crate::guard::Atom;
use crate::options::Traces;
use crate::outcome::{Error, Side};
use rustc_hash::FxHashSet;

/// What an interpreter notes on its way through a step.
#[derive(Default)]
pub struct Reading {
    tests: Vec<(String, TestValue)>,
    names: FxHashSet<String>,
    path: Vec<u32>,
}

impl Reading {
    /// Notes that a test was read, unless it was read earlier in this step.
    pub fn test(&mut self, name: &str, value: TestValue) {
        // Most steps read a few tests, and comparing those is cheaper than hashing them.
        const FEW: usize = 16;
        let known = self.tests.iter().take(FEW).any(|test| test.0 == name) || self.names.contains(name);
        if !known {
            if self.tests.len() >= FEW {
                self.names.insert(name.into());
            }
            self.tests.push((name.into(), value));
        }
    }

    /// Notes that the run passed a branch or jump on this source line.
    pub fn pass(&mut self, line: u32) {
        // A long silent loop would otherwise list its lines over and over.
        const LONGEST_PATH: usize = 1 << 16;
        if line != 0 && self.path.last() != Some(&line) && self.path.len() < LONGEST_PATH {
            self.path.push(line);
        }
    }
}

/// Runs both programs on concrete atoms.
pub trait Interpreter {
    /// Runs a side up to its next action, and says how that ends and on which line.
    /// An error says why it could not.
    fn step(&mut self, side: Side, atom: &Atom, reading: &mut Reading) -> Result<(Event, u32), String>;
}

/// Builds the witness from what the interpreter sees, and fails unless that is a difference.
pub(crate) fn replay(atoms: &[Atom], traces: Traces, interpreter: &mut dyn Interpreter) -> Result<Witness, Error> {
    let failed =
        |why: &str| Error::new(0, format!("internal error: the witness failed its replay ({why}); please report this"));
    let mut steps: Vec<WitnessStep> = Vec::with_capacity(atoms.len());
    let mut running = [true; 2];
    let mut parts_at = None;
    for (index, atom) in atoms.iter().enumerate() {
        let (mut reading, mut moves) = (Reading::default(), [None, None]);
        for side in Side::BOTH.into_iter().filter(|side| running[side.index()]) {
            match interpreter.step(side, atom, &mut reading) {
                Ok((event, line)) => {
                    moves[side.index()] = Some(Move { event, line, path: std::mem::take(&mut reading.path) })
                }
                Err(why) if parts_at.is_none() => return Err(failed(&why)),
                // It is not yet known which side has the trace; this one does not.
                Err(_) => reading.path.clear(),
            }
        }
        if let (None, [Some(left), Some(right)]) = (parts_at, &moves) {
            parts_at = (!left.event.same_as(&right.event)).then_some(index);
        }
        running = [0, 1].map(|side| matches!(moves[side], Some(Move { event: Event::Action(_), .. })));
        steps.push(WitnessStep { tests: reading.tests, action: None, moves });
    }
    let parts_at = parts_at.ok_or_else(|| failed("both sides do the same"))?;
    let last = steps.len() - 1;
    let accepted_by =
        Side::BOTH.into_iter().find(|&side| steps[last].on(side).is_some_and(|end| end.event == Event::Return));
    match traces {
        Traces::Finite if accepted_by.is_none() => return Err(failed("neither side returns")),
        Traces::Infinite if parts_at != last => return Err(failed("the sides part before the end")),
        _ => {}
    }
    let leader = accepted_by.unwrap_or(Side::Left);
    for (index, step) in steps.iter_mut().enumerate() {
        if index > parts_at {
            step.moves[1 - leader.index()] = None;
        }
        if let Some(Move { event: Event::Action(action), .. }) = step.on(leader).filter(|_| index < last) {
            step.action = Some(action.clone());
        }
    }
    Ok(Witness { accepted_by, start: Vec::new(), steps, parts_at, partings: Vec::new() })
}
