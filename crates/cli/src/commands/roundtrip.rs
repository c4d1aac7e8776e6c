use super::blind::{preprocessor, selected};
use crate::arguments::{Deciding, Decompiling, Reading, page_path};
use crate::report::{Record, Reporter, Sharding, Status, Text};
use katdiff_lab::blind::{Blinder, Skeleton};
use katdiff_lab::compiler::{self, Compiler};
use katdiff_lab::confirm::confirm;
use katdiff_lab::finding;
use katdiff_lab::roundtrip::{Outcome, RoundTrip, Trip};
use katdiff_project::{Error, Result};
use std::collections::HashSet;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff roundtrip src/cat.c --decompiler ghidra --cc 'clang -O2' -- -Iinclude
  katdiff roundtrip compile_commands.json --decompiler angr --keep stages --html report.html
  katdiff roundtrip skeletons/ --decompiler ghidra --cc 'clang -O1 --target=aarch64-linux-gnu'")]
pub struct Arguments {
    /// C files, skeletons, folders of them, or a compile_commands.json
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The compiler and its flags [default: clang -O0, or else gcc -O0]
    #[arg(long, value_name = "COMMAND")]
    cc: Option<String>,
    /// Save each stage of each function in this folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Compile and run the witness of each difference; with --keep, also write bug reports
    #[arg(long)]
    confirm: bool,
    /// Write the results as one web page
    #[arg(long, value_name = "FILE", value_parser = page_path)]
    html: Option<PathBuf>,
    /// Flags for preprocessing the files to be blinded
    #[arg(last = true, value_name = "COMPILER FLAGS")]
    flags: Vec<String>,
    #[command(flatten)]
    decompiling: Decompiling,
    #[command(flatten)]
    deciding: Deciding,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    sharding: Sharding,
}

/// Fills in a record from a finished round trip.
pub fn describe(record: &mut Record, skeleton: &Skeleton, trip: &Trip) -> Result<()> {
    (record.outcome, record.fault) = (Some(trip.outcome), trip.fault);
    let texts =
        [Text::whole(&skeleton.path, &skeleton.text), Text::whole(&trip.decompiled.path, &trip.decompiled.text)];
    record.describe(trip.checked.clone()?, texts, skeleton.map.as_ref());
    Ok(())
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let line = arguments.decompiling.compiler_line(arguments.cc.as_deref());
    let (options, settings) =
        (&arguments.deciding.options(), &compiler::with_flags_of(&line, arguments.reading.settings())?);
    let compiler = &Compiler::new(&line, settings)?;
    arguments.keep.iter().try_for_each(|folder| std::fs::create_dir_all(folder).map_err(Error::io(folder)))?;
    let round_trip = RoundTrip { compiler, decompiler: &arguments.decompiling.start()?, settings, options };
    let blinder = Blinder {
        preprocessor: preprocessor(),
        flags: &arguments.flags,
        settings,
        keeps_skeletons: true,
        jobs: arguments.deciding.jobs,
    };
    let entries = selected(blinder.entries(&arguments.paths), &arguments.reading);
    let mut names = HashSet::new();
    let jobs = entries.iter().enumerate().map(|(index, entry)| {
        // Two skeleton files may have functions of one name.
        let folder = if names.insert(&entry.name) { entry.name.clone() } else { format!("{}.{index}", entry.name) };
        (entry, arguments.keep.as_ref().map(|keep| keep.join(folder)))
    });
    let texts: Vec<_> = entries.iter().map(|entry| entry.skeleton.as_ref().ok().map(|found| &found.text)).collect();
    let mut reporter = Reporter::new(&arguments.deciding, 0).keeping_records(arguments.html.is_some());
    let has_summary = reporter.run_shards(
        &arguments.sharding,
        (texts, &compiler.version, &round_trip.decompiler.version),
        &jobs.collect::<Vec<_>>(),
        arguments.deciding.jobs,
        |job| job.0.name.clone(),
        |(entry, keep)| {
            Record::timed(&entry.name, |record| {
                record.outcome = Some(Outcome::InvalidInput);
                let skeleton = entry.skeleton.as_ref().map_err(Error::clone)?;
                let trip = round_trip.run(skeleton, keep.as_deref());
                let reported = keep.as_deref().filter(|_| arguments.confirm && trip.outcome.is_finding());
                let reported =
                    reported.map(|folder| finding::report(round_trip, skeleton, &trip, folder)).transpose()?;
                if arguments.confirm && trip.outcome == Outcome::Different {
                    let doubt = reported.map_or_else(|| confirm(skeleton, &trip, compiler).err(), |(_, doubt)| doubt);
                    (record.confirmed, record.note) =
                        (Some(doubt.is_none()), doubt.map(|why| format!("not confirmed: {why}")));
                }
                describe(record, skeleton, &trip)
            })
        },
    )?;
    if has_summary { reporter.finish(arguments.html.as_deref()) } else { Ok(Status::Fine) }
}
