//! Edits of `if`, `switch` and `?:`.

use super::editor::{Editor, require};
use super::spellings::opposite;
use crate::functions::tree::*;
use crate::functions::types::*;

/// Unsafe: the arms are converted to a common type on the way.
pub fn ternary(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let (test, then, otherwise) = stmt.as_if()?;
        let ([then], [otherwise]) = (&then[..], &otherwise[..]) else { return None };
        let ((place, first), (other_place, second)) = (then.as_assignment()?, otherwise.as_assignment()?);
        require(place == other_place && !editor.steps_counter(then))?;
        let choice = Op::Choose.of([test, first.clone(), second.clone()]);
        let is_pure = |expr| editor.memory.expr(expr).is_pure();
        // C does not say whether a place or its new value is evaluated first.
        require(is_pure(&choice) || place.var().is_some() && is_pure(&choice.args[0]))?;
        let (target, common) = (place.ty(), choice.ty());
        let truncates = target.is_integer() && target != BOOL && target.bytes() <= common.bytes();
        let keeps = |arm: &Expr| arm.ty().promoted() == common || common == LONG;
        editor.side_condition(truncates || keeps(first) && keeps(second))?;
        Some(vec![assign(place.clone(), choice)])
    })
}

/// Unsafe: a `break` now leaves the loop, a case no longer falls through, or a range is too wide.
pub fn switch_to_comparisons(editor: &mut Editor) -> Option<()> {
    let mistake = editor.mistake(3);
    editor.replace_statement(|editor, stmt| {
        let Stmt::Switch(selector, cases) = stmt else { return None };
        let mut block = Vec::new();
        let mut selector = selector.clone();
        if !editor.memory.expr(&selector).is_pure() || editor.rng.bool() {
            let var = editor.temporary("selector", selector.ty());
            block.push(set(var, std::mem::replace(&mut selector, read(var))));
        }
        let (mut chain, mut following, mut is_faithful) = (Vec::new(), Vec::new(), true);
        for Case { values, body } in cases.iter().rev() {
            let mut arm = body.clone();
            if arm.pop_if(|last| *last == Stmt::Break).is_none() && !following.is_empty() {
                is_faithful &= mistake != Some(0);
                arm.extend(following.into_iter().filter(|_| mistake != Some(0)));
            }
            is_faithful &= !exits(&arm).contains(&Stmt::Break);
            following = arm.clone();
            let compare = |operator, value| binary(selector.clone(), operator, int(value));
            let test = match values[..] {
                [_, high] if mistake == Some(1) => {
                    is_faithful = false;
                    Some(compare("<=", high))
                }
                [low, high] if low >= 0 && editor.rng.bool() => {
                    Some(binary(compare(">=", low), "&&", compare("<=", high)))
                }
                _ => values.iter().map(|&value| compare("==", value)).reduce(|all, test| binary(all, "||", test)),
            };
            chain = if let Some(test) = test { vec![Stmt::If(test, arm, chain)] } else { arm };
        }
        editor.side_condition(is_faithful)?;
        Some([block, chain].concat())
    })
}

/// Unsafe: the outcome may have changed since the first test.
pub fn repeated_test(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let (test, mut first, otherwise) = stmt.as_if().filter(|_| !has_labels(std::slice::from_ref(stmt)))?;
        let effects = editor.memory.expr(&test);
        let form = editor.rng.u32(..3);
        let second = match form {
            0 if !otherwise.is_empty() => Vec::new(),
            1 | 2 if first.len() > 1 => first.split_off(editor.rng.usize(1..first.len())),
            _ => return None,
        };
        editor.side_condition(effects.is_pure() && editor.memory.block(&first).writes & effects.reads == 0)?;
        Some(match form {
            0 => vec![when(test.clone(), first), when(not(test), otherwise)],
            1 => vec![when(test.clone(), first), Stmt::If(test, second, otherwise)],
            _ => vec![Stmt::If(test.clone(), [first, vec![when(test, second)]].concat(), otherwise)],
        })
    })
}

/// Unsafe: the opposite comparison is not the negation, because of NaN.
pub fn swapped_branches(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let (test, then, otherwise) = stmt.as_if().filter(|(_, _, otherwise)| !otherwise.is_empty())?;
        let (negation, is_exact) = opposite(&test).unwrap_or((not(test), true));
        editor.side_condition(is_exact)?;
        Some(vec![Stmt::If(negation, otherwise, then)])
    })
}

/// Splits `&&` or `||` into two `if`s. Unsafe: one path misses the `else`, or takes the branch twice.
pub fn nested_tests(editor: &mut Editor) -> Option<()> {
    editor.replace_statement(|editor, stmt| {
        let (test, then, otherwise) = stmt.as_if()?;
        let (first, operator, second) = test.as_binary()?;
        let inner = Stmt::If(second, then.clone(), otherwise.clone());
        match operator {
            "&&" if editor.is_safe() => Some(vec![Stmt::If(first, vec![inner], otherwise)]),
            "&&" if !otherwise.is_empty() => Some(vec![when(first, vec![inner])]),
            "||" if editor.is_safe() == leaves(&then) => Some(vec![when(first, then), inner]),
            "||" if editor.is_safe() => Some(vec![Stmt::If(first, then, vec![inner])]),
            _ => None,
        }
    })
}

fn leaves(block: &[Stmt]) -> bool {
    block.last().is_some_and(|last| last.is_jump() || last.is_noreturn_call())
}

/// What follows an `if` becomes its `else`. Unsafe: the first branch does not always leave.
pub fn else_after_exit(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let (test, then, _) = block[at].as_if().filter(|(_, _, otherwise)| otherwise.is_empty())?;
        let end = block.len().min(at + editor.rng.usize(2..6));
        let rest = block[at + 1..end].to_vec();
        require(!rest.is_empty() && !has_labels(&rest))?;
        editor.side_condition(leaves(&then))?;
        block.splice(at..end, [Stmt::If(test, then, rest)]);
        Some(())
    })
}

/// Copies a neighbour of an `if` into both branches. Unsafe: it passes a test that it affects.
pub fn into_branches(editor: &mut Editor) -> Option<()> {
    editor.at_statement(|editor, block, at| {
        let [first, second] = block.get(at..at + 2)? else { return None };
        let is_simple = |stmt: &Stmt| matches!(stmt, Stmt::Do(_) | Stmt::Return(_)) && !editor.steps_counter(stmt);
        let around = |branch: &Block, before: &[Stmt], after: &[Stmt]| [before, branch, after].concat();
        let (test, then, otherwise, before, after) = match (first, second) {
            (Stmt::If(test, then, otherwise), _) if is_simple(second) && editor.is_safe() => {
                (test, then, otherwise, &[][..], &block[at + 1..at + 2])
            }
            (_, Stmt::If(test, then, otherwise)) if is_simple(first) => {
                editor.side_condition(editor.memory.block(&block[at..=at]).commutes_with(editor.memory.expr(test)))?;
                (test, then, otherwise, &block[at..=at], &[][..])
            }
            _ => return None,
        };
        let new = Stmt::If(test.clone(), around(then, before, after), around(otherwise, before, after));
        block.splice(at..at + 2, [new]);
        Some(())
    })
}
