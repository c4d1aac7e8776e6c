//! Runs tidied code on concrete values. It shares no logic with the provers, so a fault in those cannot also hide here.

use crate::code::{
    Access, Call, Code, Condition, Instruction, ObjectId, Passed, Pc, ReasonId, Term, TermId, VarId, case_target,
};
use crate::integer::{Int, Operator};
use crate::operation::{Meaning, Operation};
use index_vec::{IndexVec, index_vec};
use katdiff_base::deeper;

/// A value that the code alone does not determine.
#[derive(Clone, Copy, Debug)]
pub enum Input<'a> {
    Unset(VarId),
    Missing(ReasonId),
    Address(ObjectId),
    /// The answer to a question of `#if`, as 0 or 1.
    Setting(&'a Condition),
    /// The result of an operation that has no exact one for these operands.
    Operation(&'a Operation, &'a [u64]),
    /// The result of a division that faults, or of a shift by the width or more.
    Undefined(Operator, u64, u64),
}

/// The world outside a function.
pub trait Environment {
    /// A value, which the interpreter converts to `ty`.
    fn input(&mut self, input: Input, ty: Int) -> u64;
    /// What the load at `pc` reads, or `None` if it faults.
    fn load(&mut self, pc: Pc, access: &Access, address: u64, ty: Int) -> Option<u64>;
    /// Carries out the store at `pc`. False if it faults.
    fn store(&mut self, pc: Pc, access: &Access, address: u64, value: u64, ty: Int) -> bool;
    /// A signed sum, difference or product has wrapped around.
    fn overflow(&mut self) {}
}

/// A value that a call or a return hands over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Handed {
    pub value: u64,
    pub ty: Int,
    pub passed: Passed,
}

/// What one instruction did.
#[derive(Debug, PartialEq)]
pub enum Step<'a> {
    /// The interpreter has carried it out and moved on.
    Moved,
    /// The same for a branch, with its outcome.
    Branched(bool),
    /// The interpreter stays at the instruction, until [`Interpreter::resume`] moves it on.
    Paused(Pause<'a>),
}

/// An instruction that the caller of the interpreter must deal with.
#[derive(Debug, PartialEq)]
pub enum Pause<'a> {
    /// With the callee's address and the arguments.
    Call(&'a Call, u64, Vec<Handed>),
    Return(Option<Handed>),
    /// The environment has refused this address.
    Fault(u64),
    Trap,
    Stuck(ReasonId),
    /// The instructions of a skeleton, each with its number. A test has its targets too.
    Select(i32),
    Act(i32),
    Test(i32, [Pc; 2]),
    Reject,
}

#[derive(Clone)]
pub struct Interpreter<'a> {
    pub code: &'a Code,
    /// The next instruction.
    pub pc: Pc,
    /// `None` for a variable that is not set.
    pub variables: IndexVec<VarId, Option<u64>>,
}

impl<'a> Interpreter<'a> {
    pub fn new(code: &'a Code, arguments: &[u64]) -> Self {
        let mut interpreter = Interpreter { code, pc: Pc::ENTRY, variables: index_vec![None; code.variables.len()] };
        code.parameters.iter().zip(arguments).for_each(|(&parameter, &value)| interpreter.set(parameter, value));
        interpreter
    }

    fn set(&mut self, variable: VarId, value: u64) {
        self.variables[variable] = Some(self.code.variables[variable].ty.convert(value));
    }

    /// Moves past the instruction at which it has paused, and gives that its results.
    pub fn resume(&mut self, results: &[u64]) {
        let variables = self.code.instructions[self.pc].0.results();
        variables.iter().zip(results).for_each(|(&variable, &value)| self.set(variable, value));
        self.pc += 1;
    }

