//! Other forms of one loop.

use super::editor::{Editor, require};
use crate::functions::tree::*;
use crate::functions::types::INT;

/// Turns each `break` or `continue` into a jump, and returns its label if there was any.
fn jump_instead(editor: &mut Editor, body: &mut Block, jump: &Stmt) -> Block {
    if !exits(body).contains(jump) {
        return Vec::new();
    }
    let label = editor.program.label();
    replace_exits(body, &mut |exit| (exit == jump).then(|| vec![Stmt::Goto(label)]));
    vec![Stmt::Label(label)]
}

fn step(it: &Loop) -> Block {
    it.step.iter().cloned().map(Stmt::Do).collect()
}

/// The body and then the step, with no `continue`.
fn iteration(editor: &mut Editor, it: &Loop) -> Block {
    let mut body = it.body.clone();
    let end = jump_instead(editor, &mut body, &Stmt::Continue);
    [body, end, step(it)].concat()
}

/// Unsafe: a `continue` skips the step, or the step comes first.
pub fn for_to_while(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let it = stmt.as_loop().filter(|it| it.step.is_some())?;
        // The harness ends a run after so many calls, so such a loop cannot hang.
        let mut always_calls = false;
        if let Some(Stmt::Do(first)) = it.body.first() {
            first.visit(&mut |part| always_calls |= matches!(part.op, Op::External(..)));
        }
        let body = if editor.is_safe() {
            iteration(editor, &it)
        } else if always_calls && exits(&it.body).contains(&Stmt::Continue) {
            [it.body.clone(), step(&it)].concat()
        } else {
            [step(&it), it.body.clone()].concat()
        };
        Some(vec![Stmt::Loop(Loop { step: None, body, ..it })])
    })
}

/// Unsafe: a `continue` becomes a jump to the end, or the first test is skipped.
pub fn goto_loop(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let mut it = stmt.as_loop()?;
        let mut tests_first = it.tests_first;
        if !editor.is_safe() && exits(&it.body).contains(&Stmt::Continue) {
            replace_exits(&mut it.body, &mut |exit| (*exit == Stmt::Continue).then(|| vec![Stmt::Break]));
        } else if !editor.is_safe() {
            require(std::mem::take(&mut tests_first))?;
        }
        let mut body = iteration(editor, &it);
        let end = jump_instead(editor, &mut body, &Stmt::Break);
        let [top, other] = [editor.program.label(), editor.program.label()];
        let again = when(it.test.clone(), vec![Stmt::Goto(top)]);
        let (before, after) = if !tests_first {
            (vec![Stmt::Label(top)], vec![again])
        } else if editor.rng.bool() {
            (vec![Stmt::Goto(other), Stmt::Label(top)], vec![Stmt::Label(other), again])
        } else {
            let leave = when(not(it.test), vec![Stmt::Goto(other)]);
            (vec![Stmt::Label(top), leave], vec![Stmt::Goto(top), Stmt::Label(other)])
        };
        Some([before, body, after, end].concat())
    })
}

/// Unsafe: the test comes after the first statement of the body.
pub fn test_to_break(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let mut it = stmt.as_loop().filter(|it| it.tests_first)?;
        require(editor.is_safe() || matches!(it.body.first(), Some(Stmt::Do(_))))?;
        let test = std::mem::replace(&mut it.test, int(1));
        it.body.insert(usize::from(!editor.is_safe()), when(not(test), vec![Stmt::Break]));
        Some(vec![Stmt::Loop(it)])
    })
}

/// Unsafe: nothing guards the first iteration.
pub fn rotated(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let it = stmt.as_loop().filter(|it| it.tests_first)?;
        let body = if it.step.is_some() { iteration(editor, &it) } else { it.body };
        let rotated = vec![Stmt::Loop(Loop { tests_first: false, test: it.test.clone(), step: None, body })];
        Some(if editor.is_safe() { vec![when(it.test, rotated)] } else { rotated })
    })
}

