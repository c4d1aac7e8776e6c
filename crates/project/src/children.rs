//! Child processes and scratch folders, none of which outlives the program.
//!
//! Each child leads its own process group, so that killing it takes its children too, and keeps
//! its temporary files under one folder, which is removed at the end. `leftovers` covers `kill -9`.

use crate::error::{Error, Result};
use crate::leftovers::{Root, Watchdog};
use rustix::process::{Pid, Signal, kill_process_group};
use std::io::{Read, Seek};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, Once, mpsc};
use std::time::Duration;
use tempfile::TempDir;

/// More output than this is a fault of the child.
const MAX_OUTPUT: u64 = katdiff_base::MAX_FILE_BYTES;

/// What must be cleaned up at the end.
pub struct Owned {
    groups: Vec<u32>,
    root: Option<Root>,
    watchdog: Option<Watchdog>,
    at_exit: Option<Command>,
}

static OWNED: Mutex<Owned> = Mutex::new(Owned { groups: Vec::new(), root: None, watchdog: None, at_exit: None });

/// An interrupt takes effect only once this is dropped.
pub fn postpone_interrupt() -> MutexGuard<'static, Owned> {
    OWNED.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

fn kill(group: u32) {
    if let Some(group) = Pid::from_raw(group as i32) {
        _ = kill_process_group(group, Signal::KILL);
    }
}

/// Sets the command that cancels work which is done elsewhere, to be run if the program ends first.
pub fn run_at_exit(command: Option<Command>) {
    let mut owned = postpone_interrupt();
    _ = owned.root();
    owned.at_exit = command;
}

/// Ends the program. Other threads block before they can start or report anything more.
pub fn exit(code: i32) -> ! {
    let mut owned = postpone_interrupt();
    owned.groups.iter().copied().for_each(kill);
    owned.watchdog.iter_mut().for_each(Watchdog::dismiss);
    if let Some(command) = &mut owned.at_exit {
        // In a group of its own, a second Ctrl-C does not reach it.
        _ = command.stdin(Stdio::null()).stdout(Stdio::null()).process_group(0).status();
    }
    if let Some(root) = &owned.root {
        // A child that is dying may still be creating files.
        _ = (0..20).any(|_| {
            std::fs::remove_dir_all(root.path()).inspect_err(|_| std::thread::sleep(Duration::from_millis(10))).is_ok()
        });
    }
    std::process::exit(code)
}

impl Owned {
    fn root(&mut self) -> Result<&Path> {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| _ = ctrlc::set_handler(|| exit(130)));
        let root = self.root.take().map_or_else(Root::create, Ok).map_err(Error::system("make a temporary folder"))?;
        Ok(self.root.insert(root).path())
    }

    fn tell_watchdog(&mut self) {
        self.watchdog.iter_mut().for_each(|watchdog| watchdog.watch(&self.groups));
    }
}

/// An empty folder that is removed when it is dropped, or at an interrupt.
pub fn scratch() -> Result<TempDir> {
    tempfile::tempdir_in(postpone_interrupt().root()?).map_err(Error::system("make a temporary folder"))
}

/// A child that is killed, with its children, when this is dropped.
pub struct Running(pub Child);

impl Running {
    pub fn start(command: &mut Command) -> Result<Self> {
        let mut owned = postpone_interrupt();
        let root = owned.root()?;
        if command.get_envs().all(|(name, _)| name != "TMPDIR") {
            command.env("TMPDIR", root);
        }
        owned.watchdog = owned.watchdog.take().or_else(|| Watchdog::start().ok());
        let child = command.process_group(0).spawn().map_err(|cause| Error::cannot_run(command, cause))?;
        owned.groups.push(child.id());
        owned.tell_watchdog();
        Ok(Running(child))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let group = self.0.id();
        kill(group);
        _ = self.0.wait();
        let mut owned = postpone_interrupt();
        owned.groups.retain(|&other| other != group);
        owned.tell_watchdog();
    }
}

/// A child that has ended.
pub struct Finished {
    /// `None` if it ran out of time.
    pub status: Option<ExitStatus>,
    pub output: String,
    pub errors: String,
}

impl Finished {
    pub fn succeeded(&self) -> bool {
        self.status.is_some_and(|status| status.success())
    }

    /// The output if it succeeded, and else the line that best says why not.
    pub fn output(self, what: &str) -> Result<String> {
        let lines = || self.errors.lines().filter(|line| !line.trim().is_empty());
        let telling = lines()
            .find(|line| {
                line.contains("undefined ")
                    || line.contains("multiple definition")
                    || line.to_lowercase().contains("error:")
            })
            .or(lines().next_back());
        match (self.status, telling) {
            _ if self.succeeded() => Ok(self.output),
            (None, _) => Err(Error::TimedOut { what: what.into() }),
            (Some(_), Some(line)) => Err(Error::Failed { what: what.into(), complaint: line.into() }),
            (Some(status), None) => Err(Error::FailedSilently { what: what.into(), status }),
        }
    }
}

/// Output goes to files and not to pipes, which a stray grandchild could hold open.
pub fn run(command: &mut Command, timeout: Duration) -> Result<Finished> {
    let failed = Error::system("capture a child's output");
    let mut files = [tempfile::tempfile().map_err(failed)?, tempfile::tempfile().map_err(failed)?];
    command
        .stdin(Stdio::null())
        .stdout(files[0].try_clone().map_err(failed)?)
        .stderr(files[1].try_clone().map_err(failed)?);
    let mut child = Running::start(command)?;
    let (group, (done, finished)) = (child.0.id(), mpsc::channel());
    let status = std::thread::scope(|scope| {
        scope.spawn(|| done.send(child.0.wait()));
        finished.recv_timeout(timeout).inspect_err(|_| kill(group)).ok()
    });
    drop(child);
    let [output, errors] = files.each_mut().map(|file| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.take(MAX_OUTPUT).read_to_end(&mut bytes)).map_err(failed)?;
        Ok::<_, Error>(bytes)
    });
    let (output, errors) =
        (katdiff_base::decode(output?).map_err(Error::Undecodable)?, String::from_utf8_lossy(&errors?).into_owned());
    Ok(Finished { status: status.transpose().map_err(failed)?, output, errors })
}

/// Splits a command line as a shell would, without running one.
pub fn words(line: &str) -> Result<Vec<String>> {
    shlex::split(line).filter(|words| !words.is_empty()).ok_or_else(|| Error::NotACommand(line.into()))
}

/// Lets a command run in another folder: the files that it names here get their full paths.
pub fn make_files_absolute(words: &mut [String]) -> Result<()> {
    for (index, word) in words.iter_mut().enumerate() {
        let path = Path::new(word);
        if path.is_file() && (index > 0 || word.contains('/') || !is_on_path(word)) {
            *word = std::path::absolute(path).map_err(Error::io(path))?.to_string_lossy().into();
        }
    }
    Ok(())
}

/// The first word is the program.
pub fn command(words: &[String]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

/// A word as a shell must be given it.
pub fn quoted(word: &str) -> String {
    shlex::try_quote(word).unwrap_or_default().into_owned()
}

pub fn is_on_path(program: &str) -> bool {
    std::env::var_os("PATH")
        .is_some_and(|path| std::env::split_paths(&path).any(|folder| folder.join(program).is_file()))
}
