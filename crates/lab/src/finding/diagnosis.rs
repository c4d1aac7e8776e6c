//! Says what is wrong with a decompiler's text, in words that the findings of one fault share.

use super::repairs::repair;
use crate::blind::Skeleton;
use crate::roundtrip::{Fault, RoundTrip, Trip, function_of};
use crate::shrink::cause;
use katdiff_c::skeleton::{Expr, Function, Part, Stmt, Tree};
use katdiff_c::{Mode, Source};
use katdiff_core::{TestValue, Witness};
use std::collections::HashSet;

pub struct Diagnosis {
    pub group: String,
    /// The edit that makes the text right, if one was found.
    pub advice: Option<String>,
}

/// The functions that are called, each with the numbers that its calls spell out.
fn calls(function: &Function) -> HashSet<(&str, u64)> {
    let all = function.exprs_in(Part::Stmt(function.body)).filter_map(|id| Some((id, &function.callee(id)?.name)));
    let numbered = all.flat_map(|(id, name)| {
        function.exprs_in(Part::Expr(id)).filter_map(move |inner| match function[inner] {
            Expr::Number(number) => Some((name.as_str(), number)),
            _ => None,
        })
    });
    numbered.collect()
}

fn has(function: &Function, is_it: impl Fn(Stmt) -> bool) -> bool {
    function.parts().any(|part| matches!(part, Part::Stmt(id) if is_it(function[id])))
}

/// For a text that no one edit mends. Shrinking has left the source only what the fault needs.
fn description(source: &Function, text: Option<&Function>, witness: &Witness) -> String {
    let lacks = |name: &str| text.is_some_and(|text| calls(source).difference(&calls(text)).any(|call| call.0 == name));
    let mut tests = witness.steps[..=witness.parts_at].iter().flat_map(|step| &step.tests);
    let has_switch = has(source, |stmt| matches!(stmt, Stmt::Switch(..)));
    let what = match () {
        _ if lacks("pbool") || lacks("pval") => "a test is lost",
        _ if lacks("pact") || lacks("pexit") => "an action is lost",
        _ if !has_switch && tests.any(|test| matches!(test.1, TestValue::Int(_))) => "a comparison is wrong",
        _ => "no one edit mends it",
    };
    let needs = [
        ("a switch", has_switch),
        (
            "a loop or goto",
            has(source, |stmt| matches!(stmt, Stmt::While(..) | Stmt::Do(..) | Stmt::For(..) | Stmt::Goto(_))),
        ),
        ("a variable", has(source, |stmt| matches!(stmt, Stmt::Declare(..)))),
    ];
    let need = needs.into_iter().find(|need| need.1).map_or("branches only", |need| need.0);
    format!("{what} (with {need})")
}

pub fn diagnose(round_trip: RoundTrip, skeleton: &Skeleton, trip: &Trip) -> Diagnosis {
    let mut settings = round_trip.settings.clone();
    settings.mode = Mode::Skeleton;
    let read = |text: &str| Source::new("text.c", text, &settings).ok();
    let tree = |source: &Source| Tree::of(function_of(source, &skeleton.function).ok()?).ok()?;
    let (source, text) = (read(&skeleton.text), read(&trip.decompiled.text).and_then(|text| tree(&text)));
    let is_right = |candidate: &str| {
        let verdict = || {
            let (left, right) = (source.as_ref()?, read(candidate)?);
            let [left, right] = [left, &right].map(|side| function_of(side, &skeleton.function).ok());
            Some(katdiff_c::check(left?, right?, &settings, round_trip.options).ok()?.verdict)
        };
        verdict().is_some_and(|verdict| verdict.is_equivalent())
    };
    let (what, advice) = match (trip.witness(), source.as_ref().and_then(tree)) {
        _ if trip.fault == Some(Fault::Compilers) => ("the fault is the compiler's".into(), None),
        (Some(witness), Some(shrunk)) => match text.as_ref().and_then(|text| repair(text, &is_right)) {
            Some(repair) => (repair.kind, Some(repair.advice)),
            None => (description(&shrunk.function, text.as_ref().map(|text| &text.function), witness), None),
        },
        _ => (cause(trip), None),
    };
    Diagnosis { group: format!("{}: {what}", trip.outcome.name()), advice }
}
