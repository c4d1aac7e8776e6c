//! Cuts a function down to what lies near the place where a witness parts.
//!
//! Most faults are local, so one of these few small candidates usually fails too. That spares the tests of large
//! candidates, which take most of the time.

use super::tidy::{is_block, remove, repair};
use katdiff_c::skeleton::{Expr, Function, Part, Stmt, StmtId, Tree};
use katdiff_core::{Event, Side, Witness};
use std::collections::{HashMap, VecDeque};

const RADII: [usize; 5] = [1, 2, 3, 5, 8];

/// The statements that are no blocks, in the order of the text, each with the one around it.
fn statements(function: &Function) -> Vec<(StmtId, Option<StmtId>)> {
    let (mut found, mut pending) = (Vec::new(), vec![(Part::Stmt(function.body), None)]);
    while let Some((part, mut around)) = pending.pop() {
        if let (Part::Stmt(id), false) = (part, is_block(function, part)) {
            found.push((id, around.replace(id)));
        }
        pending.extend(function.children(part).into_iter().rev().map(|child| (child, around)));
    }
    found
}

/// The expressions of a statement, without those of the statements in it.
fn own_expressions(function: &Function, id: StmtId) -> impl Iterator<Item = Expr> {
    let parts = function.walk(Part::Stmt(id), |part| matches!(part, Part::Expr(_)));
    parts.filter_map(|part| if let Part::Expr(id) = part { Some(function[id]) } else { None })
}

/// Whether the source passes it in the step where the sides part, or either side acts there.
fn is_at_parting(function: &Function, id: StmtId, witness: &Witness) -> bool {
    let (line, step) = (function.line(Part::Stmt(id)), &witness.steps[witness.parts_at]);
    let last = witness.parts_at.checked_sub(1).and_then(|before| witness.steps[before].on(Side::Left));
    let is_wrong_action = |expr| match (expr, step.on(Side::Right).map(|made| &made.event)) {
        (Expr::Number(number), Some(Event::Action(action))) => *action == format!("pact({number})"),
        _ => false,
    };
    last.is_some_and(|made| made.line == line)
        || step.on(Side::Left).is_some_and(|made| made.line == line || made.path.contains(&line))
        || own_expressions(function, id).any(is_wrong_action)
}

/// Statements are neighbours if one follows, holds or jumps to the other, or sets a variable that the other reads.
fn distances(function: &Function, witness: &Witness) -> HashMap<StmtId, usize> {
    let (all, mut neighbours) = (statements(function), HashMap::<StmtId, Vec<StmtId>>::new());
    let (mut labels, mut setters) = (HashMap::new(), HashMap::<u32, Vec<StmtId>>::new());
    for &(id, _) in &all {
        match function[id] {
            Stmt::Label(name) => _ = labels.insert(name, id),
            Stmt::Expr(whole)
                if let Expr::Assign(_, target, _) = function[whole]
                    && let Expr::Local(variable) = function[target] =>
            {
                setters.entry(variable).or_default().push(id)
            }
            _ => {}
        }
    }
    for (index, &(id, around)) in all.iter().enumerate() {
        let label = if let Stmt::Goto(name) = function[id] { labels.get(&name).copied() } else { None };
        for other in [around, label, all.get(index + 1).map(|next| next.0)].into_iter().flatten() {
            neighbours.entry(id).or_default().push(other);
            neighbours.entry(other).or_default().push(id);
        }
        for expr in own_expressions(function, id) {
            if let Expr::Local(variable) = expr {
                neighbours.entry(id).or_default().extend(setters.get(&variable).into_iter().flatten());
            }
        }
    }
    let sites = all.iter().filter(|(id, _)| is_at_parting(function, *id, witness));
    let (mut pending, mut found) = (VecDeque::from_iter(sites.map(|&(id, _)| (id, 0))), HashMap::new());
    while let Some((id, distance)) = pending.pop_front() {
        if *found.entry(id).or_insert(distance) == distance {
            pending.extend(neighbours.remove(&id).into_iter().flatten().map(|next| (next, distance + 1)));
        }
    }
    // A statement stays for as long as any in it does.
    for &(id, around) in all.iter().rev() {
        if let (Some(&own), Some(around)) = (found.get(&id), around) {
            found.entry(around).and_modify(|distance| *distance = own.min(*distance));
        }
    }
    found
}

/// Ever larger surroundings of the parting.
pub(super) fn surroundings(tree: &Tree, witness: &Witness) -> impl Iterator<Item = Tree> {
    let distances = distances(&tree.function, witness);
    RADII.into_iter().filter_map(move |radius| {
        let mut near = tree.clone();
        let function = &mut near.function;
        for (&id, _) in distances.iter().filter(|&(_, &distance)| distance > radius) {
            if !matches!(function[id], Stmt::Declare(..) | Stmt::Label(_) | Stmt::Case(..) | Stmt::Default) {
                remove(function, id);
            }
        }
        repair(function);
        near.is_well_formed().then_some(near)
    })
}
