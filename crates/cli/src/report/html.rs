//! All records as one page that needs nothing else.

use super::human::{deed, outcomes};
use super::record::{Difference, Record};
use katdiff_core::Side;
use serde_json::{Value, json};

fn difference(Difference { witness, excerpts, origins }: &Difference) -> Value {
    let steps = witness.steps.iter().map(|step| {
        let moves = Side::BOTH.map(|side| {
            step.on(side).map(|made| json!({"deed": deed(&made.event), "line": made.line, "path": made.path}))
        });
        json!({"when": outcomes(step), "moves": moves})
    });
    let start = witness.start.iter().map(|(name, value)| format!("{name} starts at {value}"));
    json!({
        "sources": excerpts.each_ref().map(|excerpt| json!({"firstLine": excerpt.first_line, "text": excerpt.text})),
        "steps": steps.collect::<Vec<_>>(),
        "partsAt": witness.parts_at,
        "notes": start.chain(origins.iter().map(|(name, place)| format!("{name} is {place}"))).collect::<Vec<_>>(),
    })
}

pub fn page(records: &[Record]) -> String {
    let rows = records.iter().map(|record| {
        json!({
            "name": record.name,
            "label": record.label(),
            "verdict": record.verdict,
            "detail": record.reason.as_ref().or(record.note.as_ref()),
            "files": record.files,
            "difference": record.difference.as_ref().map(difference),
        })
    });
    // With no `<` left, users' text cannot end the script element. The page's own script only
    // ever puts it into text nodes.
    let data = Value::from_iter(rows).to_string().replace('<', "\\u003c");
    let page = include_str!("page.html")
        .replace("/* STYLE */", include_str!("page.css"))
        .replace("/* SCRIPT */", include_str!("page.js"));
    page.replace("\"DATA\"", &data)
}
