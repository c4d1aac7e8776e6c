//! Edits that move, add or split simple statements.

use super::editor::{Editor, require};

use crate::functions::tree::*;
use crate::functions::types::*;

/// Unsafe: it passes something that changes its value or needs it.
pub fn moved_initialiser(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        require(editor.program.role(block[at].assigned_var()?) == Role::Plain)?;
        let target = at + editor.rng.usize(1..5);
        let passed = block.get(at + 1..=target).filter(|passed| !has_labels(passed))?;
        let (moved, passed) = (editor.memory.block(&block[at..=at]), editor.memory.block(passed));
        require(editor.is_safe() || !passed.jumps)?;
        editor.side_condition(moved.commutes_with(passed))?;
        block[at..=target].rotate_left(1);
        Some(())
    })
}

/// Adds a store before one to the same place. Unsafe: something in between may read it.
pub fn dead_store(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let (place, value) = block[at].as_assignment()?;
        require(!place.ty().is_pointer() && !editor.steps_counter(&block[at]))?;
        let target = at.checked_sub(editor.rng.usize(0..3))?;
        let memory = editor.memory;
        let between = memory.block(&block[target..at]).and(memory.expr(value));
        let operands = place.args.iter().fold(0, |reads, arg| reads | memory.expr(arg).reads);
        // Such a store could change where the second one goes, or come before a guard.
        require(operands & (memory.place(place) | between.writes) == 0 && !between.jumps)?;
        editor.side_condition(between.reads & memory.place(place) == 0)?;
        let store = assign(place.clone(), int(editor.rng.i64(0..3)));
        block.insert(target, store);
        Some(())
    })
}

/// Unsafe: they are not independent.
pub fn reordered(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let both = block.get(at..at + 2).filter(|both| !has_labels(both))?;
        require(!both.iter().any(|stmt| stmt.is_jump() || editor.steps_counter(stmt)))?;
        editor.side_condition(editor.memory.block(&both[..1]).commutes_with(editor.memory.block(&both[1..])))?;
        block.swap(at, at + 1);
        Some(())
    })
}

/// Swaps two stores through pointers. Unsafe: they are not to distinct fields of one struct.
pub fn reordered_fields(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let stores = [block[at].as_assignment()?, block.get(at + 1)?.as_assignment()?];
        let is_private = |expr: &Expr| !editor.memory.is_touched_by(editor.memory.expr(expr));
        require(stores.iter().all(|(place, _)| place.var().is_none()))?;
        let [(first, _), (second, _)] = stores;
        let are_fields = matches!((first.op, second.op), (Op::Field(a, _), Op::Field(b, _)) if a != b);
        let are_apart = are_fields && first.args == second.args && is_private(&first.args[0]);
        let is_inert = |value: &Expr| is_private(value) && editor.memory.expr(value).is_pure();
        editor.side_condition(are_apart && stores.iter().all(|(_, value)| is_inert(value)))?;
        block.swap(at, at + 1);
        Some(())
    })
}

/// Adds code after a call. Unsafe: that call does return.
pub fn after_noreturn(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        require(matches!(block[at], Stmt::Do(Expr { op: Op::External("fail" | "warn", _), .. })))?;
        editor.side_condition(block[at].is_noreturn_call())?;
        let exit = Stmt::Return((editor.function().returns != VOID).then(|| int(1)));
        block.insert(at + 1, if editor.rng.bool() { exit } else { Stmt::Do(Op::External("tick", VOID).of([])) });
        Some(())
    })
}

/// Takes an assignment out of a condition, or an increment out of an argument.
/// Unsafe: the value is used unconverted, or the callee sees the increment at the wrong time.
pub fn split_update(editor: &mut Editor) -> Option<()> {
    editor.at_spot(|editor, block, at, spot| {
        let update = spot.get(&block[at]).clone();
        require(update.op.is_update() && spot.is_value() && !spot.is_guarded && !spot.is_fragile)?;
        require(editor.memory.expr(&update).commutes_with(spot.earlier))?;
        let place = update.args[0].clone();
        let mut rest = block[at].clone();
        let new = match update.op {
            Op::Assign("") if editor.is_safe() => {
                place.var()?;
                spot.replace(&mut rest, place);
                vec![Stmt::Do(update), rest]
            }
            Op::Assign("") => {
                let value = update.args[1].clone();
                require(value.ty() != place.ty())?;
                let var = editor.temporary("raw", value.ty());
                spot.replace(&mut rest, read(var));
                vec![set(var, value), assign(place, read(var)), rest]
            }
            Op::Postfix(_) if matches!(rest, Stmt::Do(_)) => {
                spot.replace(&mut rest, place.clone());
                let is_private = place.var().is_some_and(|var| !editor.memory.holds(var));
                if is_private && !editor.is_safe() {
                    vec![Stmt::Do(update), rest]
                } else {
                    editor.side_condition(is_private)?;
                    vec![rest, Stmt::Do(update)]
                }
            }
            _ => return None,
        };
        block.splice(at..=at, new);
        Some(())
    })
}
