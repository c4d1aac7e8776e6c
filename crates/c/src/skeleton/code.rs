//! A skeleton as a list of instructions over typed integer variables.

use crate::syntax::{Int, Operator};

/// An index into `Code::terms`.
pub(crate) type TermId = u32;
/// An index into `Code::instructions`.
pub(crate) type Pc = u32;

/// An expression without effects.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Term {
    Constant(u64),
    Variable(u32),
    /// A value without a model, whose type is unknown too. An index into `Code::reasons`.
    Missing(u32),
    Convert(TermId),
    /// The operands are converted already.
    Binary(Operator, TermId, TermId),
}

#[derive(Clone, Debug)]
pub(crate) enum Instruction {
    /// Converts the value to the variable's type.
    Assign(u32, TermId),
    Unset(u32),
    /// Reads the selector that the term numbers.
    Select(u32, TermId),
    /// Reads read-only memory at an address.
    Load(u32, TermId),
    Act(TermId),
    Jump(Pc),
    /// Targets are for false and then for true.
    Branch(TermId, [Pc; 2]),
    /// Branches on the test that the term numbers.
    Test(TermId, [Pc; 2]),
    /// Disjoint ranges in ascending order, and the default.
    Switch(TermId, Vec<(i128, i128, Pc)>, Pc),
    /// With the value, if it is compared.
    Return(Option<TermId>),
    Reject,
    /// An index into `Code::reasons`.
    Stuck(u32),
}

#[derive(Debug, Default)]
pub(crate) struct Code {
    pub path: String,
    /// Each with its source line. The last one never falls through.
    pub instructions: Vec<(Instruction, u32)>,
    pub terms: Vec<(Term, Int)>,
    /// Temporaries have an empty name.
    pub variables: Vec<(String, Int)>,
    pub reasons: Vec<String>,
    /// Whether -128 to -1 as the number of a test or action stands for 128 to 255.
    pub byte_arguments: bool,
    pub constants: std::sync::Arc<[(u64, Vec<u8>)]>,
}

impl Code {
    pub fn term(&self, id: TermId) -> (Term, Int) {
        self.terms[id as usize]
    }

    pub fn reason(&self, line: u32, cause: &str) -> String {
        format!("{}:{line}: {cause}", self.path)
    }

    /// The number of a test or action, from the value of the argument.
    pub fn number(&self, argument: u64) -> i32 {
        match argument as i32 {
            byte @ -128..0 if self.byte_arguments => byte + 256,
            number => number,
        }
    }

    /// What a load into `variable` reads, if the address is in the read-only memory.
    pub fn load(&self, variable: u32, address: u64) -> Option<u64> {
        let ty = self.variables[variable as usize].1;
        let bytes = self.constants.iter().find_map(|(start, bytes)| {
            bytes.get(address.checked_sub(*start)? as usize..)?.get(..ty.bytes() as usize)
        })?;
        Some(ty.convert(bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))))
    }

    pub fn successors(&self, pc: Pc) -> Vec<Pc> {
        match &self.instructions[pc as usize].0 {
            Instruction::Assign(..)
            | Instruction::Unset(_)
            | Instruction::Select(..)
            | Instruction::Load(..)
            | Instruction::Act(_) => {
                vec![pc + 1]
            }
            Instruction::Jump(target) => vec![*target],
            Instruction::Branch(_, targets) | Instruction::Test(_, targets) => targets.to_vec(),
            Instruction::Switch(_, cases, default) => cases.iter().map(|case| case.2).chain([*default]).collect(),
            Instruction::Return(_) | Instruction::Reject | Instruction::Stuck(_) => Vec::new(),
        }
    }

    /// Skips the assignments whose values decide nothing, such as those to a counter that only
    /// feeds itself. Liveness alone would keep that counter in every state.
    pub fn drop_idle_assignments(&mut self) {
        let (mut sources, mut pending) = (vec![Vec::new(); self.variables.len()], Vec::new());
        for (pc, (instruction, _)) in (0..).zip(&self.instructions) {
            match instruction {
                Instruction::Assign(variable, _) => sources[*variable as usize].extend(self.reads(pc)),
                _ => pending.extend(self.reads(pc)),
            }
        }
        let mut decides = vec![false; self.variables.len()];
        while let Some(variable) = pending.pop() {
            decides[variable as usize] = true;
            pending.append(&mut sources[variable as usize]);
        }
        for (next, (instruction, _)) in (1..).zip(&mut self.instructions) {
            if matches!(instruction, Instruction::Assign(variable, _) if !decides[*variable as usize]) {
                *instruction = Instruction::Jump(next);
            }
        }
    }

    /// The variables that an instruction reads.
    pub fn reads(&self, pc: Pc) -> Vec<u32> {
        use Instruction::*;
        let (Assign(_, term)
        | Select(_, term)
        | Load(_, term)
        | Act(term)
        | Branch(term, _)
        | Test(term, _)
        | Switch(term, ..)
        | Return(Some(term))) = self.instructions[pc as usize].0
        else {
            return Vec::new();
        };
        let (mut variables, mut pending, mut next) = (Vec::new(), Vec::new(), Some(term));
        while let Some(term) = next.take().or_else(|| pending.pop()) {
            match self.term(term).0 {
                Term::Variable(variable) => variables.push(variable),
                Term::Convert(operand) => next = Some(operand),
                Term::Binary(_, left, right) => pending.extend([left, right]),
                Term::Constant(_) | Term::Missing(_) => {}
            }
        }
        variables
    }
}

/// Where a switch goes for a value.
pub(crate) fn case_target(cases: &[(i128, i128, Pc)], default: Pc, value: i128) -> Pc {
    cases
        .get(cases.partition_point(|case| case.1 < value))
        .filter(|case| case.0 <= value)
        .map_or(default, |case| case.2)
}