    fn evaluate(&self, id: TermId, world: &mut impl Environment) -> u64 {
        let (code, (term, ty)) = (self.code, self.code.term(id));
        ty.convert(match term {
            Term::Constant(value) => value,
            Term::Variable(variable) => {
                self.variables[variable].unwrap_or_else(|| world.input(Input::Unset(variable), ty))
            }
            Term::Missing(reason) => world.input(Input::Missing(reason), ty),
            Term::Address(object) => world.input(Input::Address(object), ty),
            Term::Convert(operand) => deeper(|| self.evaluate(operand, world)),
            Term::Binary(operator, left, right) => {
                let [a, b] = deeper(|| [left, right].map(|operand| self.evaluate(operand, world)));
                let exact = operator.apply(code.term(left).1, a, b);
                let whole = match operator {
                    _ if !ty.signed || ty.is_wide() => None,
                    Operator::Add => Some(ty.number(a) + ty.number(b)),
                    Operator::Sub => Some(ty.number(a) - ty.number(b)),
                    Operator::Mul => Some(ty.number(a) * ty.number(b)),
                    _ => None,
                };
                if whole.is_some_and(|whole| ty.number(ty.convert(whole as u64)) != whole) {
                    world.overflow();
                }
                exact.unwrap_or_else(|| world.input(Input::Undefined(operator, a, b), ty))
            }
            Term::Apply(index) => {
                let (operation, operands) = &code.applications[index];
                let bits = |&id: &TermId| Int::unsigned(code.term(id).1.bits).convert(self.evaluate(id, world));
                let mut operands: Vec<u64> = deeper(|| operands.iter().map(bits).collect());
                // Of two NaNs the first is kept, and a compiler may swap them.
                if matches!(operation.meaning, Meaning::Float(..)) && operation.meaning.commutes() {
                    operands.sort_unstable();
                }
                let exact = operation.meaning.exact(&operands);
                exact.unwrap_or_else(|| world.input(Input::Operation(operation, &operands), ty))
            }
            Term::Condition(index) => {
                let condition = &code.conditions[index];
                let holds = world.input(Input::Setting(condition), Int::BOOL) != 0;
                deeper(|| self.evaluate(condition.arms[usize::from(holds)], world))
            }
        })
    }

    fn handed(&self, (term, passed): (TermId, Passed), world: &mut impl Environment) -> Handed {
        Handed { value: self.evaluate(term, world), ty: self.code.term(term).1, passed }
    }

    /// Runs up to the next instruction that needs the caller. It does not return from an endless loop.
    pub fn run(&mut self, world: &mut impl Environment) -> Pause<'a> {
        loop {
            if let Step::Paused(pause) = self.step(world) {
                return pause;
            }
        }
    }

    pub fn step(&mut self, world: &mut impl Environment) -> Step<'a> {
        let (code, pc) = (self.code, self.pc);
        let (mut next, mut step) = (pc + 1, Step::Moved);
        match &code.instructions[pc].0 {
            Instruction::Assign(variable, value) => self.set(*variable, self.evaluate(*value, world)),
            Instruction::Unset(variable) => self.variables[*variable] = None,
            Instruction::Load(variable, access) => {
                let address = code.target.pointer().convert(self.evaluate(access.address, world));
                match world.load(pc, access, address, code.variables[*variable].ty) {
                    Some(value) => self.set(*variable, value),
                    None => return Step::Paused(Pause::Fault(address)),
                }
            }
            Instruction::Store(access, value) => {
                let (value, ty) = (self.evaluate(*value, world), code.term(*value).1);
                let address = code.target.pointer().convert(self.evaluate(access.address, world));
                if !world.store(pc, access, address, value, ty) {
                    return Step::Paused(Pause::Fault(address));
                }
            }
            Instruction::Trap(_, cond) if self.evaluate(*cond, world) != 0 => return Step::Paused(Pause::Trap),
            Instruction::Jump(target) => next = *target,
            Instruction::Branch(cond, targets) => {
                let holds = self.evaluate(*cond, world) != 0;
                (next, step) = (targets[usize::from(holds)], Step::Branched(holds));
            }
            Instruction::Switch(value, cases, default) => {
                next = case_target(cases, *default, code.term(*value).1.number(self.evaluate(*value, world)))
            }
            Instruction::Call(call) => {
                let callee = self.evaluate(call.callee, world);
                let arguments = call.arguments.iter().map(|&argument| self.handed(argument, world));
                return Step::Paused(Pause::Call(call, callee, arguments.collect()));
            }
            Instruction::Return(value) => {
                return Step::Paused(Pause::Return(value.map(|value| self.handed(value, world))));
            }
            Instruction::Stuck(reason) => return Step::Paused(Pause::Stuck(*reason)),
            Instruction::Select(_, id) => return Step::Paused(Pause::Select(code.number(self.evaluate(*id, world)))),
            Instruction::Act(id) => return Step::Paused(Pause::Act(code.number(self.evaluate(*id, world)))),
            Instruction::Test(id, targets) => {
                return Step::Paused(Pause::Test(code.number(self.evaluate(*id, world)), *targets));
            }
            Instruction::Reject => return Step::Paused(Pause::Reject),
            Instruction::Trap(..)
            | Instruction::Begin(_)
            | Instruction::End(_)
            | Instruction::Escape(_)
            | Instruction::Order(_) => {}
        }
        self.pc = next;
        step
    }
}
