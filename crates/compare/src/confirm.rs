//! A run makes up what its callees do. Where a file has a callee's body, that body may do otherwise.

use katdiff_c_lower::{FunctionRef, Source};
use katdiff_core::{Event, Outcome, Parting, Verdict, Witness, WitnessStep};

/// The callees of a confirmed run that one of the files defines, each with whether it may be static.
fn called<'a>(parting: &'a Parting, sources: [&'a Source; 2]) -> impl Iterator<Item = (&'a str, bool)> {
    let sights = parting.replay.iter().filter(|_| parting.is_confirmed).flat_map(|replay| &replay.sights);
    let calls = sights.flat_map(move |sights| sights.iter().zip(sources));
    calls.filter_map(|(sight, source)| {
        let name = sight.callee.as_ref()?.0.as_str();
        let is_static = source.function(name).map(FunctionRef::is_static);
        Some((name, is_static.or(source.unit.unread.contains(name).then_some(true))?))
    })
}

fn partings(outcome: &Outcome) -> &[Parting] {
    if let Verdict::Different(witness) = &outcome.verdict { &witness.partings } else { &[] }
}

/// Whether a confirmed run has made up what one of the files' functions does.
pub(crate) fn passes_a_body(outcome: &Outcome, sources: [&Source; 2]) -> bool {
    partings(outcome).iter().any(|parting| called(parting, sources).next().is_some())
}

/// Makes it an assumption that a static function does what a run says.
pub(crate) fn assume(outcome: &mut Outcome, sources: [&Source; 2]) {
    let Verdict::Different(witness) = &mut outcome.verdict else { return };
    for parting in &mut witness.partings {
        let passed_by = called(parting, sources).find(|callee| callee.1).map(|callee| callee.0.to_owned());
        if let Some(name) = passed_by {
            parting.assumptions.push(format!("that `{name}` does what this run says"));
            parting.is_confirmed = false;
        }
    }
    if let Some(first) = witness.partings.iter().find(|each| each.is_confirmed && !witness.is_confirmed()) {
        // The steps were those of another parting, and of this one only the last is known.
        let moves = [0, 1].map(|side| {
            let text = first.runs[side].last().map(|last| last.1.clone());
            (text.map_or(Event::Return, Event::Action), first.places[side].line, Vec::new())
        });
        witness.partings.sort_by_key(|each| !each.is_confirmed);
        let steps = vec![WitnessStep::new(Vec::new(), None, moves)];
        *witness = Witness::of_partings(std::mem::take(&mut witness.partings), steps);
    }
}

pub(crate) fn is_confirmed(outcome: &Outcome) -> bool {
    partings(outcome).first().is_some_and(|first| first.is_confirmed)
}
