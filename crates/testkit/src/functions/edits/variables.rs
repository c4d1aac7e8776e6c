//! Edits that change which values have names, and where those are declared.

use super::editor::{Editor, Spot, require};
use crate::functions::effects::{Effects, bit};
use crate::functions::tree::*;
use crate::functions::types::*;

/// Unsafe: two parameters trade places.
pub fn rename(editor: &mut Editor) -> Option<()> {
    if !editor.is_safe() {
        // The length must stay small, and most pointers valid.
        let may_swap = |var: &Var| ["a", "b", "p", "q", "maybe"].contains(&editor.program.name(*var));
        let parameters = &editor.program.functions[0].parameters;
        let places: Vec<_> = (0..parameters.len()).filter(|&at| may_swap(&parameters[at])).collect();
        let first = *editor.rng.choice(&places)?;
        let second = *places.iter().find(|&&at| at != first && parameters[at].ty == parameters[first].ty)?;
        editor.program.functions[0].parameters.swap(first, second);
        return Some(());
    }
    let mut locals: Vec<_> = editor.mentions.vars().filter(|&var| editor.program.role(var) != Role::Global).collect();
    editor.rng.shuffle(&mut locals);
    let names: Vec<_> = locals.iter().map(|&var| editor.program.name(var).to_owned()).collect();
    // Names that are passed round would mislead a checker that matches variables by name.
    let reuses_names = editor.rng.bool();
    for (at, var) in locals.iter().enumerate() {
        let name = if reuses_names { names[(at + 1) % names.len()].clone() } else { format!("{}_new", names[at]) };
        editor.program.variables[var.id].name = name;
    }
    Some(())
}

/// The effects of an expression that is worth a name and is evaluated at most once by its statement.
fn nameable(editor: &Editor, stmt: &Stmt, spot: &Spot) -> Option<Effects> {
    let expr = spot.get(stmt);
    require(spot.is_value() && !matches!(stmt, Stmt::Loop(_)) && (editor.is_safe() || !spot.is_fragile))?;
    require(!expr.args.is_empty() || expr.ty() != NODE && !matches!(expr.op, Op::Null(_)))?;
    require(expr.constant().is_none() && expr.var().is_none_or(|var| editor.memory.holds(var)))?;
    Some(editor.memory.expr(expr))
}

fn can_precede_statement(spot: &Spot, effects: Effects) -> bool {
    effects.commutes_with(spot.earlier) && (!spot.is_guarded || effects.is_speculable())
}

fn name_it(editor: &mut Editor, stmt: &mut Stmt, spot: &Spot, ty: Type) -> Stmt {
    let var = editor.temporary("t", ty);
    set(var, spot.replace(stmt, read(var)))
}

/// Unsafe: the temporary is narrower or has the other sign.
pub fn temporary(editor: &mut Editor) -> Option<()> {
    typed_temporary(editor, |effects| effects.is_pure())
}

/// Unsafe: likewise.
pub fn temporary_for_call(editor: &mut Editor) -> Option<()> {
    typed_temporary(editor, |effects| !effects.is_pure())
}

fn typed_temporary(editor: &mut Editor, is_wanted: fn(Effects) -> bool) -> Option<()> {
    editor.at_spot(|editor, block, at, spot| {
        let effects = nameable(editor, &block[at], spot)?;
        require(is_wanted(effects) && can_precede_statement(spot, effects))?;
        let expr = spot.get(&block[at]);
        require(editor.is_safe() || !expr.is_truth())?;
        let ty = match expr.ty() {
            ty if !editor.is_safe() => editor.lossy(ty)?,
            ty if editor.rng.bool() => ty.promoted(),
            ty => ty,
        };
        let definition = name_it(editor, &mut block[at], spot, ty);
        block.insert(at, definition);
        Some(())
    })
}

/// Unsafe: the value is taken before a store or a call that may change it.
pub fn early_evaluation(editor: &mut Editor) -> Option<()> {
    editor.at_spot(|editor, block, at, spot| {
        let effects = nameable(editor, &block[at], spot)?;
        require(effects.is_pure() && can_precede_statement(spot, effects))?;
        let target = at.checked_sub(editor.rng.usize(1..4))?;
        let passed = editor.memory.block(&block[target..at]);
        require(!has_labels(&block[target..at]) && (editor.is_safe() || !editor.reads_counter(effects)))?;
        editor.side_condition(effects.commutes_with(passed))?;
        let ty = spot.get(&block[at]).ty();
        let definition = name_it(editor, &mut block[at], spot, ty);
        block.insert(target, definition);
        Some(())
    })
}

/// Evaluates something before the test that it stood under. Unsafe: it needs that test not to fault, or it is a call.
pub fn out_of_guard(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let mut stmt = block[at].clone();
        let (inner, guard) = match &mut stmt {
            Stmt::If(test, then, _) if editor.rng.bool() => (then.first_mut()?, Some(editor.memory.expr(test))),
            stmt => (stmt, None),
        };
        let spot = editor.spots(inner).into_iter().find(|spot| {
            let Some(effects) = nameable(editor, inner, spot).filter(|_| guard.is_some() || spot.is_guarded) else {
                return false;
            };
            let is_safe = effects.is_speculable() && effects.commutes_with(spot.earlier.and(guard.unwrap_or_default()));
            is_safe == editor.is_safe() && (is_safe || !effects.is_pure() || needs_guard(editor, spot.get(inner)))
        })?;
        let ty = spot.get(inner).ty();
        let definition = name_it(editor, inner, &spot, ty);
        block.splice(at..=at, [definition, stmt]);
        Some(())
    })
}

