//! Runs instructions on concrete values, to replay a witness. It uses no diagram, liveness or
//! graph, so that a fault in those cannot also hide in the replay.

use crate::vocabulary::Vocabulary;
use katdiff_core::graph::{Interpreter, Reading};
use katdiff_core::input::deeper;
use katdiff_core::{Atom, Event, Side, TestValue};
use katdiff_ir::code::{Code, Instruction, Pc, Term, TermId, VarId, case_target};
use katdiff_ir::{IndexVec, index_vec};

/// A silent counter may take too long to repeat itself.
const MAX_SILENT_MOVES: u64 = 1 << 26;

struct Thread<'a> {
    code: &'a Code,
    /// `None` once it has shown its returned value.
    pc: Option<Pc>,
    line: u32,
    /// What has no value is 0 here. The checker only follows runs that do not depend on it.
    variables: IndexVec<VarId, u64>,
}

pub(crate) struct CodeInterpreter<'a> {
    vocabulary: &'a Vocabulary,
    threads: [Thread<'a>; 2],
}

impl<'a> CodeInterpreter<'a> {
    pub fn new(vocabulary: &'a Vocabulary, codes: [&'a Code; 2]) -> Self {
        let threads = codes.map(|code| Thread {
            code,
            pc: Some(Pc::ENTRY),
            line: 0,
            variables: index_vec![0; code.variables.len()],
        });
        CodeInterpreter { vocabulary, threads }
    }
}

impl Interpreter for CodeInterpreter<'_> {
    fn step(&mut self, side: Side, atom: &Atom, reading: &mut Reading) -> Result<(Event, u32), String> {
        let thread = &mut self.threads[side.index()];
        // Brent's cycle detection. It starts late because copying the variables is not free.
        let first_landmark = (thread.variables.len() as u64 + 64).next_power_of_two();
        let mut landmark = (None, IndexVec::new());
        for moves in 1..MAX_SILENT_MOVES {
            if let Some(event) = thread.advance(self.vocabulary, atom, reading)? {
                return Ok((event, thread.line));
            }
            reading.pass(thread.line);
            if (landmark.0, &landmark.1) == (thread.pc, &thread.variables) {
                return Ok((Event::Diverge, thread.line));
            }
            if moves >= first_landmark && moves.is_power_of_two() {
                landmark = (thread.pc, thread.variables.clone());
            }
        }
        Err("the program runs on without an action".into())
    }
}

impl Thread<'_> {
    fn evaluate(&self, id: TermId) -> u64 {
        match self.code.term(id) {
            (Term::Constant(value), _) => value,
            (Term::Variable(variable), _) => self.variables[variable],
            (Term::Missing(_) | Term::Address(_) | Term::Apply(_) | Term::Condition(_), _) => 0,
            (Term::Convert(operand), ty) => ty.convert(deeper(|| self.evaluate(operand))),
            (Term::Binary(operator, left, right), _) => deeper(|| {
                operator.apply(self.code.term(left).1, self.evaluate(left), self.evaluate(right)).unwrap_or(0)
            }),
        }
    }

    fn advance(
        &mut self,
        vocabulary: &Vocabulary,
        atom: &Atom,
        reading: &mut Reading,
    ) -> Result<Option<Event>, String> {
        let (code, Some(pc)) = (self.code, self.pc) else { return Ok(Some(Event::Return)) };
        let (instruction, line) = &code.instructions[pc];
        if *line != 0 && !matches!(instruction, Instruction::Unset(_)) {
            self.line = *line;
        }
        self.pc = Some(pc + 1);
        let number_of = |term: &TermId| code.term(*term).1.number(self.evaluate(*term));
        match instruction {
            Instruction::Assign(variable, value) => {
                self.variables[*variable] = code.variables[*variable].ty.convert(self.evaluate(*value))
            }
            Instruction::Unset(_)
            | Instruction::Begin(_)
            | Instruction::End(_)
            | Instruction::Escape(_)
            | Instruction::Trap(..) => {}
            Instruction::Load(variable, access) => {
                self.variables[*variable] = code.load(*variable, self.evaluate(access.address)).unwrap_or(0)
            }
            Instruction::Store(access, _) if code.is_in_slot(access.address) => {}
            Instruction::Store(..) | Instruction::Call(_) => return Err("a write to memory or a call".into()),
            Instruction::Select(variable, number) => {
                let number = code.number(self.evaluate(*number));
                let value =
                    (0..32).fold(0, |value, bit| value | i32::from(vocabulary.holds(number, Some(bit), atom)) << bit);
                reading.test(&vocabulary.name("pval", number), TestValue::Int(value.into()));
                self.variables[*variable] = value as u64;
            }
            Instruction::Test(number, targets) => {
                let number = code.number(self.evaluate(*number));
                let holds = vocabulary.holds(number, None, atom);
                reading.test(&vocabulary.name("pbool", number), TestValue::Bool(holds));
                self.pc = Some(targets[usize::from(holds)]);
            }
            Instruction::Jump(target) => self.pc = Some(*target),
            Instruction::Branch(value, targets) => self.pc = Some(targets[usize::from(self.evaluate(*value) != 0)]),
            Instruction::Switch(value, cases, default) => {
                self.pc = Some(case_target(cases, *default, number_of(value)))
            }
            Instruction::Act(number) => {
                return Ok(Some(Event::Action(vocabulary.name("pact", code.number(self.evaluate(*number))))));
            }
            Instruction::Return(Some((value, _))) => {
                let event = Event::Action(Vocabulary::returned(number_of(value)));
                self.pc = None;
                return Ok(Some(event));
            }
            Instruction::Return(None) => return Ok(Some(Event::Return)),
            Instruction::Reject => return Ok(Some(Event::Reject)),
            Instruction::Stuck(reason) => return Err(code.reasons[*reason].clone()),
        }
        Ok(None)
    }
}
