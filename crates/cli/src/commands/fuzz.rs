use super::generate::{C_SHAPE, ShapeFlags};
use super::roundtrip::describe;
use crate::arguments::{Deciding, Decompiling, seconds};
use crate::report::{Progress, Record, Sharding, Status, print, printable, tell, watch};
use katdiff_c::Settings;
use katdiff_lab::compiler::Compiler;
use katdiff_lab::fuzz::{Campaign, Entry, Results, gather, journal_path, program_name};
use katdiff_project::{Error, Result};
use std::path::PathBuf;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff fuzz --decompiler ghidra --seed 1 --count 5000 -o campaign
  katdiff fuzz --decompiler angr --cc 'gcc -O1' --cc 'clang -O2' --time 3600 -o campaign
  katdiff fuzz --decompiler ghidra --count 100000 --shard 3/16 -o campaign
  katdiff fuzz --decompiler ghidra --count 1000000 --slurm 64 --sbatch '--time=8:00:00' -o campaign

The same command resumes a campaign that was interrupted.")]
pub struct Arguments {
    /// The folder for results and findings
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The same seed gives the same programs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many programs [default: 100, or no limit with --time]
    #[arg(long, value_name = "N")]
    count: Option<usize>,
    /// Start no program after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time: Option<Duration>,
    /// A compiler and its flags; each program takes one [default: gcc and clang at -O0 to -O3 and -Os]
    #[arg(long, value_name = "COMMAND")]
    cc: Vec<String>,
    /// How many failures with the same symptom are shrunk; the others are kept whole [default: all]
    #[arg(long, value_name = "N")]
    shrink_limit: Option<usize>,
    /// Stop shrinking one failure after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "300")]
    shrink_time: Duration,
    #[command(flatten)]
    shape: ShapeFlags,
    #[command(flatten)]
    decompiling: Decompiling,
    #[command(flatten)]
    deciding: Deciding,
    #[command(flatten)]
    sharding: Sharding,
}

fn usual_compilers(decompiling: &Decompiling) -> Vec<String> {
    let installed: Vec<&str> =
        ["gcc", "clang"].into_iter().filter(|name| katdiff_project::host::find(name).is_some()).collect();
    let names = match decompiling.target() {
        // One gcc makes code for one machine.
        Some(_) => vec!["clang"],
        None if installed.is_empty() => vec!["cc"],
        None => installed,
    };
    names.iter().flat_map(|name| ["-O0", "-O1", "-O2", "-O3", "-Os"].map(|level| format!("{name} {level}"))).collect()
}

pub fn status(results: &Results) -> Status {
    results.entries.values().map(|entry| Status::of_report(&entry.report())).max().unwrap_or(Status::Fine)
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let lines = if arguments.cc.is_empty() { usual_compilers(&arguments.decompiling) } else { arguments.cc.clone() };
    let lines = lines.iter().map(|line| arguments.decompiling.compiler_line(Some(line)));
    let compilers = lines.map(|line| Compiler::new(&line, &Settings::default())).collect::<Result<Vec<_>>>()?;
    let count = arguments.count.or(arguments.time.is_none().then_some(100));
    if count == Some(0) {
        return Err(Error::Usage("there is nothing to compare".into()));
    }
    let campaign = Campaign {
        folder: &arguments.output,
        seed: arguments.seed,
        count: count.unwrap_or(usize::MAX),
        deadline: arguments
            .time
            .and_then(|time| Instant::now().checked_add(time))
            .into_iter()
            .chain(arguments.deciding.deadline)
            .min(),
        shard: arguments.sharding.shard(),
        shape: arguments.shape.or(C_SHAPE),
        compilers: &compilers,
        decompiler: &arguments.decompiling.start()?,
        options: &arguments.deciding.options(),
        shrinks_per_symptom: arguments.shrink_limit.unwrap_or(usize::MAX),
        patience: arguments.shrink_time,
        jobs: arguments.deciding.jobs,
    };
    let (folder, json) = (&arguments.output, arguments.deciding.json);
    let results = if let Some(array) = arguments.sharding.array(folder, ())? {
        let known = campaign.results()?.entries.range(..campaign.count).count();
        watch(&array, |shard| journal_path(folder, Some(shard)), known, count)?;
        let results = gather(folder, array.shards())?;
        array.remove()?;
        results.entries.range(..campaign.count).for_each(|(_, entry)| print(&line(entry, json)));
        results
    } else {
        let progress = Progress::new(count.map(|count| count.div_ceil(campaign.shard.map_or(1, |shard| shard.count))));
        campaign.run(
            |skeleton, trip| {
                Record::timed(&skeleton.function, |record| describe(record, skeleton, trip))
                    .to_json(arguments.deciding.stats)
            },
            |entry| progress.step(&line(entry, json)),
        )?;
        if let Some(task) = arguments.sharding.task() {
            return task.finish().map(|()| Status::Fine);
        }
        let mut results = Results::default();
        results.read(folder)?;
        results.write_summary(folder)?;
        results
    };
    let summary = format!("{}\nThe results are in {}", results.summary(), arguments.output.display());
    if json {
        tell(&summary)
    } else {
        print(&format!("\n{summary}\n"))
    }
    Ok(status(&results))
}

fn line(entry: &Entry, json: bool) -> String {
    let mut report = entry.report();
    let cause = entry.finding.as_ref().map(|finding| finding.group.as_ref().unwrap_or(&finding.symptom).as_str());
    match (json, cause.or(report["reason"].as_str()).map(String::from)) {
        (true, _) => {
            (report["index"], report["cc"]) = (entry.index.into(), entry.cc.as_str().into());
            entry.finding.iter().for_each(|finding| report["finding"] = serde_json::json!(finding));
            format!("{report}\n")
        }
        (false, Some(cause)) => printable(&format!("{} ({}): {cause}", program_name(entry.index), entry.cc)) + "\n",
        (false, None) => String::new(),
    }
}
