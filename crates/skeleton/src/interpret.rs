//! Runs instructions on concrete values, to replay a witness. It uses no diagram, liveness or
//! graph, so that a fault in those cannot also hide in the replay.

use crate::vocabulary::Vocabulary;
use katdiff_core::graph::{Interpreter, Reading};
use katdiff_core::{Atom, Event, Side, TestValue};
use katdiff_ir::code::{Access, Code, Instruction, Pc};
use katdiff_ir::interpret::{self, Environment, Input, Pause, Step};
use katdiff_ir::{IndexVec, Int};

/// A silent counter may take too long to repeat itself.
const MAX_SILENT_MOVES: u64 = 1 << 26;

struct Thread<'a> {
    interpreter: interpret::Interpreter<'a>,
    /// Whether it has shown its returned value.
    has_returned: bool,
    line: u32,
}

/// A skeleton's surroundings, which are its read-only memory. What has no value is 0 here, since the checker only
/// follows runs that do not depend on it.
struct Constants<'a>(&'a Code);

impl Environment for Constants<'_> {
    fn input(&mut self, _: Input, _: Int) -> u64 {
        0
    }

    fn load(&mut self, pc: Pc, _: &Access, address: u64, _: Int) -> Option<u64> {
        Some(self.0.load(self.0.instructions[pc].0.results()[0], address).unwrap_or(0))
    }

    fn store(&mut self, _: Pc, access: &Access, _: u64, _: u64, _: Int) -> bool {
        self.0.is_in_slot(access.address)
    }
}

pub(crate) struct CodeInterpreter<'a> {
    vocabulary: &'a Vocabulary,
    threads: [Thread<'a>; 2],
}

impl<'a> CodeInterpreter<'a> {
    pub fn new(vocabulary: &'a Vocabulary, codes: [&'a Code; 2]) -> Self {
        let threads = codes.map(|code| Thread {
            interpreter: interpret::Interpreter::new(code, &[]),
            has_returned: false,
            line: 0,
        });
        CodeInterpreter { vocabulary, threads }
    }
}

impl Interpreter for CodeInterpreter<'_> {
    fn step(&mut self, side: Side, atom: &Atom, reading: &mut Reading) -> Result<(Event, u32), String> {
        let thread = &mut self.threads[side.index()];
        // Brent's cycle detection. It starts late because copying the variables is not free.
        let first_landmark = (thread.interpreter.variables.len() as u64 + 64).next_power_of_two();
        let mut landmark = (None, IndexVec::new());
        for moves in 1..MAX_SILENT_MOVES {
            if let Some(event) = thread.advance(self.vocabulary, atom, reading)? {
                return Ok((event, thread.line));
            }
            reading.pass(thread.line);
            if (landmark.0, &landmark.1) == (Some(thread.interpreter.pc), &thread.interpreter.variables) {
                return Ok((Event::Diverge, thread.line));
            }
            if moves >= first_landmark && moves.is_power_of_two() {
                landmark = (Some(thread.interpreter.pc), thread.interpreter.variables.clone());
            }
        }
        Err("the program runs on without an action".into())
    }
}

impl Thread<'_> {
    fn advance(
        &mut self,
        vocabulary: &Vocabulary,
        atom: &Atom,
        reading: &mut Reading,
    ) -> Result<Option<Event>, String> {
        if self.has_returned {
            return Ok(Some(Event::Return));
        }
        let (code, interpreter) = (self.interpreter.code, &mut self.interpreter);
        let (instruction, line) = &code.instructions[interpreter.pc];
        if *line != 0 && !matches!(instruction, Instruction::Unset(_)) {
            self.line = *line;
        }
        let Step::Paused(pause) = interpreter.step(&mut Constants(code)) else { return Ok(None) };
        match pause {
            Pause::Trap => interpreter.resume(&[]),
            Pause::Select(number) => {
                let value =
                    (0..32).fold(0, |value, bit| value | i32::from(vocabulary.holds(number, Some(bit), atom)) << bit);
                reading.test(&vocabulary.name("pval", number), TestValue::Int(value.into()));
                interpreter.resume(&[value as u64]);
            }
            Pause::Test(number, targets) => {
                let holds = vocabulary.holds(number, None, atom);
                reading.test(&vocabulary.name("pbool", number), TestValue::Bool(holds));
                interpreter.pc = targets[usize::from(holds)];
            }
            Pause::Act(number) => {
                interpreter.resume(&[]);
                return Ok(Some(Event::Action(vocabulary.name("pact", number))));
            }
            Pause::Return(Some(result)) => {
                self.has_returned = true;
                return Ok(Some(Event::Action(Vocabulary::returned(result.ty.number(result.value)))));
            }
            Pause::Return(None) => return Ok(Some(Event::Return)),
            Pause::Reject => return Ok(Some(Event::Reject)),
            Pause::Stuck(reason) => return Err(code.reasons[reason].clone()),
            Pause::Fault(_) | Pause::Call(..) => return Err("a write to memory or a call".into()),
        }
        Ok(None)
    }
}
