//! A record as JSON. Scripts rely on these names: add fields, and never change one.

use super::record::{Difference, Record, Status};
use katdiff_core::{Event, Move, Side, Stats, TestValue, WitnessStep};
use serde::Serialize;
use serde::ser::Serializer;
use serde_json::{Value, json};

#[derive(Serialize)]
struct Report<'a> {
    name: &'a str,
    verdict: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<Witness<'a>>,
    #[serde(flatten)]
    more: serde_json::Map<String, Value>,
}

#[derive(Serialize)]
struct Witness<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    accepted_by: Option<String>,
    steps: Vec<Step<'a>>,
    parts_at: usize,
    left: Option<Parting<'a>>,
    right: Option<Parting<'a>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty", serialize_with = "as_object")]
    start: &'a [(String, i64)],
    #[serde(skip_serializing_if = "<[_]>::is_empty", serialize_with = "as_object")]
    origins: &'a [(String, String)],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    partings: Vec<Followed<'a>>,
    /// The instructions that the lines of a side of machine code count.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    listing: Vec<&'a str>,
}

/// One place where followed values part.
#[derive(Serialize)]
struct Followed<'a> {
    description: &'a str,
    confirmed: bool,
    /// A list, since one call may be made many times.
    inputs: Value,
    assumptions: &'a [String],
    left: Value,
    right: Value,
}

#[derive(Serialize)]
struct Step<'a> {
    #[serde(serialize_with = "as_outcomes")]
    tests: &'a [(String, TestValue)],
    #[serde(skip_serializing_if = "Option::is_none")]
    action: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    left_line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    right_line: Option<u32>,
}

/// What one side does at the step where they part.
#[derive(Serialize)]
struct Parting<'a> {
    event: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    action: Option<&'a str>,
    line: u32,
}

fn as_object<S: Serializer>(entries: &[(String, impl Serialize)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|(name, value)| (name, value)))
}

fn as_outcomes<S: Serializer>(tests: &[(String, TestValue)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(tests.iter().map(|(name, value)| match *value {
        TestValue::Int(number) => (name, Value::from(number)),
        other => (name, Value::from(other == TestValue::Bool(true))),
    }))
}

fn step(step: &WitnessStep) -> Step<'_> {
    let [left_line, right_line] = Side::BOTH.map(|side| step.on(side).map(|made| made.line));
    Step { tests: &step.tests, action: step.action.as_deref(), left_line, right_line }
}

fn parting(made: &Move) -> Parting<'_> {
    let (event, action) = match &made.event {
        Event::Action(action) => ("action", Some(action.as_str())),
        Event::Return => ("return", None),
        Event::Diverge => ("diverge", None),
        _ => ("reject", None),
    };
    Parting { event, action, line: made.line }
}

fn followed(parting: &katdiff_core::Parting) -> Followed<'_> {
    let [left, right] = [0, 1].map(|side| {
        let run = parting.runs[side]
            .iter()
            .map(|(place, text)| json!({"file": place.file, "line": place.line, "does": text}));
        json!({"file": parting.places[side].file, "line": parting.places[side].line, "run": run.collect::<Value>()})
    });
    let inputs = parting.inputs.iter().map(|(name, value)| json!({"name": name, "value": value})).collect();
    let (description, confirmed) = (&parting.description, parting.is_confirmed);
    Followed { description, confirmed, inputs, assumptions: &parting.assumptions, left, right }
}

fn witness(Difference { witness, sides, origins }: &Difference) -> Witness<'_> {
    let [left, right] = Side::BOTH.map(|side| witness.steps.get(witness.parts_at)?.on(side).map(parting));
    let (accepted_by, steps) =
        (witness.accepted_by.map(|side| side.to_string()), witness.steps.iter().map(step).collect());
    let partings = witness.partings.iter().map(followed).collect();
    let listing =
        sides.iter().filter(|side| side.is_machine_code).flat_map(|side| &side.texts).flat_map(|text| text.1.lines());
    let (parts_at, start, listing) = (witness.parts_at, &witness.start, listing.collect());
    Witness { accepted_by, steps, parts_at, left, right, start, origins, partings, listing }
}

pub fn counts(stats: Stats) -> [(&'static str, u64); 15] {
    [
        ("states", stats.states),
        ("pairs", stats.pairs),
        ("simulated", stats.simulated),
        ("truth_tables", stats.truth_tables),
        ("solver_calls", stats.solver_calls),
        ("full_comparisons", stats.full_comparisons),
        ("speculations", stats.speculations),
        ("restarts", stats.restarts),
        ("dispatches", stats.dispatches),
        ("symbolic_runs", stats.symbolic_runs),
        ("diagrams", stats.diagrams),
        ("abandoned_diagrams", stats.abandoned_diagrams),
        ("deferred_rows", stats.deferred_rows),
        ("justified", stats.justified),
        ("work", stats.work),
    ]
}

fn report(record: &Record, with_stats: bool) -> Report<'_> {
    let stats = with_stats.then(|| {
        let counts = counts(record.stats).map(|(name, count)| (name.to_owned(), Value::from(count)));
        let times = [("seconds", Some(record.time)), ("decompiler_seconds", record.decompiling)];
        let times = times.into_iter().filter_map(|(name, time)| Some((name.into(), time?.as_secs_f64().into())));
        Value::Object(counts.into_iter().chain(times).collect())
    });
    let is_decided = record.reason.is_none();
    let more = [
        ("note", json!(record.note)),
        ("accepted", json!(record.is_accepted.then_some(true))),
        ("commit", json!(record.commit.as_ref().map(|commit| &commit.0))),
        ("guessed", json!(Some(&record.guesses).filter(|all| !all.is_empty()))),
        ("mark", json!(record.mark.map(|mark| if mark { "equivalent" } else { "different" }))),
        ("agrees", json!(record.mark.filter(|_| is_decided).map(|_| record.status() == Status::Fine))),
        ("outcome", json!(record.outcome)),
        ("fault", json!(record.fault)),
        ("confirmed", json!(record.is_confirmed())),
        ("certified", json!(record.certified)),
        ("index", json!(record.index.map(|(index, _)| index))),
        ("total", json!(record.index.map(|(_, total)| total))),
        ("address", json!(record.address.map(|address| format!("{address:#x}")))),
        ("file", json!(record.file)),
        ("files", json!(record.files.as_ref().filter(|_| !record.is_pair))),
        ("stats", json!(stats)),
    ];
    let more =
        more.into_iter().filter(|(_, value)| !value.is_null()).map(|(name, value)| (name.into(), value)).collect();
    Report {
        name: &record.name,
        verdict: record.verdict,
        reason: record.reason.as_deref(),
        witness: record.difference.as_ref().map(witness),
        more,
    }
}

pub fn line(record: &Record, with_stats: bool) -> String {
    let lines = record
        .leaves()
        .iter()
        .map(|leaf| serde_json::to_string(&report(leaf, with_stats)).expect("all keys are strings") + "\n");
    lines.collect()
}

impl Record {
    pub fn to_json(&self, with_stats: bool) -> Value {
        json!(report(self, with_stats))
    }
}
