//! Blinding: a skeleton with a fresh number for every statement and condition.

use super::{Abstraction, Numbering, flags};
use crate::skeleton::code::Instruction;
use crate::skeleton::lower::lower;
use crate::syntax::{Expr, Function, Origin, Part, Stmt, Type};
use crate::{FunctionRef, Settings};
use katdiff_core::Error;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Blinded {
    pub skeleton: Function,
    /// The original line of each number, from 1.
    pub lines: Vec<u32>,
}

/// Lines, also those of an error, are the ones before preprocessing.
pub fn blind(source: FunctionRef) -> Result<Blinded, Error> {
    let original = |line: u32| source.source.original_place(line).1;
    let failed = |error: Error| Error::new(original(error.line), error.message);
    let parsed = source.parse(false).map_err(failed)?;
    let mut is_flag = flags::candidates(source, &parsed, &flags::hidden_uses(source, &parsed));
    let (mut skeleton, lines) = loop {
        let done = Abstraction::run(&parsed, &is_flag, Numbering::Fresh(Vec::new()));
        let mentioned = done.mentioned();
        match done.numbering {
            Numbering::Fresh(lines) if !mentioned.iter().any(|&variable| is_flag[variable as usize]) => {
                break (done.into, lines);
            }
            _ => mentioned.into_iter().for_each(|variable| is_flag[variable as usize] = false),
        }
    };
    let code = lower(&skeleton, "", &Settings::default(), Type::Void).map_err(failed)?;
    for (instruction, line) in &code.instructions {
        if let Instruction::Stuck(reason) = instruction {
            let cause = code.reasons[*reason as usize].split_once(": ").map_or("", |(_, cause)| cause);
            return Err(Error::new(original(*line), cause));
        }
    }
    rename(&mut skeleton);
    Ok(Blinded { skeleton, lines: lines.into_iter().map(original).collect() })
}

/// Hides the names of labels and flags, and declares the flags at the top. They start at 0: the
/// real code may rely on facts about its conditions, now forgotten, to set each before it is read.
fn rename(skeleton: &mut Function) {
    let (mut labels, mut declarations, mut flags) = (FxHashMap::default(), Vec::new(), FxHashSet::default());
    for part in skeleton.parts().collect::<Vec<_>>() {
        match part {
            Part::Stmt(id) if let Stmt::Label(name) | Stmt::Goto(name) = &mut skeleton[id] => {
                let fresh = format!("L{}", labels.len());
                *name = labels.entry(name.clone()).or_insert(fresh).clone();
            }
            Part::Expr(id)
                if let Expr::Local(variable) = skeleton[id]
                    && flags.insert(variable) =>
            {
                skeleton.variables[variable as usize].name = format!("x{}", declarations.len());
                let zero = skeleton.add_number(0, 0);
                declarations.push(skeleton.add_stmt(Stmt::Declare(variable, Some(zero)), Origin::default()));
            }
            _ => {}
        }
    }
    declarations.push(skeleton.body);
    skeleton.body = skeleton.add_stmt(Stmt::Block(declarations), Origin::default());
}
