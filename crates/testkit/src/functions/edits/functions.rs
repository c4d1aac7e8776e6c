//! Edits of static functions. Inlining is extraction with the sides swapped.

use super::editor::{Editor, require};
use crate::functions::effects::{address_taken, bit};
use crate::functions::tree::*;
use crate::functions::types::*;

#[derive(Clone, Copy, PartialEq)]
enum Mistake {
    OutputByValue,
    LossyParameter,
    /// A global is passed by value, although the function may change it before reading it.
    StaleGlobal,
    IgnoredExit,
}

fn substitute(body: &mut Block, var: Var, new: &Expr) {
    rewrite_expressions(body, &mut |expr| {
        if expr.var() == Some(var) {
            *expr = new.clone();
        } else if expr.op == Op::Address && expr.args[0].op == Op::Deref {
            *expr = expr.args[0].args[0].clone();
        }
    });
}

/// Whether the code assigns to the variable by name, or takes its address.
fn may_change(body: &[Stmt], var: Var) -> bool {
    let mut found = address_taken(body) & bit(var) != 0;
    visit_expressions(body, &mut |expr| found |= expr.op.is_update() && expr.args[0].var() == Some(var));
    found
}

/// Makes a static function of the code, and returns the call.
fn outline(editor: &mut Editor, mut body: Block, returns: Type, mut mistake: Option<Mistake>) -> Option<Expr> {
    let (original, mentions) = (body.clone(), Mentions::of(&body));
    let written = editor.memory.block(&body).writes;
    let (mut parameters, mut args) = (Vec::new(), Vec::new());
    let mut vars: Vec<_> = mentions.vars().collect();
    editor.rng.shuffle(&mut vars);
    for var in vars {
        let role = editor.program.role(var);
        let is_changed = may_change(&original, var);
        let is_shared = editor.memory.holds(var);
        let is_parameter = editor.function().parameters.contains(&var);
        let is_own =
            !is_parameter && !is_shared && role != Role::Aggregate && mentions.count(var) == editor.mentions.count(var);
        let mut errs = |kind, fits: bool| mistake.take_if(|wanted| *wanted == kind && fits).is_some();
        let is_plain = role == Role::Plain && !var.ty.is_pointer() && editor.program.name(var) != "length";
        let is_stale = role == Role::Global && var.ty.is_integer() && !is_changed && written & bit(var) != 0;
        let (parameter, arg) = if errs(Mistake::StaleGlobal, is_stale) {
            (editor.temporary("seen", var.ty), read(var))
        } else if role == Role::Global || is_own {
            continue;
        } else if errs(Mistake::OutputByValue, is_plain && is_changed && address_taken(&original) & bit(var) == 0) {
            (editor.temporary("copy", var.ty), read(var))
        } else if is_changed || is_shared {
            require(role != Role::Counter)?;
            (editor.temporary("out", var.ty.pointer()), address(var))
        } else if errs(Mistake::LossyParameter, is_plain && var.ty != BOOL) {
            let ty = editor.lossy(var.ty)?;
            (editor.temporary("arg", ty), read(var))
        } else {
            (var, read(var))
        };
        let usage = if arg.op == Op::Address { Op::Deref.of([read(parameter)]) } else { read(parameter) };
        substitute(&mut body, var, &usage);
        parameters.push(parameter);
        args.push(arg);
    }
    require(mistake.is_none() && parameters.len() <= 7)?;
    let index = editor.program.functions.len();
    editor.program.functions.push(Function { name: format!("part{index}"), returns, parameters, body });
    Some(Expr { op: Op::Static(index, returns), args })
}

/// Runs the attempt, and takes back the variables that it made if it fails.
fn tentatively<T>(editor: &mut Editor, attempt: impl FnOnce(&mut Editor) -> Option<T>) -> Option<T> {
    let count = editor.program.variables.len();
    let result = attempt(editor);
    if result.is_none() {
        editor.program.variables.truncate(count);
    }
    result
}

/// Functions are printed last to first, so a new one cannot call an older one.
fn can_move(code: &[Stmt]) -> bool {
    let mut calls_static = false;
    visit_expressions(code, &mut |expr| calls_static |= matches!(expr.op, Op::Static(..)));
    !calls_static && !has_labels(code)
}

fn extract_range(editor: &mut Editor, extract: impl Fn(&mut Editor, Block) -> Option<Block>) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let end = block.len().min(at + editor.rng.usize(1..5));
        require(can_move(&block[at..end]))?;
        let call = tentatively(editor, |editor| extract(editor, block[at..end].to_vec()))?;
        block.splice(at..end, call);
        Some(())
    })
}

fn pick_mistake(editor: &mut Editor, choices: &[Mistake]) -> Option<Mistake> {
    editor.mistake(choices.len() as u32).map(|index| choices[index as usize])
}

