//! The flags by which any command splits its work, by hand or under Slurm.

use super::terminal::{Progress, tell};
use clap::builder::RangedU64ValueParser;
use katdiff_lab::slurm::{Array, News, Task, ranges};
use katdiff_project::parallel::Shard;
use katdiff_project::{Result, children};
use std::ffi::OsString;
use std::hash::Hash;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(next_help_heading = "Shards")]
pub struct Sharding {
    /// Do part I of N; `katdiff merge` joins the results
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Run N shards as a Slurm job array, wait for them, and join the results
    #[arg(long, value_name = "N", conflicts_with = "shard", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    slurm: Option<usize>,
    /// Options for sbatch, such as '--partition=long --time=8:00:00'
    #[arg(long, value_name = "OPTIONS", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<String>,
}

/// The command line without the options for sbatch, which may change when a run is resumed.
fn own_arguments() -> Vec<OsString> {
    let (mut all, mut own) = (std::env::args_os().skip(1), Vec::new());
    while let Some(word) = all.next() {
        if word == "--sbatch" {
            all.next();
        } else if !word.as_encoded_bytes().starts_with(b"--sbatch=") {
            own.push(word);
        }
    }
    own
}

impl Sharding {
    pub fn is_given(&self) -> bool {
        self.shard.is_some() || self.slurm.is_some()
    }

    /// This process, if it is a job that `--slurm` has submitted.
    pub fn task(&self) -> Option<Task> {
        self.slurm.and_then(|_| Task::current())
    }

    pub fn shard(&self) -> Option<Shard> {
        self.task().map(|task| task.shard).or(self.shard)
    }

    /// The jobs that are to do the work instead of this process. A run resumes one with the same `inputs`.
    pub fn array(&self, place: &Path, inputs: impl Hash) -> Result<Option<Array>> {
        let Some(shards) = self.slurm.filter(|_| self.task().is_none()) else { return Ok(None) };
        let options = self.sbatch.iter().filter(|line| !line.trim().is_empty()).map(|line| children::words(line));
        let options = options.collect::<Result<Vec<_>>>()?.concat();
        Array::new(place, (own_arguments(), inputs), shards, options).map(Some)
    }
}

/// Runs the jobs and shows their progress. `known` results of the `total` are there already.
pub fn watch(array: &Array, results: impl Fn(Shard) -> PathBuf, known: usize, total: Option<usize>) -> Result<()> {
    let (progress, mut told) = (Progress::new(total), known);
    array.run(results, |news| match news {
        News::Submitted { job, shards, is_again } => progress.tell(&format!(
            "submitted {} {}{} as job {job}",
            if shards.len() == 1 { "shard" } else { "shards" },
            ranges(&shards),
            if is_again { " again" } else { "" }
        )),
        News::Stored(new) => {
            let done = known + new;
            // A log gets a line for each tenth of the work, or else whenever it has doubled.
            if !progress.move_to(done) && done > told && done - told >= total.map_or(told, |total| total / 10) {
                tell(&format!("{done}{} done", total.map_or(String::new(), |total| format!(" of {total}"))));
                told = done;
            }
        }
    })
}
