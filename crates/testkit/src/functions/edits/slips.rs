//! Small mistakes that belong to no refactoring.

use super::editor::{Editor, require};
use crate::functions::effects::{address_taken, bit};
use crate::functions::tree::*;
use crate::functions::types::*;

pub fn off_by_one(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|_, expr, _| {
        let (left, operator, right) = expr.as_binary()?;
        match (operator, right.op) {
            ("<", _) => Some(binary(left, "<=", right)),
            ("<=", _) => Some(binary(left, "<", right)),
            (">", _) => Some(binary(left, ">=", right)),
            (">=", _) => Some(binary(left, ">", right)),
            ("+" | "-" | "==" | "!=" | "&", Op::Integer(value, ty)) => {
                Some(binary(left, operator, Op::Integer(value + 1, ty).of([])))
            }
            _ => None,
        }
    })
}

/// The arrays have room for one more iteration.
pub fn loop_off_by_one(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let counter = block[at].assigned_var().filter(|_| editor.steps_counter(&block[at]))?;
        let Stmt::Loop(it) = block.get_mut(at + 1)? else { return None };
        require(it.test.op == Op::Binary("<"))?;
        if editor.rng.bool() {
            it.test.op = Op::Binary("<=");
        } else {
            block[at] = set(counter, int(1));
        }
        Some(())
    })
}

pub fn wrong_operator(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, _| {
        let op = match expr.op {
            Op::Binary("|") => Op::Binary("^"),
            Op::Binary("^") => Op::Binary("+"),
            Op::Binary("&&") => Op::Binary("||"),
            Op::Binary("&") => Op::Binary("&&"),
            Op::Assign("|") => Op::Assign("+"),
            Op::Assign("^") => Op::Assign("|"),
            Op::Unary("~") => Op::Unary("-"),
            Op::External("put_long", ty) => Op::External("put", ty),
            _ => return None,
        };
        require(expr.args.iter().all(|arg| editor.memory.expr(arg).is_pure()))?;
        Some(Expr { op, args: expr.args.clone() })
    })
}

pub fn wrong_variable(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, spot| {
        let var = expr.var().filter(|_| spot.is_value() && spot.earlier.is_pure())?;
        // Other pointers may be arrays.
        require(!var.ty.is_pointer() || ["p", "q"].contains(&editor.program.name(var)))?;
        let fits = |other: &Var| *other != var && other.ty == var.ty && !editor.memory.holds(*other);
        let is_stable = |other: &Var| !other.ty.is_pointer() || ["p", "q"].contains(&editor.program.name(*other));
        let others: Vec<_> = editor.mentions.vars().filter(fits).filter(is_stable).collect();
        editor.rng.choice(others).map(read)
    })
}

pub fn wrong_field(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|_, expr, _| {
        let op = match expr.op {
            Op::Field("mode", _) => Op::Field("bias", INT),
            Op::Field("bias", _) => Op::Field("ready", INT),
            Op::Field("ready", _) => Op::Field("mode", INT),
            Op::Field("depth", _) => Op::Field("tag", UCHAR),
            _ => return None,
        };
        Some(Expr { op, args: expr.args.clone() })
    })
}

pub fn wrong_jump(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| match stmt {
        Stmt::Break if editor.rng.bool() => Some(vec![Stmt::Continue]),
        Stmt::Break | Stmt::Goto(_) => Some(Vec::new()),
        Stmt::Continue => Some(vec![Stmt::Break]),
        _ => None,
    })
}

pub fn dropped_cast(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|_, expr, _| {
        matches!(expr.op, Op::Cast(ty) if ty != expr.args[0].ty()).then(|| expr.args[0].clone())
    })
}

pub fn dropped_guard(editor: &mut Editor) -> Option<()> {
    editor
        .replace_expression(|_, expr, _| matches!(expr.op, Op::Binary("&&") | Op::Choose).then(|| expr.args[1].clone()))
}

pub fn dropped_statement(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let is_update = matches!(stmt, Stmt::Do(expr) if expr.op.is_update());
        (is_update && !editor.steps_counter(stmt)).then(Vec::new)
    })
}

/// Calls again where the result had been saved.
pub fn repeated_call(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|_, stmt| {
        let (_, value) = stmt.as_assignment()?;
        matches!(value.op, Op::External(..)).then(|| vec![Stmt::Do(value.clone()), stmt.clone()])
    })
}

pub fn retyped_local(editor: &mut Editor) -> Option<()> {
    let parameters = editor.function().parameters.clone();
    let is_local = |var: &Var| editor.program.role(*var) == Role::Plain && !parameters.contains(var);
    let locals: Vec<_> = editor.mentions.vars().filter(is_local).filter(|&var| !editor.memory.holds(var)).collect();
    let old = editor.rng.choice(locals)?;
    let ty = editor.lossy(old.ty)?;
    let new = editor.temporary("v", ty);
    rewrite_expressions(&mut editor.function().body, &mut |expr| {
        if expr.var() == Some(old) {
            *expr = read(new);
        }
    });
    Some(())
}

/// A parameter is renamed to the name of a global that the function uses.
pub fn hidden_global(editor: &mut Editor) -> Option<()> {
    let parameter = editor.function().parameters.clone().into_iter().find(|&var| editor.program.name(var) == "a")?;
    let taken = address_taken(&editor.function().body);
    let is_hideable = |&var: &Var| editor.program.role(var) == Role::Global && var.ty == INT && taken & bit(var) == 0;
    let global = editor.mentions.vars().find(is_hideable)?;
    // Static functions share the parameter's name, and would have the global hidden too.
    require(editor.program.functions.len() == 1)?;
    editor.program.variables[parameter.id].name = editor.program.name(global).to_owned();
    rewrite_expressions(&mut editor.function().body, &mut |expr| {
        if expr.var() == Some(global) {
            *expr = read(parameter);
        }
    });
    Some(())
}
