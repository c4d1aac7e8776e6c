//! Shrinks the failures of a campaign.

use super::results::Finding;
use crate::blind::Skeleton;
use crate::finding;
use crate::roundtrip::{Outcome, RoundTrip, Trip, function_of};
use crate::shrink::tidy::renumber;
use crate::shrink::{Shrinker, cause, failure, shrink_function};
use katdiff_base::Memo;
use katdiff_c::skeleton::Tree;
use katdiff_core::{Event, Side, TestValue};
use katdiff_project::{Result, files};
use std::path::Path;
use std::time::{Duration, Instant};

/// The name of every shrunk function, so that the candidates of different findings are the same texts.
const SHRUNK: &str = "shrunk";
/// Longer candidates seldom come up twice.
const LONGEST_REMEMBERED: usize = 300;

/// The numbers of the actions that a text spells out.
fn literal_actions(text: &str) -> impl Iterator<Item = i64> {
    let arguments = text.split("pact(").skip(1).filter_map(|rest| rest.split([')', ',']).next());
    arguments.filter_map(|number| {
        number.strip_prefix("0x").map_or_else(|| number.parse().ok(), |digits| i64::from_str_radix(digits, 16).ok())
    })
}

/// How a round trip failed, in words that failures with one cause tend to share.
pub fn symptom(trip: &Trip) -> String {
    let Some(witness) = trip.witness() else { return format!("{}: {}", trip.outcome.name(), cause(trip)) };
    let step = &witness.steps[witness.parts_at];
    let [source, decompiled] = Side::BOTH.map(|side| step.on(side).map(|made| &made.event));
    let is_lost = |action: &str| {
        literal_actions(action).any(|number| !literal_actions(&trip.decompiled.text).any(|kept| kept == number))
    };
    let what = match (source, decompiled) {
        (_, Some(Event::Diverge | Event::Reject)) => "the output hangs",
        (Some(Event::Diverge | Event::Reject), _) => "the output leaves an endless loop",
        (Some(Event::Action(action)), _) if is_lost(action) => "the output lacks a statement",
        (_, Some(Event::Return)) => "the output returns early",
        (Some(Event::Return), _) => "the output misses a return",
        _ => "the output takes a wrong turn",
    };
    let at_switch = step.tests.iter().any(|test| matches!(test.1, TestValue::Int(_)));
    format!("different: {what}{}", if at_switch { " at a switch" } else { "" })
}

/// Looks into the failures of one compiler and decompiler.
pub struct Examiner<'a> {
    pub round_trip: RoundTrip<'a>,
    /// How small programs fare. The last candidates of one finding are mostly those of others.
    small: Memo<String, (Outcome, String)>,
}

impl<'a> Examiner<'a> {
    pub fn new(round_trip: RoundTrip<'a>) -> Self {
        Examiner { round_trip, small: Memo::default() }
    }

    /// The program under the common name, and numbered from 1.
    fn standard(&self, text: &str) -> Option<Skeleton> {
        let source = katdiff_review::c_source(SHRUNK, text, self.round_trip.settings).ok()?;
        let mut tree = Tree::of(source.functions().next()?).ok()??;
        tree.function.name = SHRUNK.into();
        renumber(&mut tree.function);
        Some(Skeleton::new(SHRUNK, &tree.to_c()?))
    }

    /// `None` if the failure does not repeat.
    fn shrunk(&self, original: &Skeleton, first: &Trip, patience: Duration) -> Option<Skeleton> {
        let fares = |skeleton: Skeleton| {
            let run = || failure(&self.round_trip.run(&skeleton, None));
            if skeleton.text.len() > LONGEST_REMEMBERED {
                run()
            } else {
                self.small.get(skeleton.text.to_string(), run)
            }
        };
        let shrinker = Shrinker {
            is_interesting: &|text| *text == *original.text || self.standard(text).map(fares) == Some(failure(first)),
            on_progress: &|_| Ok(()),
            jobs: 1,
            deadline: Instant::now().checked_add(patience),
        };
        let source = katdiff_review::c_source(&original.path, &original.text, self.round_trip.settings).ok()?;
        let function = function_of(&source, &original.function).ok()?;
        self.standard(&shrink_function(function, &original.path, first.witness(), &shrinker).ok()?)
    }

    /// Shrinks for at most `patience`, if that is given, and fills `folder`.
    pub fn record(
        &self,
        original: &Skeleton,
        first: &Trip,
        patience: Option<Duration>,
        folder: &Path,
    ) -> Result<Finding> {
        let shrunk = patience.and_then(|patience| self.shrunk(original, first, patience));
        let skeleton = shrunk.as_ref().unwrap_or(original);
        let trip = self.round_trip.run(skeleton, Some(folder));
        files::write(&folder.join("original.c"), &original.text)?;
        let (group, doubt) = finding::report(self.round_trip, skeleton, &trip, folder)?;
        Ok(Finding {
            symptom: symptom(first),
            group: shrunk.is_some().then_some(group),
            lines: skeleton.text.lines().count(),
            confirmed: doubt.is_none() && trip.outcome == first.outcome,
        })
    }
}
