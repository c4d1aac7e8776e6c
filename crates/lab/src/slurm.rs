//! Runs the shards of a command as a Slurm job array.
//!
//! Each job runs the very command that the user typed, and learns from its environment which shard it is. A shard
//! keeps its results as they come and resumes from them, so a lost one is simply submitted again. The jobs have
//! the name of their folder, by which a later run finds those that a killed one left in the queue.

use katdiff_project::children::{self, run};
use katdiff_project::parallel::Shard;
use katdiff_project::{Error, Result, files};
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

const SHARD: &str = "KATDIFF_SLURM_SHARD";
const FOLDER: &str = "KATDIFF_SLURM_FOLDER";

/// For one of Slurm's commands.
const TIMEOUT: Duration = Duration::from_secs(300);
/// A controller that restarts does not answer for a while.
const LONGEST_SILENCE: Duration = Duration::from_secs(600);
/// The pause between two looks at the queue grows from the first to the second, to spare the controller.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(30)];
/// How often in a row a shard may end without a new result.
const ATTEMPTS: usize = 3;

/// This process, if it is one job of an array.
pub struct Task {
    pub shard: Shard,
    folder: PathBuf,
}

fn file_of(folder: &Path, shard: Shard, extension: &str) -> PathBuf {
    folder.join(format!("{}.{extension}", shard.index))
}

impl Task {
    pub fn current() -> Option<Task> {
        Some(Task { shard: std::env::var(SHARD).ok()?.parse().ok()?, folder: std::env::var_os(FOLDER)?.into() })
    }

    /// Where it may keep its results, if the command has no place of its own for them.
    pub fn results(&self) -> PathBuf {
        file_of(&self.folder, self.shard, "jsonl")
    }

    /// Says that all its results are stored. An exit code could not, as 2 stands for much else.
    pub fn finish(&self) -> Result<()> {
        files::write(&file_of(&self.folder, self.shard, "done"), "")
    }
}

/// What happens while an array runs.
pub enum News {
    Submitted {
        job: String,
        shards: Vec<usize>,
        is_again: bool,
    },
    /// How many results the shards have added since this run began.
    Stored(usize),
}

/// The jobs of this process's own command line.
pub struct Array {
    name: String,
    /// Holds the script, the logs and the marks of finished shards.
    folder: PathBuf,
    shards: usize,
    options: Vec<String>,
    _lock: File,
}

/// Counts the results in a journal that grows, and reads each once.
#[derive(Default)]
struct Tally {
    bytes: u64,
    lines: usize,
    /// The lines that there were when the shard was last submitted, and how often it was with that many.
    attempts: (usize, usize),
}

impl Tally {
    fn update(&mut self, path: &Path) {
        let mut fresh = Vec::new();
        _ = File::open(path)
            .and_then(|mut file| file.seek(SeekFrom::Start(self.bytes)).and_then(|_| file.read_to_end(&mut fresh)));
        for line in fresh.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n")) {
            self.bytes += line.len() as u64;
            self.lines += usize::from(line.starts_with(br#"{"index""#));
        }
    }
}

fn quoted(word: impl AsRef<OsStr>) -> Vec<u8> {
    shlex::bytes::try_quote(word.as_ref().as_bytes()).unwrap_or_default().into_owned()
}

impl Array {
    /// Its folder is made in `place`, which the nodes must share. Runs with an equal `identity` resume each other.
    pub fn new(place: &Path, identity: impl Hash, shards: usize, options: Vec<String>) -> Result<Self> {
        if !children::is_on_path("sbatch") {
            return Err(Error::Usage("`sbatch` was not found; --slurm needs Slurm's commands on the PATH".into()));
        }
        let (place, mut hasher) = (std::path::absolute(place).map_err(Error::io(place))?, DefaultHasher::new());
        (&place, identity, shards).hash(&mut hasher);
        let name = format!("katdiff-{:016x}", hasher.finish());
        let folder = place.join(format!(".{name}"));
        let lock = std::fs::create_dir_all(&folder).and_then(|()| File::create(folder.join("lock")));
        let lock = lock.map_err(Error::io(&folder))?;
        if matches!(lock.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
            return Err(Error::about(&folder, "another katdiff is watching these jobs"));
        }
        Ok(Array { name, folder, shards, options, _lock: lock })
    }

    pub fn shards(&self) -> impl Iterator<Item = Shard> + use<> {
        let count = self.shards;
        (1..=count).map(move |index| Shard { index, count })
    }

    /// See [`Task::results`].
    pub fn results(&self, shard: Shard) -> PathBuf {
        file_of(&self.folder, shard, "jsonl")
    }

