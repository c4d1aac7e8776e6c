//! A record as people read it, in the manner of a compiler's diagnostic.

use super::record::{Difference, Record, Status};
use super::terminal::{clipped, excerpt, painted, printable};
use anstyle::{AnsiColor, Style};
use katdiff_core::{Event, Side, TestValue, WitnessStep};
use katdiff_lab::roundtrip::Fault;

/// A long trace shows this many steps at each end, and a long step this many tests.
const STEPS_SHOWN: usize = 5;
const TESTS_SHOWN: usize = 12;

/// One line for a commit, and the detail of its parts only where they fail or are accepted.
fn commit_text(record: &Record, (id, subject): &(String, String), with_stats: bool) -> String {
    const DIGITS: usize = 10;
    let remark = if record.parts.is_empty() { " (affects no C)" } else { "" };
    let mut all = format!("{}: {} {}{remark}\n", label(record), &id[..DIGITS.min(id.len())], clipped(subject));
    let shown = record.parts.iter().filter(|part| part.verdict != "equivalent").map(|part| text(part, with_stats));
    let notes = record.note.iter().map(|note| format!("note: {}", printable(note)));
    shown.chain(notes).for_each(|part| all.extend(part.lines().map(|line| format!("  {line}\n"))));
    all
}

fn label(record: &Record) -> String {
    let colour = match record.status() {
        Status::Fine => AnsiColor::Green,
        Status::Unknown => AnsiColor::Yellow,
        Status::Error => AnsiColor::Magenta,
        Status::Different => AnsiColor::Red,
    };
    painted(record.label(), colour.on_default().bold())
}

pub fn text(record: &Record, with_stats: bool) -> String {
    if let Some(commit) = record.commit.as_ref().filter(|commit| commit.0 == record.name) {
        return commit_text(record, commit, with_stats);
    }
    let mut text = format!("{}: {}", label(record), printable(&record.name));
    text.extend(record.file.iter().filter(|file| **file != record.name).map(|file| format!(" in {}", printable(file))));
    if let (Some(mark), Status::Different) = (record.mark, record.status()) {
        text += &format!(", but it is marked (equiv {})", u8::from(mark));
    }
    text.push('\n');
    text.extend(record.reason.iter().map(|reason| format!("  {}\n", printable(reason))));
    // A pair that is meant to differ needs no explanation.
    if let Some(difference) = record.difference.as_ref().filter(|_| record.mark != Some(false) && !record.is_accepted) {
        text += &if difference.witness.partings.is_empty() {
            explanation(difference)
        } else {
            super::partings::text(difference)
        };
    }
    text.extend(record.fault.map(|fault| match fault {
        Fault::Compilers => "  note: the fault is the compiler's: its machine code already differs from the source\n",
        Fault::Decompilers => "  note: the fault is the decompiler's: the machine code does what the source does\n",
    }));
    if record.confirmed == Some(true) {
        text += "  note: confirmed by compiling and running both texts\n";
    }
    text.extend(record.certified.map(|certified| if certified { "  certified\n" } else { "  not certified\n" }));
    text.extend(record.note.iter().map(|note| format!("  note: {}\n", printable(note))));
    if with_stats {
        let counts =
            super::json::counts(record.stats).map(|(name, count)| format!("{count} {}", name.replace('_', " ")));
        let before = record.decompiling.map_or(String::new(), |time| format!(" after {time:.3?} of decompiling"));
        text += &format!("  stats: {:.3?}{before}, {}\n", record.time, counts.join(", "));
    }
    text
}

pub fn outcomes(step: &WitnessStep) -> String {
    let is_long = step.tests.len() > TESTS_SHOWN;
    let shown = step.tests.iter().filter(|test| !is_long || test.1 != TestValue::Bool(false));
    let mut parts: Vec<String> = shown
        .map(|(name, value)| match *value {
            TestValue::Int(number) => format!("{} is {number}", clipped(name)),
            other => format!("{} is {}", clipped(name), other == TestValue::Bool(true)),
        })
        .collect();
    if parts.len() < step.tests.len() {
        parts.push(format!(
            "{} {}tests are false",
            step.tests.len() - parts.len(),
            if parts.is_empty() { "" } else { "other " }
        ));
    }
    parts.join(", ")
}

pub fn deed(event: &Event) -> String {
    match event {
        Event::Action(action) => format!("does {}", clipped(action)),
        Event::Return => "returns".into(),
        Event::Diverge => "loops forever without an action".into(),
        _ => "fails an assertion".into(),
    }
}

/// Numbered steps, with the middle left out if there are many.
fn listing(steps: &[WitnessStep], first_number: usize) -> String {
    let mut text = String::new();
    for (index, step) in steps.iter().enumerate() {
        if index < STEPS_SHOWN || index + STEPS_SHOWN >= steps.len() || steps.len() == 2 * STEPS_SHOWN + 1 {
            let (action, outcomes) = (step.action.as_deref().map_or("return".into(), clipped), outcomes(step));
            text += &format!(
                "  {:>4}. {action}{}{outcomes}\n",
                first_number + index,
                if outcomes.is_empty() { "" } else { "  when " }
            );
        } else if index == STEPS_SHOWN {
            text += &format!("        ... {} more steps (--json has all)\n", steps.len() - 2 * STEPS_SHOWN);
        }
    }
    text
}

fn explanation(Difference { witness, sides, origins }: &Difference) -> String {
    let (common, rest) = witness.steps.split_at(witness.parts_at);
    let mut text = String::new();
    if !witness.start.is_empty() {
        let values: Vec<String> =
            witness.start.iter().map(|(name, value)| format!("{} = {value}", clipped(name))).collect();
        text += &format!("  starting with {}\n", values.join(", "));
    }
    if !common.is_empty() {
        text += &format!("  both sides do\n{}", listing(common, 1));
    }
    let (when, outcomes) = (if common.is_empty() { "at the start" } else { "and then" }, outcomes(&rest[0]));
    text += &if outcomes.is_empty() { format!("  {when}\n") } else { format!("  {when}, when {outcomes},\n") };
    for side in Side::BOTH {
        let Some(made) = rest[0].on(side) else { continue };
        text += &format!("  {}\n", painted(&format!("the {side} side {}", deed(&made.event)), Style::new().bold()));
        let shown = &sides[side.index()];
        text += &excerpt(&format!("{}:{}", shown.file, made.line), shown, &shown.file, made.line);
    }
    if let (Some(side), [_, after @ ..]) = (witness.accepted_by, rest)
        && !after.is_empty()
    {
        text += &format!("  only the {side} side has this trace, which goes on\n{}", listing(after, common.len() + 2));
    }
    text.extend(origins.iter().map(|(name, place)| format!("  note: {name} is {}\n", printable(place))));
    text
}
