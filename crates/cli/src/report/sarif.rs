//! The records that are not `equivalent`, as SARIF 2.1.0 for a code host to show beside the diff.

use super::human;
use super::record::Record;
use serde_json::{Value, json};

/// Each verdict is a rule, with its level and what it means.
const RULES: [[&str; 3]; 3] = [
    ["different", "error", "The two versions do not do the same."],
    ["unknown", "warning", "The change could not be proved to keep behaviour."],
    ["error", "error", "The input could not be read."],
];

fn uri(path: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte);
    let escaped =
        path.bytes().map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") });
    [if path.starts_with('/') { "file://".into() } else { String::new() }].into_iter().chain(escaped).collect()
}

fn result(record: &Record) -> Option<Value> {
    let [rule, level, _] = RULES.into_iter().find(|rule| rule[0] == record.verdict)?;
    let witness = record.difference.as_ref().map(|difference| &difference.witness);
    let first = witness.and_then(|witness| witness.partings.first());
    let (file, line) =
        first.map_or((&record.place.0, record.place.1), |first| (&first.places[1].file, first.places[1].line));
    let causes = first.map(|first| first.description.clone()).into_iter().chain(record.reason.clone());
    let trace = witness.filter(|_| first.is_none()).map(|witness| human::outcomes(&witness.steps[witness.parts_at]));
    let causes: Vec<String> = causes.chain(trace.filter(|text| !text.is_empty())).chain(record.note.clone()).collect();
    let text = format!(
        "`{}` is {}{}",
        record.name,
        if rule == "error" { "an error" } else { rule },
        String::from_iter(causes.iter().map(|cause| format!(": {cause}")))
    );
    // Brackets would make a link of users' text.
    let mut result = json!({"ruleId": rule, "level": level, "message": {"text": text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]")}});
    if !file.is_empty() {
        let physical = json!({"artifactLocation": {"uri": uri(file)}, "region": {"startLine": line.max(1)}});
        result["locations"] = json!([{"physicalLocation": physical, "logicalLocations": [{"name": record.name}]}]);
    }
    if record.is_accepted {
        result["suppressions"] = json!([{"kind": "external", "justification": "The change is intended."}]);
    }
    if let Some((id, _)) = &record.commit {
        result["properties"] = json!({"commit": id});
    }
    Some(result)
}

pub fn results(records: &[Record]) -> Vec<Value> {
    records.iter().flat_map(Record::leaves).filter_map(result).collect()
}

pub fn log(results: &[Value]) -> String {
    let rules = RULES.map(|[id, level, text]| json!({"id": id, "shortDescription": {"text": text}, "defaultConfiguration": {"level": level}}));
    let driver = json!({"name": "katdiff", "version": env!("CARGO_PKG_VERSION"), "rules": rules});
    let schema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
    format!(
        "{:#}\n",
        json!({"$schema": schema, "version": "2.1.0", "runs": [{"tool": {"driver": driver}, "results": results}]})
    )
}