/// Unsafe: the peeled iteration lacks its test or its step, or its `break` does not skip the others.
pub fn peeled(editor: &mut Editor) -> Option<()> {
    let mistake = editor.mistake(3);
    editor.replace_statement(|editor, stmt| {
        let it = stmt.as_loop().filter(|it| !has_labels(&it.body))?;
        let mut first = iteration(editor, &it);
        let end = jump_instead(editor, &mut first, &Stmt::Break);
        let rest = vec![Stmt::Loop(Loop { tests_first: true, ..it.clone() })];
        let is_guarded = it.tests_first && mistake != Some(0);
        match mistake {
            Some(0) => require(it.tests_first)?,
            Some(1) => drop(first.pop_if(|_| it.step.is_some())?),
            Some(_) => require(!end.is_empty())?,
            None => {}
        }
        let block = if mistake == Some(2) { [first, end, rest] } else { [first, rest, end] }.concat();
        Some(if is_guarded { vec![when(it.test, block)] } else { block })
    })
}

/// Sets a flag where the block said `break`, and puts what follows under a test of the flag.
fn raise_flag(block: &mut Block, flag: Var, skips_rest: bool) {
    let Some(at) = (0..block.len()).find(|&at| exits(&block[at..=at]).contains(&Stmt::Break)) else { return };
    let mut rest = block.split_off(at + 1);
    raise_flag(&mut rest, flag, skips_rest);
    match &mut block[at] {
        stmt @ Stmt::Break => *stmt = set(flag, int(1)),
        stmt => stmt.blocks_mut().into_iter().for_each(|inner| raise_flag(inner, flag, skips_rest)),
    }
    if skips_rest && !rest.is_empty() {
        rest = vec![when(not(read(flag)), rest)];
    }
    block.extend(rest);
}

/// Unsafe: after the flag is set, the rest of the body runs, or a step or a test whose effects show.
pub fn flag_for_break(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let mut it =
            block[at].as_loop().filter(|it| exits(&it.body).contains(&Stmt::Break) && !has_labels(&it.body))?;
        let counter = at.checked_sub(1).and_then(|start| block[start].assigned_var());
        let is_local = |var| Mentions::of(&block[at - 1..=at]).count(var) == editor.mentions.count(var);
        let is_step_unseen = it.step.as_ref().is_none_or(|step| {
            !editor.memory.expr(step).may_fault && counter.is_some_and(|var| step.args[0] == read(var) && is_local(var))
        });
        let flag_comes_first = editor.rng.bool();
        let skips_rest = editor.is_safe() || editor.rng.bool();
        let is_test_unseen = flag_comes_first || editor.memory.expr(&it.test).is_speculable();
        editor.side_condition(is_step_unseen && is_test_unseen && skips_rest)?;
        let flag = editor.temporary("done", INT);
        raise_flag(&mut it.body, flag, skips_rest);
        let running = not(read(flag));
        it.test = if flag_comes_first { binary(running, "&&", it.test) } else { binary(it.test, "&&", running) };
        block[at] = Stmt::Loop(it);
        block.insert(at - usize::from(counter.is_some()), set(flag, int(0)));
        Some(())
    })
}

/// Computes a value once, before the loop. Unsafe: the loop may change it.
pub fn out_of_loop(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let written = editor.memory.block(&[Stmt::Loop(stmt.as_loop()?)]).writes;
        let mut new = stmt.clone();
        let user = match &mut new {
            Stmt::Loop(it) if editor.rng.u32(..4) > 0 => editor.rng.choice(&mut it.body)?,
            head => head,
        };
        let spot = editor.spots(user).into_iter().find(|spot| {
            let expr = spot.get(user);
            let effects = editor.memory.expr(expr);
            let is_worth_it = !expr.args.is_empty() || expr.var().is_some_and(|var| editor.memory.holds(var));
            let may_move =
                spot.is_value() && expr.ty().is_integer() && effects.is_pure() && !editor.reads_counter(effects);
            let is_invariant = effects.reads & written == 0;
            is_worth_it && may_move && if editor.is_safe() { is_invariant && !effects.may_fault } else { !is_invariant }
        })?;
        let var = editor.temporary("fixed", spot.get(user).ty());
        let definition = set(var, spot.replace(user, read(var)));
        Some(vec![definition, new])
    })
}