    /// Returns when every shard has finished. `results` names a shard's journal, in which each result starts with its
    /// `index`. The jobs are cancelled at an interrupt and at an error.
    pub fn run(&self, results: impl Fn(Shard) -> PathBuf, mut listen: impl FnMut(News)) -> Result<()> {
        self.write_script()?;
        children::run_at_exit(Some(self.about_jobs("scancel")));
        let mut tallies: Vec<Tally> = self.shards().map(|_| Tally::default()).collect();
        let (started, mut answered, mut before) = (Instant::now(), None::<Instant>, None);
        loop {
            // The queue is read before the marks, so that a shard that ends in between is not taken for lost.
            let queued = self.queued();
            let open: Vec<Shard> =
                self.shards().filter(|&each| !file_of(&self.folder, each, "done").exists()).collect();
            self.shards().zip(&mut tallies).for_each(|(shard, tally)| tally.update(&results(shard)));
            let stored: usize = tallies.iter().map(|tally| tally.lines).sum();
            listen(News::Stored(stored - *before.get_or_insert(stored)));
            match queued {
                _ if open.is_empty() => break,
                Ok(queued) => {
                    answered = Some(Instant::now());
                    let lost: Vec<Shard> = open.into_iter().filter(|shard| !queued.contains(&shard.index)).collect();
                    if !lost.is_empty() {
                        listen(self.submit(&lost, &mut tallies)?);
                    }
                }
                Err(_) if answered.is_some_and(|then| then.elapsed() < LONGEST_SILENCE) => {}
                Err(why) => return Err(why),
            }
            std::thread::sleep((started.elapsed() / 20).clamp(PAUSES[0], PAUSES[1]));
        }
        children::run_at_exit(None);
        Ok(())
    }

    /// Once the results are safe elsewhere.
    pub fn remove(self) -> Result<()> {
        // NFS cannot remove a file that is open.
        drop(self._lock);
        std::fs::remove_dir_all(&self.folder).map_err(Error::io(&self.folder))
    }

    fn write_script(&self) -> Result<()> {
        let unknown = Error::system("find this program and its folder");
        let (program, here) = (std::env::current_exe().map_err(unknown)?, std::env::current_dir().map_err(unknown)?);
        let words = [program.into_os_string()].into_iter().chain(std::env::args_os().skip(1));
        // The log is opened here because sbatch would expand a `%` in its path.
        let script = [
            format!("#!/bin/sh\nexport {SHARD}=\"$SLURM_ARRAY_TASK_ID/{}\" {FOLDER}=", self.shards).into_bytes(),
            quoted(&self.folder),
            format!("\nexec >/dev/null 2>\"${FOLDER}/$SLURM_ARRAY_TASK_ID.log\"\ncd ").into_bytes(),
            quoted(here),
            b" && exec ".into(),
            words.map(quoted).collect::<Vec<_>>().join(&b' '),
            b"\n".into(),
        ];
        let path = self.folder.join("job.sh");
        std::fs::write(&path, script.concat()).map_err(Error::io(&path))
    }

    /// `squeue` or `scancel` for this array's jobs, whatever filters the user has set for them.
    fn about_jobs(&self, program: &str) -> Command {
        let (mut command, prefix) = (Command::new(program), program.to_uppercase() + "_");
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_bytes().starts_with(prefix.as_bytes())) {
            command.env_remove(name);
        }
        command.args([format!("--name={}", self.name), format!("--user={}", rustix::process::getuid().as_raw())]);
        command
    }

    /// The shards that wait or run.
    fn queued(&self) -> Result<BTreeSet<usize>> {
        let mut squeue = self.about_jobs("squeue");
        let lines = run(squeue.args(["--all", "--noheader", "--array", "--format=%K"]), TIMEOUT)?.output("squeue")?;
        Ok(lines.lines().filter_map(|line| line.trim().parse().ok()).collect())
    }

    fn submit(&self, lost: &[Shard], tallies: &mut [Tally]) -> Result<News> {
        let is_again = lost.iter().any(|shard| tallies[shard.index - 1].attempts.1 > 0);
        for &shard in lost {
            let Tally { lines, attempts, .. } = &mut tallies[shard.index - 1];
            *attempts = (*lines, if attempts.0 == *lines { attempts.1 + 1 } else { 1 });
            if attempts.1 > ATTEMPTS {
                let log = file_of(&self.folder, shard, "log");
                let last = files::read(&log).ok().map(|text| text.lines().next_back().map(String::from));
                let why = last.map_or("there is no log, so the nodes may not share this folder".into(), |line| {
                    line.unwrap_or("it was killed".into())
                });
                let cause = format!("shard {} ended {ATTEMPTS} times without a new result: {why}", shard.index);
                return Err(Error::about(log, cause));
            }
        }
        let shards: Vec<usize> = lost.iter().map(|shard| shard.index).collect();
        let mut sbatch = Command::new("sbatch");
        // The jobs inherit this environment, so they must not get our own temporary folder.
        match std::env::var_os("TMPDIR") {
            Some(folder) => sbatch.env("TMPDIR", folder),
            None => sbatch.env_remove("TMPDIR"),
        };
        // Of two options the later wins.
        sbatch.arg("--output=/dev/null").args(&self.options).arg("--parsable");
        sbatch.args([format!("--job-name={}", self.name), format!("--array={}", ranges(&shards))]);
        let answer = run(sbatch.arg(self.folder.join("job.sh")), TIMEOUT)?.output("sbatch")?;
        Ok(News::Submitted { job: answer.trim().into(), shards, is_again })
    }
}

/// Rising numbers as `1-4,7`.
pub fn ranges(numbers: &[usize]) -> String {
    let runs = numbers.chunk_by(|one, next| one + 1 == *next).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(",")
}