/// Whether the harness has inputs on which it faults.
fn needs_guard(editor: &Editor, expr: &Expr) -> bool {
    match expr.op {
        Op::Binary("/" | "%") => expr.args[1].constant().is_none(),
        Op::Deref | Op::Field(..) => match expr.args[0].op {
            Op::Var(var) => ["maybe", "other"].contains(&editor.program.name(var)),
            op => matches!(op, Op::Field(..)),
        },
        _ => false,
    }
}

/// Uses the value that was assigned instead of reading it back.
/// Unsafe: something changed in between, or the assignment's conversion is forgotten.
pub fn forwarded_value(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let (place, value) = block[at].as_assignment().map(|(place, value)| (place.clone(), value.clone()))?;
        let memory = editor.memory;
        let (place_effects, value_effects) = (memory.expr(&place), memory.expr(&value));
        require(value_effects.is_pure() && !editor.steps_counter(&block[at]))?;
        let user = (at + 1..block.len().min(at + 4)).find(|&user| {
            let mut reads_back = false;
            block[user].heads().for_each(|head| head.visit(&mut |part| reads_back |= *part == place));
            reads_back && !matches!(block[user], Stmt::Loop(_))
        })?;
        let spots = editor.spots(&block[user]);
        let spot = spots.iter().find(|spot| spot.is_value() && !spot.is_fragile && *spot.get(&block[user]) == place)?;
        require(spot.earlier.is_pure() && !has_labels(&block[at..user]))?;
        let changed = memory.block(&block[at + 1..user]).writes;
        let operands = place.args.iter().fold(value_effects, |all, arg| all.and(memory.expr(arg)));
        let is_stable =
            changed & (place_effects.reads | operands.reads) == 0 && memory.place(&place) & operands.reads == 0;
        let converts = place.ty() != value.ty();
        let skips_cast = converts && place.ty().is_integer() && !editor.is_safe() && editor.rng.bool();
        let is_bit_field = matches!(place.op, Op::Field("mode" | "bias" | "ready", _));
        editor.side_condition(is_stable && !skips_cast && !is_bit_field)?;
        spot.replace(&mut block[user], if converts && !skips_cast { Op::Cast(place.ty()).of([value]) } else { value });
        let is_now_unused = |var| editor.program.role(var) == Role::Plain && editor.mentions.count(var) == 2;
        if place.var().is_some_and(is_now_unused) && !value_effects.may_fault {
            block.remove(at);
        }
        Some(())
    })
}

/// Unsafe: the variable has a lossy type, or one path goes on after setting it.
pub fn result_variable(editor: &mut Editor) -> Option<()> {
    let mistake = editor.mistake(2);
    let returns = editor.function().returns;
    require(returns != VOID)?;
    let ty = if mistake == Some(0) { editor.lossy(returns)? } else { returns };
    let (result, end) = (editor.temporary("result", ty), editor.program.label());
    let mut forgets_jump = mistake == Some(1);
    let body = &mut editor.function().body;
    replace_exits(body, &mut |exit| {
        let Stmt::Return(Some(value)) = exit else { return None };
        let jump = (!std::mem::take(&mut forgets_jump)).then_some(Stmt::Goto(end));
        Some([set(result, value.clone())].into_iter().chain(jump).collect())
    });
    body.pop_if(|last| *last == Stmt::Goto(end));
    if exits(body).contains(&Stmt::Goto(end)) {
        body.push(Stmt::Label(end));
    } else {
        require(mistake != Some(1))?;
    }
    body.push(Stmt::Return(Some(read(result))));
    Some(())
}

/// Unsafe: a variable that carries a value round a loop is declared, and so reset, inside it.
pub fn narrowed_scope(editor: &mut Editor) -> Option<()> {
    if editor.is_safe() {
        editor.mentions.vars().for_each(|var| editor.program.variables[var.id].is_declared_late = true);
        return Some(());
    }
    editor.replace_statement(|editor, stmt| {
        let mut it = stmt.as_loop()?;
        let written = editor.memory.block(&it.body).writes;
        let is_carried = |&var: &Var| {
            let is_private = editor.program.role(var) == Role::Plain && !editor.memory.holds(var);
            is_private && var.ty.is_integer() && written & bit(var) != 0
        };
        let outer = Mentions::of(&it.body).vars().find(is_carried)?;
        let inner = editor.program.fresh("inner", outer.ty, Role::Plain);
        editor.program.variables[inner.id].is_declared_late = true;
        rewrite_expressions(&mut it.body, &mut |expr| {
            if expr.var() == Some(outer) {
                *expr = read(inner);
            }
        });
        it.body.insert(0, set(inner, read(outer)));
        Some(vec![Stmt::Loop(it)])
    })
}
