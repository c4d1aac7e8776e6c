//! The one place that decides which callees are inlined.
//!
//! A callee that does the same on both sides stays a call, since then its body need not be understood. Inlining is always
//! sound, so these rules only trade work against the chance of a proof.

use crate::interfaces::{have_one_shape, mentioned};
use crate::linking::{Linked, Linker, Reference};
use crate::matching::Matching;
use katdiff_c_lower::{FunctionRef, Symbol};
use katdiff_c_syntax::tree::Function;
use katdiff_ir::Origin;
use katdiff_prover::Effort;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// When all else has failed, functions with at most this many nodes are inlined into one with fewer instructions than that.
const SMALL: usize = 120;
const LARGE: usize = 2000;

/// Inlining that is not required may leave at most this many instructions on a side.
const MOST_INSTRUCTIONS: usize = 12_000;

/// A caller and a callee with more nodes than this are not compared together only to show a change in context.
const MOST_FOR_CONTEXT: usize = 300;

/// The bodies that are inlined to run them, or to match a compiler's work, have at most this many nodes in all.
const MOST_TO_RUN: usize = 3000;
const MOST_FOR_MACHINE_CODE: usize = 4000;

/// Other files are searched for small callees only if there are no more than these, since each costs a reading.
const MOST_ELSEWHERE: usize = 4;

/// What is inlined after a proof has failed, in the order in which it is tried.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    /// The functions that one side calls more often than the other.
    Unbalanced,
    /// The small functions of the same file.
    Small,
    /// Those of any file.
    SmallAnywhere,
}

/// A key that one side calls.
struct Callee<'l, 'a> {
    side: usize,
    key: &'l String,
    calls: usize,
    reference: &'l Reference<'a>,
    /// How the other side uses that key.
    other: Option<(usize, &'l Reference<'a>)>,
}

fn callees<'l, 'a>(sides: &'l [Linked<'a>; 2]) -> impl Iterator<Item = Callee<'l, 'a>> {
    (0..2).flat_map(move |side| {
        sides[side].references.iter().filter(|each| each.1.calls > 0).map(move |(key, own)| {
            let other = sides[1 - side].references.get(key).map(|other| (other.calls, &other.all[0]));
            Callee { side, key, calls: own.calls, reference: &own.all[0], other }
        })
    })
}

fn can_be_inlined(symbol: Symbol) -> bool {
    symbol.function.is_some_and(FunctionRef::can_be_inlined)
}

fn has_at_most<'a>(nodes: usize, trees: impl IntoIterator<Item = Symbol<'a>>) -> bool {
    trees
        .into_iter()
        .flat_map(|symbol| symbol.trees().into_iter().take(1))
        .flat_map(Function::parts)
        .nth(nodes)
        .is_none()
}

/// Whether a callee that differs is inlined. Its own line shows that it does, so a large one that only passes a change
/// on, or whose caller has not changed, stays a call and makes that caller `unknown`.
fn is_worth_it<'a>(matching: &Matching<'a>, callees: [Symbol<'a>; 2], caller: Symbol<'a>, effort: Effort) -> bool {
    let is_edited = matching.changes_between(callees.map(|callee| callee.module)).definitions.contains(callees[0].name);
    is_edited && effort == Effort::Full
        || !have_one_shape(callees)
        || has_at_most(MOST_FOR_CONTEXT, [caller, callees[1]])
}

