//! All records as one page that needs nothing else.

use super::edits::Edits;
use super::human::{deed, outcomes};
use super::partings::{doubt, input};
use super::record::{Difference, Record};
use katdiff_core::{Parting, Place, Side};
use katdiff_review::Shown;
use serde_json::{Value, json};
use std::collections::HashMap;

/// The texts that the page shows, each stored once however many differences it has.
#[derive(Default)]
struct Sources<'a> {
    all: Vec<Value>,
    numbers: HashMap<(&'a str, &'a str), usize>,
}

impl<'a> Sources<'a> {
    fn number(&mut self, shown: &'a Shown, file: &'a str) -> usize {
        let text = shown.text(file).map_or("", |text| text);
        *self.numbers.entry((file, text)).or_insert_with(|| {
            self.all.push(json!({"file": file, "text": text, "isC": shown.lines.is_some() || file.ends_with(".c")}));
            self.all.len() - 1
        })
    }

    /// A trace of tests and actions, which both sides take together.
    fn trace(&mut self, Difference { witness, sides, origins }: &'a Difference) -> Value {
        let numbers = sides.each_ref().map(|shown| self.number(shown, &shown.file));
        let steps = witness.steps.iter().map(|step| {
            let moves = Side::BOTH.map(|side| {
                let source = numbers[side.index()];
                step.on(side).map(
                    |made| json!({"deed": deed(&made.event), "source": source, "line": made.line, "path": made.path}),
                )
            });
            json!({"when": outcomes(step), "moves": moves})
        });
        let start = witness.start.iter().map(|(name, value)| format!("{name} starts at {value}"));
        json!({
            "steps": steps.collect::<Vec<_>>(),
            "partsAt": witness.parts_at,
            "notes": start.chain(origins.iter().map(|(name, place)| format!("{name} is {place}"))).collect::<Vec<_>>(),
        })
    }

    /// Each side's own run, which ends where they part.
    fn parting(&mut self, parting: &'a Parting, sides: &'a [Shown; 2]) -> Value {
        let runs = [0, 1].map(|side| {
            let mut step = |place: &'a Place, deed: &str| {
                json!({"deed": deed, "source": self.number(&sides[side], &place.file), "line": place.line})
            };
            let mut steps: Vec<Value> = parting.runs[side].iter().map(|(place, deed)| step(place, deed)).collect();
            if parting.runs[side].last().is_none_or(|last| last.0 != parting.places[side]) {
                steps.push(step(&parting.places[side], ""));
            }
            steps
        });
        let inputs: Vec<String> = parting.inputs.iter().map(input).collect();
        json!({"description": parting.description, "doubt": doubt(parting), "inputs": inputs, "runs": runs})
    }

    fn difference(&mut self, difference: &'a Difference) -> Value {
        let Difference { witness, sides, .. } = difference;
        let places: Vec<Value> = match &witness.partings[..] {
            [] => vec![self.trace(difference)],
            partings => partings.iter().map(|parting| self.parting(parting, sides)).collect(),
        };
        let homes =
            sides.each_ref().map(|shown| json!({"source": self.number(shown, &shown.file), "lines": shown.lines}));
        json!({"homes": homes, "places": places})
    }
}

/// What the page shows of some records.
pub fn data(records: &[Record]) -> Value {
    let (mut sources, mut edits) = (Sources::default(), Edits::default());
    let rows = records.iter().flat_map(Record::leaves).map(|record| {
        json!({
            "name": record.name,
            "file": record.file,
                    "commit": record.commit,
            "edit": record.edit.as_ref().map(|edit| edits.lines(edit)),
            "label": record.label(),
            "verdict": record.verdict,
            "isUnconfirmed": record.is_confirmed() == Some(false),
            "details": record.reason.iter().chain(&record.note).collect::<Vec<_>>(),
            "files": record.files,
            "difference": record.difference.as_ref().map(|difference| sources.difference(difference)),
        })
    });
    let rows = Value::from_iter(rows);
    json!({"records": rows, "sources": sources.all})
}

/// The `data` of all the records that these have.
pub fn joined(parts: Vec<Value>) -> Value {
    fn renumber(value: &mut Value, numbers: &[usize]) {
        if let Some(source) = value.get_mut("source") {
            *source = json!(source.as_u64().and_then(|old| numbers.get(old as usize)));
        }
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| renumber(item, numbers)),
            Value::Object(fields) => fields.values_mut().for_each(|field| renumber(field, numbers)),
            _ => {}
        }
    }
    let (mut records, mut sources, mut known) = (Vec::new(), Vec::new(), HashMap::new());
    for mut part in parts {
        let numbers = part["sources"].as_array().into_iter().flatten().map(|source| {
            *known.entry(source.to_string()).or_insert_with(|| {
                sources.push(source.clone());
                sources.len() - 1
            })
        });
        let numbers: Vec<usize> = numbers.collect();
        renumber(&mut part["records"], &numbers);
        records.extend(part["records"].as_array_mut().map(std::mem::take).unwrap_or_default());
    }
    json!({"records": records, "sources": sources})
}

pub fn page(data: &Value) -> String {
    // With no `<` left, users' text cannot end the script element. The page's own script only
    // ever puts it into text nodes.
    let data = data.to_string().replace('<', "\\u003c");
    let page = include_str!("page.html")
        .replace("/* STYLE */", include_str!("page.css"))
        .replace("/* SCRIPT */", concat!(include_str!("highlight.js"), include_str!("page.js")));
    page.replace("\"DATA\"", &data)
}
