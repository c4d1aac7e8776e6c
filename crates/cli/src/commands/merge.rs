use crate::report::{Status, print, tell};
use katdiff_lab::fuzz;
use katdiff_project::{Error, Result, files};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  katdiff merge shard1/ shard2/ -o campaign\n  katdiff merge part1.jsonl part2.jsonl -o all.jsonl"
)]
pub struct Arguments {
    /// Folders of `fuzz`, or files with the --json output of `roundtrip`, `audit` or `git --each`
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The folder or file to write [default for files: standard output]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    if arguments.paths.iter().any(|path| path.is_dir()) {
        let results = fuzz::merge(
            &arguments.paths,
            arguments
                .output
                .as_deref()
                .ok_or_else(|| Error::Usage("name the merged campaign's folder with -o".into()))?,
        )?;
        print(&results.summary());
        let missing = fuzz::missing_shard(&arguments.paths, &results);
        missing.inspect(|shard| tell(&format!("error: shard {}/{} is missing", shard.index, shard.count)));
        return Ok(super::fuzz::status(&results).max(missing.map_or(Status::Fine, |_| Status::Error)));
    }
    let (mut reports, mut total) = (BTreeMap::new(), None);
    for path in &arguments.paths {
        // A commit has several lines with one index.
        let mut counts = BTreeMap::<u64, usize>::new();
        for (number, line) in (1..).zip(files::read(path)?.lines()).filter(|(_, line)| !line.trim().is_empty()) {
            let failed = |why: &str| Error::on_line(path, number, why);
            let report: Value = serde_json::from_str(line).map_err(|error| failed(&error.to_string()))?;
            let index = report["index"]
                .as_u64()
                .ok_or_else(|| failed("this is not a result of `roundtrip`, `audit` or `git --each` with --json"))?;
            let is_other =
                |earlier: Value| ["name", "outcome", "commit"].iter().any(|field| earlier[field] != report[field]);
            let position = counts
                .entry(index)
                .and_modify(|count| *count += usize::from(report["commit"].is_string()))
                .or_default();
            if reports.insert((index, *position), report.clone()).is_some_and(is_other)
                || *total.get_or_insert(report["total"].as_u64()) != report["total"].as_u64()
            {
                return Err(failed("this is a result of another round trip or audit"));
            }
        }
    }
    if reports.is_empty() {
        return Err(Error::about(&arguments.paths[0], "there are no results here"));
    }
    let text: String = reports.values().map(|report| format!("{report}\n")).collect();
    match &arguments.output {
        Some(path) => files::write(path, &text)?,
        None => print(&text),
    }
    if let Some(gap) = (0..total.flatten().unwrap_or(0)).find(|&index| !reports.contains_key(&(index, 0))) {
        return Err(Error::Usage(format!("there is no result number {gap}: a shard is missing")));
    }
    Ok(reports.values().map(Status::of_report).max().unwrap_or(Status::Error))
}
