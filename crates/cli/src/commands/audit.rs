use crate::arguments::{Deciding, Decompiling, page_path};
use crate::report::{Record, Reporter, Sharding, Status};
use katdiff_lab::audit::{Audit, Subject};
use katdiff_project::Result;
use katdiff_review::{Image, Request};
use std::path::PathBuf;
use std::time::Instant;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff audit /usr/bin/gzip --decompiler ghidra --html report.html
  katdiff audit libfoo.so --decompiler angr --function foo_parse --function 0x1139 --keep texts
  katdiff audit program --decompiler-command './decompile.sh {binary} {address}'")]
pub struct Arguments {
    /// An ELF program, shared library or object file for x86-64 or AArch64
    binary: PathBuf,
    /// Take only the function of this name, or at this address
    #[arg(long, value_name = "NAME")]
    function: Vec<String>,
    /// Try as hard as `check` does before a function is unknown
    #[arg(long)]
    thorough: bool,
    /// Save each function's text in this folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Write the results as one web page
    #[arg(long, value_name = "FILE", value_parser = page_path)]
    html: Option<PathBuf>,
    #[command(flatten)]
    decompiling: Decompiling,
    #[command(flatten)]
    deciding: Deciding,
    #[command(flatten)]
    sharding: Sharding,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let program = Image::read(&arguments.binary)?;
    let request = Request { functions: arguments.function.clone(), ..arguments.deciding.request() };
    let decompiler = arguments.decompiling.start()?;
    let mut audit = Audit::new(program, &decompiler, &request, arguments.keep.as_deref())?;
    audit.is_thorough = arguments.thorough;
    let work = |subject: &Subject| {
        let (started, audited) = (Instant::now(), audit.run(subject));
        let record = Record::of_finding(&subject.name, audited.finding, started.elapsed() - audited.decompiling);
        Record {
            outcome: audited.failure,
            address: Some(subject.address),
            decompiling: Some(audited.decompiling),
            ..record
        }
    };
    let mut reporter = Reporter::new(&arguments.deciding, 0).keeping_records(arguments.html.is_some()).with_causes();
    let (inputs, subjects) = ((audit.program().bytes(), &decompiler.version), audit.subjects()?);
    let name = |subject: &Subject| subject.name.clone();
    let has_summary =
        reporter.run_shards(&arguments.sharding, inputs, &subjects, arguments.deciding.jobs, name, work)?;
    if has_summary { reporter.finish(arguments.html.as_deref()) } else { Ok(Status::Fine) }
}
