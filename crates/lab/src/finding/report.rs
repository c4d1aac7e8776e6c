//! Writes the files with which a finding can be reported.

use super::diagnosis::diagnose;
use crate::blind::Skeleton;
use crate::compiler;
use crate::confirm::{Doubt, confirm};
use crate::roundtrip::{Outcome, RoundTrip, Trip};
use katdiff_core::{TestValue, Traces, Witness};
use katdiff_project::children::{self, quoted, run};
use katdiff_project::{Error, Result, files};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// What the tests return on a witness.
fn inputs(witness: &Witness) -> String {
    let steps = witness.steps.iter().enumerate().filter_map(|(index, step)| {
        let values = step.tests.iter().filter_map(|(name, value)| match *value {
            TestValue::Bool(true) => Some(format!("`{name}` returns 1")),
            TestValue::Int(number) if number != 0 => Some(format!("`{name}` returns {number}")),
            _ => None,
        });
        let values = Some(values.collect::<Vec<_>>().join(" and ")).filter(|values| !values.is_empty())?;
        let before = index.checked_sub(1).and_then(|last| witness.steps[last].action.as_ref());
        let when =
            before.map_or("before the first action".into(), |action| format!("after action {index}, `{action}`"));
        Some(format!("- {when}: {values}\n"))
    });
    match steps.collect::<String>() {
        list if list.is_empty() => "Every call of `pbool` and `pval` returns 0.\n".into(),
        list => format!("Every call of `pbool` and `pval` returns 0, except\n\n{list}"),
    }
}

/// A Markdown block that no text inside can end.
fn fenced(language: &str, text: &str) -> String {
    let fence = "`".repeat(text.split(|c| c != '`').map(str::len).max().unwrap_or(0).max(2) + 1);
    format!("{fence}{language}\n{}\n{fence}\n", text.trim_matches('\n'))
}

/// What bears the finding out, for the report. The error says why nothing does.
fn evidence(
    skeleton: &Skeleton,
    trip: &Trip,
    round_trip: RoundTrip,
    folder: &Path,
) -> std::result::Result<String, Doubt> {
    match trip.outcome {
        Outcome::Different => {
            let runs = confirm(skeleton, trip, round_trip.compiler)?;
            let commands = "katdiff check source.c decompiled.c --witness-c driver.c
cc -w -fwrapv -include driver.c source.c -o source && ./source
cc -w -fwrapv -include driver.c decompiled.c -o decompiled && ./decompiled";
            Ok(format!(
                "Both texts were compiled and run. {}\nThe source prints\n\n{}\nand the decompiler's text prints\n\n{}\nThe one that `(leaves the trace)` is stopped where it parts from the other. This plays that run:\n\n{}",
                trip.witness().map_or(String::new(), inputs),
                fenced("", &runs.source),
                fenced("", &runs.decompiled),
                fenced("sh", commands)
            ))
        }
        Outcome::InvalidOutput => {
            let mut check = children::command(&compiler::host()?);
            let errors = run(
                check.args(["-w", "-fsyntax-only", "decompiled.c"]).current_dir(folder),
                katdiff_project::host::TIMEOUT,
            )?
            .errors;
            // A decompiler's own type names are no fault of its control flow.
            let is_fault = |line: &&str| {
                line.contains("error:") && !["unknown type name", "undeclared"].iter().any(|mild| line.contains(mild))
            };
            let faults: Vec<&str> = errors.lines().filter(is_fault).take(5).collect();
            if faults.is_empty() {
                Err(Doubt::ValidText)
            } else {
                Ok(format!("The C compiler says\n\n{}", fenced("", &faults.join("\n"))))
            }
        }
        Outcome::DecompilerFailed => {
            Ok(fenced("", &trip.checked.as_ref().err().map_or(String::new(), Error::to_string)))
        }
        _ => Err(Doubt::NotRepeated),
    }
}

/// Adds a report to the `folder` in which a round trip has kept its stages. Returns the likely cause, and why the
/// finding is not confirmed.
pub fn report(
    round_trip: RoundTrip,
    skeleton: &Skeleton,
    trip: &Trip,
    folder: &Path,
) -> Result<(String, Option<Doubt>)> {
    let (diagnosis, evidence) = (diagnose(round_trip, skeleton, trip), evidence(skeleton, trip, round_trip, folder));
    let (compiler, decompiler, function) = (round_trip.compiler, round_trip.decompiler, &skeleton.function);
    let traces = if round_trip.options.traces == Traces::Infinite { " --traces infinite" } else { "" };
    let command = format!("katdiff roundtrip source.c {} --cc {}{traces}", decompiler.flags, quoted(&compiler.line));
    let versions = format!(
        "decompiler: {}\ncompiler: {}\nflags: {}\nkatdiff: {}\n",
        decompiler.version,
        compiler.version,
        compiler.flags(),
        env!("CARGO_PKG_VERSION")
    );
    let advice = diagnosis.advice.map_or(String::new(), |advice| format!("\nIt would be right if {advice}.\n"));
    let report = [
        format!("# Decompiler finding: {}\n\n{}", trip.outcome.name(), fenced("", &diagnosis.group)),
        format!("## Source\n\n{}", fenced("c", &skeleton.text)),
        format!("## The decompiler's text\n\n{}{advice}", fenced("c", &trip.decompiled.text)),
        evidence.as_ref().map_or_else(
            |why| format!("## Not confirmed\n\n{}", fenced("", &why.to_string())),
            |evidence| format!("## Evidence\n\n{evidence}"),
        ),
        format!(
            "## To reproduce\n\nSave the source as `source.c`, build `binary`, and decompile `{function}`.{}\n\n{}\nOr run\n\n{}",
            decompiler.usage(),
            fenced("sh", &compiler.recipe(function, round_trip.settings)),
            fenced("sh", &command)
        ),
        format!("## Versions\n\n{}", fenced("", &format!("{}\n{}", decompiler.version, compiler.version))),
    ];
    files::write(&folder.join("versions.txt"), &versions)?;
    let script = folder.join("reproduce.sh");
    files::write(&script, &format!("#!/bin/sh\ncd \"$(dirname \"$0\")\" && exec {command}\n"))?;
    std::fs::set_permissions(&script, PermissionsExt::from_mode(0o755)).map_err(Error::io(&script))?;
    files::write(&folder.join("report.md"), &report.join("\n"))?;
    Ok((diagnosis.group, evidence.err()))
}
