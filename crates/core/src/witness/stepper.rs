//! Replays a run on automata that have no program text to interpret.

use super::replay::{Interpreter, Reading};
use super::trace::{Event, TestValue};
use crate::automaton::machine::{Behaviour, Machine, Point};
use crate::guard::{Atom, Guards};
use crate::outcome::Side;
use crate::syntax::Terms;

pub(crate) struct AutomataInterpreter<'s, 'm, 'g> {
    pub terms: &'s Terms,
    pub machine: &'s mut Machine<'m>,
    pub guards: &'s mut Guards<'g>,
    pub points: [Point; 2],
}

impl Interpreter for AutomataInterpreter<'_, '_, '_> {
    fn step(&mut self, side: Side, atom: &Atom, reading: &mut Reading) -> Result<(Event, u32), String> {
        let mut passed = Vec::new();
        let end = self.machine.run(self.points[side.index()], atom, self.guards, |guard| passed.push(guard));
        for test in self.guards.circuit.tests_in(&passed) {
            reading.test(self.terms.test_name(test), TestValue::Bool(atom.contains(test)));
        }
        let event = match self.machine.behaviour(end.map_err(|reason| reason.to_string())?) {
            Behaviour::Act(action, next) => {
                self.points[side.index()] = next;
                Event::Action(self.terms.action_name(action).into())
            }
            Behaviour::Accept => Event::Return,
            Behaviour::Unknown(reason) => return Err(self.machine.reasons[reason as usize].clone()),
            _ => Event::Reject,
        };
        Ok((event, 0))
    }
}
