//! The cases of switches, and what they tell about comparisons with their subjects.

use super::glossary::Phrase;
use super::version::Version;
use katdiff_c_syntax::tree::{ExprId, Function, Int, Operator, Part, Stmt, StmtId};
use katdiff_c_syntax::types::CInteger;
use katdiff_c_syntax::{Digest, PresenceCondition};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// Past this many cases of unknown value, saying that they exclude each other costs too much.
const MAX_EXCLUSIVE_TESTS: usize = 256;

pub(super) struct Case {
    pub label: StmtId,
    /// The value and the end of its range, unless it is `default`.
    pub bounds: Option<(ExprId, Option<ExprId>)>,
    /// The conditionals between the switch and the label.
    pub guards: Vec<PresenceCondition>,
}

/// The labels of the switch with this body, but for a `default` that all configurations have.
pub(super) fn cases_of(function: &Function, body: StmtId) -> Vec<Case> {
    let (mut cases, mut pending) = (Vec::new(), vec![(body, Vec::new())]);
    while let Some((label, mut guards)) = pending.pop() {
        match function[label] {
            Stmt::Case(low, high) => cases.push(Case { label, bounds: Some((low, high)), guards }),
            Stmt::Default if !guards.is_empty() => cases.push(Case { label, bounds: None, guards }),
            Stmt::Switch(..) => {}
            other => {
                guards.extend(if let Stmt::Only(when, _) = other { Some(when) } else { None });
                let inner = function.children(Part::Stmt(label)).into_iter().rev();
                pending.extend(
                    inner.filter_map(|part| if let Part::Stmt(id) = part { Some((id, guards.clone())) } else { None }),
                );
            }
        }
    }
    cases
}

/// A case label is converted to the subject's type, while `==` converts both operands to a common one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Matching {
    Label,
    Comparison,
}

/// The selector's value where the subject matches a constant. Other values of the subject have other ones.
pub(super) fn selected(version: &Version, subject: ExprId, constant: ExprId, matching: Matching) -> Option<i32> {
    let (value, own) = version.function.constant(constant, version.types())?;
    let Some(ty) = version.function.ty(subject).int().filter(|int| !int.is_wide()).map(Int::promoted) else {
        // These stay distinct in every type, even `float`, and are converted alike.
        let number = own.number(value);
        return (number.abs() < 1 << 24 && (number >= 0 || own.promoted() == Int::I32)).then_some(number as i32);
    };
    let common = ty.common(own);
    let matched = if matching == Matching::Label { ty.convert(value) } else { ty.convert(common.convert(value)) };
    (matching == Matching::Label || common.convert(matched) == common.convert(value)).then_some(())?;
    if ty.bits == 32 { Some(matched as i32) } else { i32::try_from(matched as i64).ok() }
}

/// The selector's values for a case that all configurations have.
pub(super) fn selected_range(version: &Version, subject: ExprId, case: &Case) -> Option<(i32, Option<i32>)> {
    let (low, high) = case.bounds.filter(|_| case.guards.is_empty())?;
    let value = |bound| selected(version, subject, bound, Matching::Label);
    match (value(low)?, high) {
        (low, None) => Some((low, None)),
        (low, Some(high)) => Some((low, Some(value(high).filter(|&high| low >= 0 && high >= 0)?))),
    }
}

pub(super) fn selects(version: &Version, subject: ExprId, number: i32) -> Phrase {
    let subject = version.operand(subject);
    Phrase::new(format!("{} == {number}", subject.text), ("selects", subject.meaning, number))
}

/// That the subject matches a value.
pub(super) fn equality(version: &Version, subject: ExprId, value: ExprId, matching: Matching) -> Phrase {
    let function = &*version.function;
    if let Some(number) = selected(version, subject, value, matching) {
        return selects(version, subject, number);
    }
    let is_converted = match [subject, value].map(|id| function.ty(id).int()) {
        [Some(subject), Some(value)] => subject.common(value) != subject.promoted(),
        [_, value] => value.is_some_and(|value| value.promoted() != Int::I32),
    };
    let equal = version.comparison(subject, Operator::Equal, value);
    if matching == Matching::Label && is_converted { equal.after("as a case,") } else { equal }
}

/// How the value of an expression that some switch looks at is modelled.
pub(super) enum Alternatives {
    /// By a selector, since all its cases are numbers.
    Numbers,
    /// By a test for each case. These are the sorted tests of one switch: at most one holds.
    Tests(Vec<Phrase>),
}

/// By the meaning of the subject.
pub(super) type Switched = FxHashMap<Digest, Alternatives>;

pub(super) fn switched(versions: &[Version]) -> Switched {
    let mut switched = Switched::default();
    for version in versions {
        let function = &*version.function;
        let is_switch = |part| {
            if let Part::Stmt(id) = part
                && let Stmt::Switch(value, body) = function[id]
            {
                Some((value, body))
            } else {
                None
            }
        };
        let is_unconditional = |part| !matches!(part, Part::Stmt(id) if matches!(function[id], Stmt::Only(..)));
        // Where a configuration lacks a switch, nothing makes its cases distinct.
        let certain: FxHashSet<_> =
            function.walk(Part::Stmt(function.body), is_unconditional).filter_map(is_switch).collect();
        for (value, body) in function.parts().filter_map(is_switch) {
            let (subject, cases) = (version.assigned_variable(value).unwrap_or(value), cases_of(function, body));
            let known = switched.entry(version.expr(subject).meaning).or_insert(Alternatives::Numbers);
            if cases.iter().all(|case| selected_range(version, subject, case).is_some()) {
                continue;
            }
            let single = cases.iter().filter_map(|case| match case.bounds {
                Some((low, None)) if case.guards.is_empty() && certain.contains(&(value, body)) => Some(low),
                _ => None,
            });
            let tests = single.take(MAX_EXCLUSIVE_TESTS).map(|low| equality(version, subject, low, Matching::Label));
            let tests: BTreeSet<Phrase> = tests.collect();
            if !matches!(known, Alternatives::Tests(others) if others.len() >= tests.len()) {
                *known = Alternatives::Tests(tests.into_iter().collect());
            }
        }
    }
    switched
}