/// The callees that are a part of their callers, and that only one side has or that `are_same` does not vouch for.
pub(crate) fn required<'a>(
    matching: &Matching<'a>,
    linker: &Linker<'_, 'a>,
    sides: &[Linked<'a>; 2],
    effort: Effort,
    mut are_same: impl FnMut([&Reference<'a>; 2]) -> bool,
) -> Vec<String> {
    let is_required = |&Callee { side, reference, other, .. }: &Callee<'_, 'a>| {
        let (module, name) = (reference.user.module, &reference.name);
        let is_external_part = matching.is_part_of_users(name);
        let own = if is_external_part { matching.meaning(side, module, name) } else { module.symbol(name) };
        let Some(own) = own.filter(|&own| can_be_inlined(own)) else { return false };
        let Some((_, other)) = other else {
            let twin = matching.counterpart(side, own.module).symbol(name);
            let is_edited = |twin: Symbol<'a>| {
                matching.changes_between(oriented(side, own, twin).map(|each| each.module)).definitions.contains(name)
            };
            // A callee that only this side defines says what the other side's code cannot.
            return is_external_part || twin.is_none_or(|twin| own.is_static() && is_edited(twin));
        };
        match matching.meaning(1 - side, other.user.module, &other.name) {
            _ if !own.is_static() && !is_external_part => false,
            // A decompiler's text need not define all that it calls.
            None => linker.programs[1 - side].origin != Origin::Decompiler,
            Some(theirs) => {
                can_be_inlined(theirs)
                    && is_worth_it(matching, oriented(side, own, theirs), linker.roots[1], effort)
                    && !are_same(oriented(side, reference, other))
            }
        }
    };
    callees(sides)
        .filter(|callee| !linker.inlined.contains(callee.key))
        .filter(is_required)
        .map(|callee| callee.key.clone())
        .collect()
}

/// As left and right, from what is on this side and on the other.
pub(crate) fn oriented<T>(side: usize, own: T, other: T) -> [T; 2] {
    if side == 0 { [own, other] } else { [other, own] }
}

/// The callees that may give a proof where there was none.
pub(crate) fn promising<'a>(linker: &Linker<'_, 'a>, sides: &[Linked<'a>; 2], stage: Stage) -> Vec<String> {
    let is_elsewhere = |callee: &Callee| callee.reference.user.module.symbol(&callee.reference.name).is_none();
    let all: Vec<Callee> = callees(sides)
        .filter(|callee| !linker.inlined.contains(callee.key) && !callee.reference.usage.is_system)
        .collect();
    let elsewhere: FxHashSet<&String> =
        all.iter().filter(|callee| is_elsewhere(callee)).map(|callee| callee.key).collect();
    let body = |side: usize, reference: &Reference<'a>| linker.programs[side].resolve(reference.user, &reference.name);
    let is_promising = |callee: &&Callee<'_, 'a>| {
        let is_balanced = callee.other.is_some_and(|other| other.0 == callee.calls);
        let is_due = match stage {
            Stage::Unbalanced => !is_balanced,
            _ if sides[0].code.instructions.len() >= LARGE => false,
            Stage::Small => !is_elsewhere(callee),
            Stage::SmallAnywhere => elsewhere.len() <= MOST_ELSEWHERE,
        };
        is_due
            && body(callee.side, callee.reference)
                .is_some_and(|own| can_be_inlined(own) && (!is_balanced || has_at_most(SMALL, [own])))
            && callee
                .other
                .is_none_or(|(calls, other)| calls == 0 || body(1 - callee.side, other).is_some_and(can_be_inlined))
    };
    all.iter().filter(is_promising).map(|callee| callee.key.clone()).collect()
}

/// Whether inlining that was only a guess has made too much, as when a small callee has many calls.
pub(crate) fn is_bloated(sides: &[Linked; 2]) -> bool {
    sides.iter().any(|side| side.code.instructions.len() > MOST_INSTRUCTIONS)
}

/// The callees whose bodies a run would pass by. `None` if they are too large to run.
pub(crate) fn to_run<'a>(linker: &Linker<'_, 'a>, sides: &[Linked<'a>; 2]) -> Option<Vec<String>> {
    let body = |reference: &Reference<'a>| {
        reference
            .user
            .module
            .symbol(&reference.name)
            .filter(|symbol| symbol.function.is_some_and(|own| !own.usual().is_variadic))
    };
    let is_accepted = |callee: &Callee| callee.reference.user.module.settings.accepted.contains(&callee.reference.name);
    let due = callees(sides).filter(|callee| {
        !linker.inlined.contains(callee.key)
            && !is_accepted(callee)
            && callee.other.is_none_or(|other| body(other.1).is_some())
    });
    let due: Vec<(Callee, Symbol)> = due.filter_map(|callee| body(callee.reference).map(|own| (callee, own))).collect();
    let on_left = due.iter().filter(|each| each.0.side == 0).map(|each| each.1);
    has_at_most(MOST_TO_RUN, sides[0].bodies[1..].iter().map(|each| each.0).chain(on_left))
        .then(|| due.iter().map(|each| each.0.key.clone()).collect())
}

/// The functions of its file that are wanted in the place of their calls in it.
fn reached(function: FunctionRef, is_wanted: impl Fn(FunctionRef) -> bool) -> BTreeSet<String> {
    let (mut found, mut pending, mut nodes) = (BTreeSet::new(), vec![function], 0);
    while let Some(caller) = pending.pop() {
        for callee in mentioned(caller.usual()).filter_map(|name| function.source.function(name)) {
            let is_due = callee.name() != function.name() && is_wanted(callee) && callee.can_be_inlined();
            if is_due && nodes < MOST_FOR_MACHINE_CODE && found.insert(callee.name().into()) {
                nodes += callee.usual().parts().take(MOST_FOR_MACHINE_CODE).count();
                pending.push(callee);
            }
        }
    }
    found
}

/// What a compiler may have inlined in a function whose machine code calls those with these names: only what that does
/// not call, the static functions too, or all.
pub(crate) fn by_compiler(function: FunctionRef, called: &BTreeSet<String>) -> [BTreeSet<String>; 3] {
    let is_gone = |callee: FunctionRef| !called.contains(callee.name());
    [
        reached(function, is_gone),
        reached(function, |callee| is_gone(callee) || callee.is_static()),
        reached(function, |_| true),
    ]
}
