//! Keeps an edited skeleton valid and easy to read.

use katdiff_c::skeleton::{Expr, Function, Part, Stmt, StmtId, Type};
use std::collections::{HashMap, HashSet};

pub fn remove(function: &mut Function, id: StmtId) {
    function[id] = Stmt::Block(Default::default());
}

/// Removes jumps and cases that have lost their target, and labels and variables that nothing uses.
pub fn repair(function: &mut Function) {
    let (mut pending, mut strays) = (vec![(Part::Stmt(function.body), false, false)], Vec::new());
    let (mut labels, mut targets, mut used) = (HashSet::new(), HashSet::new(), HashSet::new());
    while let Some((part, mut in_loop, mut in_switch)) = pending.pop() {
        match part {
            Part::Expr(id) if let Expr::Local(variable) = function[id] => _ = used.insert(variable),
            Part::Expr(_) => {}
            Part::Stmt(id) => match &function[id] {
                Stmt::While(..) | Stmt::Do(..) | Stmt::For(..) => in_loop = true,
                Stmt::Switch(..) => in_switch = true,
                Stmt::Break if !(in_loop || in_switch) => strays.push(id),
                Stmt::Continue if !in_loop => strays.push(id),
                Stmt::Case(..) | Stmt::Default if !in_switch => strays.push(id),
                Stmt::Label(name) => _ = labels.insert(*name),
                Stmt::Goto(name) => _ = targets.insert(*name),
                _ => {}
            },
        }
        pending.extend(function.children(part).into_iter().map(|child| (child, in_loop, in_switch)));
    }
    strays.extend(function.parts().filter_map(|part| {
        match part {
            Part::Stmt(id) => match &function[id] {
                Stmt::Label(name) | Stmt::Goto(name) => !(labels.contains(name) && targets.contains(name)),
                Stmt::Declare(variable, _) => !used.contains(variable),
                _ => false,
            }
            .then_some(id),
            Part::Expr(_) => None,
        }
    }));
    strays.into_iter().for_each(|id| remove(function, id));
    for part in function.parts().collect::<Vec<_>>() {
        if let Part::Stmt(id) = part
            && let Stmt::If(cond, then, Some(otherwise)) = function[id]
            && function.walk(Part::Stmt(otherwise), |_| true).all(|inner| is_block(function, inner))
        {
            function[id] = Stmt::If(cond, then, None);
        }
    }
}

pub fn is_block(function: &Function, part: Part) -> bool {
    matches!(part, Part::Stmt(id) if matches!(function[id], Stmt::Block(_) | Stmt::Sequence(_)))
}

/// Numbers the tests, actions and labels in the order of the text.
pub fn renumber(function: &mut Function) {
    let (mut numbers, mut labels) = (HashMap::new(), HashMap::new());
    for part in function.parts().collect::<Vec<_>>() {
        match part {
            Part::Expr(id) => {
                if let (Some(callee), Expr::Call(_, arguments)) = (function.callee(id), function[id])
                    && let ([argument], true) = (&function[arguments], callee.name != "assert")
                {
                    let (name, mut pending) = (callee.name.clone(), vec![*argument]);
                    while let Some(value) = pending.pop() {
                        match function[value] {
                            Expr::Choose(_, Some(then), otherwise) => pending.extend([otherwise, then]),
                            Expr::Number(old) => {
                                let fresh = numbers.len() as u64 + 1;
                                function[value] = Expr::Number(*numbers.entry((name.clone(), old)).or_insert(fresh));
                                function.set_type(value, Type::INT);
                            }
                            _ => {}
                        }
                    }
                }
            }
            Part::Stmt(id) => {
                if let Stmt::Label(name) | Stmt::Goto(name) = function[id] {
                    let count = labels.len();
                    let fresh = function.add_name(&format!("L{}", labels.entry(name).or_insert(count + 1)));
                    function[id] =
                        if function[id] == Stmt::Label(name) { Stmt::Label(fresh) } else { Stmt::Goto(fresh) };
                }
            }
        }
    }
}