pub fn extract_statements(editor: &mut Editor) -> Option<()> {
    let mistake = pick_mistake(editor, &[Mistake::OutputByValue, Mistake::LossyParameter, Mistake::StaleGlobal]);
    extract_range(editor, |editor, code| {
        require(exits(&code).is_empty())?;
        Some(vec![Stmt::Do(outline(editor, code, VOID, mistake)?)])
    })
}

/// Each way out of the code becomes an early return of a status, which the caller acts on.
pub fn extract_with_exits(editor: &mut Editor) -> Option<()> {
    let mistake = pick_mistake(editor, &[Mistake::IgnoredExit, Mistake::IgnoredExit, Mistake::OutputByValue]);
    extract_range(editor, |editor, mut code| {
        let returns = editor.function().returns;
        if let (Some(Stmt::Return(Some(_))), true) = (code.last(), mistake != Some(Mistake::IgnoredExit)) {
            require(code.len() > 1 && exits(&code).iter().all(|exit| matches!(exit, Stmt::Return(_))))?;
            return Some(vec![Stmt::Return(Some(outline(editor, code, returns, mistake)?))]);
        }
        require(!code.iter().any(Stmt::is_jump))?;
        let (status, result) = (editor.temporary("status", INT), editor.temporary("result", returns));
        let (mut ways, mut block) = (Vec::new(), Vec::new());
        replace_exits(&mut code, &mut |exit| {
            let (mut leave, way) = match exit {
                Stmt::Return(Some(value)) => (vec![set(result, value.clone())], Stmt::Return(Some(read(result)))),
                _ => (Vec::new(), exit.clone()),
            };
            if !ways.contains(&way) {
                block.extend((!leave.is_empty()).then(|| set(result, int(0))));
                ways.push(way.clone());
            }
            leave.push(Stmt::Return(Some(int(ways.iter().position(|known| *known == way)? as i64 + 1))));
            Some(leave)
        });
        require(!ways.is_empty())?;
        code.push(Stmt::Return(Some(int(0))));
        if mistake == Some(Mistake::IgnoredExit) {
            ways.pop();
        }
        block.push(set(status, outline(editor, code, INT, mistake.filter(|&kind| kind != Mistake::IgnoredExit))?));
        block.extend((1..).zip(ways).map(|(code, way)| when(binary(read(status), "==", int(code)), vec![way])));
        Some(block)
    })
}

/// Unsafe: the result or a parameter has a lossy type.
pub fn extract_expression(editor: &mut Editor) -> Option<()> {
    editor.replace_expression(|editor, expr, spot| {
        require(spot.is_value() && expr.args.len() > 1 && !expr.ty().is_pointer() && spot.earlier.is_pure())?;
        require(editor.memory.expr(expr).is_pure())?;
        let (returns, mistake) = match editor.mistake(2) {
            None => (expr.ty(), None),
            Some(0) if !expr.is_truth() => (editor.lossy(expr.ty())?, None),
            Some(_) => (expr.ty(), Some(Mistake::LossyParameter)),
        };
        let body = match &expr.args[..] {
            [test, first, second] if editor.is_safe() => {
                let leave = |value: &Expr| Stmt::Return(Some(value.clone()));
                vec![when(test.clone(), vec![leave(first)]), leave(second)]
            }
            _ => vec![Stmt::Return(Some(expr.clone()))],
        };
        tentatively(editor, |editor| outline(editor, body, returns, mistake))
    })
}

/// Renames a static function and swaps two of its parameters. Unsafe: the caller keeps the old order.
pub fn rename(editor: &mut Editor) -> Option<()> {
    let index = editor.rng.choice(1..editor.program.functions.len())?;
    let program = &editor.program;
    let parameters = &program.functions[index].parameters;
    let is_plain = |var: Var| program.role(var) == Role::Plain && program.name(var) != "length";
    let may_confuse = |a: Var, b: Var| is_plain(a) && is_plain(b) && a.ty.is_integer() && b.ty.is_integer();
    let is_safe = editor.is_safe();
    let places = (0..parameters.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
    let places: Vec<_> = places.filter(|&(a, b)| is_safe || may_confuse(parameters[a], parameters[b])).collect();
    let swap = editor.rng.choice(places);
    require(is_safe || swap.is_some())?;
    editor.program.functions[index].name += "_new";
    let Some((first, second)) = swap else { return Some(()) };
    editor.program.functions[index].parameters.swap(first, second);
    for function in &mut editor.program.functions {
        rewrite_expressions(&mut function.body, &mut |expr| {
            if is_safe && matches!(expr.op, Op::Static(callee, _) if callee == index) {
                expr.args.swap(first, second);
            }
        });
    }
    Some(())
}
