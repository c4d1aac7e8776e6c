//! Blinding: a skeleton with a fresh number for every statement and condition.

use super::state::{Abstraction, Numbering};
use super::variables::flag_candidates;
use crate::lower;
use crate::source::FunctionRef;
use katdiff_c_syntax::tree::{Expr, Function, Part, Stmt};
use katdiff_core::Error;
use katdiff_ir::code::Instruction;
use rustc_hash::{FxHashMap, FxHashSet};

/// The skeleton of an ordinary function.
pub struct Blinded {
    /// It needs no table of types.
    pub skeleton: Function,
    /// The line before preprocessing of each number, from 1.
    pub lines: Vec<u32>,
}

/// Gives every statement and condition a number of its own, in the configuration of this machine.
///
/// # Errors
///
/// The function is not C, or has a jump without a model. The line is the one before preprocessing.
pub fn blind(source: FunctionRef) -> Result<Blinded, Error> {
    let (unit, own) = (source.unit(), source.usual());
    let original = |line: u32| unit.files.original(own.file, line).1;
    let failed = |error: Error| Error::new(original(error.line), error.message);
    // A skeleton needs no values, but it needs every statement.
    let hides_statements =
        |error: &Error| !error.message.ends_with("has no model") && !error.message.contains("_Generic");
    let obstacles =
        own.obstacles.iter().filter(|(when, error)| unit.conditions.holds_here(*when) && hides_statements(error));
    if let Some(error) = own.fault.iter().chain(obstacles.map(|each| &each.1)).next() {
        return Err(failed(error.clone()));
    }
    let function = configured(own, &unit.conditions);
    let mut is_flag = flag_candidates(&function);
    let (mut skeleton, lines) = loop {
        let done = Abstraction::new(&function, &unit.types, &is_flag, Numbering::Fresh(Vec::new())).run();
        match done.numbering {
            Numbering::Fresh(lines) if !done.mentioned.iter().any(|&variable| is_flag[variable as usize]) => {
                break (done.into, lines);
            }
            _ => done.mentioned.into_iter().for_each(|variable| is_flag[variable as usize] = false),
        }
    };
    let code = lower::skeleton(&skeleton, "").map_err(failed)?;
    for (instruction, line) in &code.instructions {
        if let Instruction::Stuck(reason) = instruction {
            let cause = code.reasons[*reason].split_once(": ").map_or("", |(_, cause)| cause);
            return Err(Error::new(original(*line), cause));
        }
    }
    rename(&mut skeleton);
    Ok(Blinded { skeleton, lines: lines.into_iter().map(original).collect() })
}

/// Without the branches of `#if` that this machine skips.
pub(crate) fn configured(function: &Function, settings: &katdiff_c_syntax::PresenceConditions) -> Function {
    let mut configured = function.clone();
    for part in function.parts() {
        match part {
            Part::Stmt(id) if let Stmt::Only(when, inner) = function[id] => {
                configured[id] =
                    Stmt::Sequence(configured.add_stmts(settings.holds_here(when).then_some(inner).as_slice()))
            }
            Part::Expr(id) if let Expr::Setting(when) = function[id] => {
                configured[id] = Expr::Number(settings.holds_here(when).into())
            }
            _ => {}
        }
    }
    configured
}

/// Hides the names of labels and flags, and declares the flags at the top. They start at 0: the
/// real code may rely on facts about its conditions, now forgotten, to set each before it is read.
fn rename(skeleton: &mut Function) {
    let (mut labels, mut declarations, mut flags) = (FxHashMap::default(), Vec::new(), FxHashSet::default());
    for part in skeleton.parts().collect::<Vec<_>>() {
        match part {
            Part::Stmt(id) if let Stmt::Label(name) | Stmt::Goto(name) = skeleton[id] => {
                let count = labels.len();
                let fresh = skeleton.add_name(&format!("L{}", labels.entry(name).or_insert(count)));
                skeleton[id] = if skeleton[id] == Stmt::Label(name) { Stmt::Label(fresh) } else { Stmt::Goto(fresh) };
            }
            Part::Expr(id)
                if let Expr::Local(variable) = skeleton[id]
                    && flags.insert(variable) =>
            {
                skeleton.variables[variable as usize].name = format!("x{}", declarations.len());
                let zero = skeleton.add_number(0, 0);
                declarations.push(skeleton.add_stmt(Stmt::Declare(variable, Some(zero)), 0));
            }
            _ => {}
        }
    }
    declarations.push(skeleton.body);
    let declarations = skeleton.add_stmts(&declarations);
    skeleton.body = skeleton.add_stmt(Stmt::Block(declarations), 0);
}
