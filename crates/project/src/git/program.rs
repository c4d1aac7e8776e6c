//! Starts `git` so that it only reads.

use crate::children::Finished;
use crate::error::{Error, Result};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Every run is in the user's folder and environment, so that pathspecs and a hook's relative
/// `GIT_DIR` and `GIT_INDEX_FILE` mean what they mean to git.
#[derive(Clone)]
pub struct Git {
    pub folder: PathBuf,
    /// The environment's variables speak of the repository around a submodule.
    pub is_submodule: bool,
}

impl Git {
    pub fn command(&self) -> Command {
        let mut command = Command::new("git");
        command.current_dir(&self.folder).args(["-c", "core.fsmonitor="]).stdin(Stdio::null());
        // A partial clone would fetch what it lacks. An older git knows only the last of these.
        command.envs([("GIT_OPTIONAL_LOCKS", "0"), ("GIT_NO_LAZY_FETCH", "1"), ("GIT_ALLOW_PROTOCOL", "")]);
        // The first would turn `:/` into a file name, and the second would hold back answers.
        command.env_remove("GIT_LITERAL_PATHSPECS").env_remove("GIT_FLUSH");
        if self.is_submodule {
            for name in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY"] {
                command.env_remove(name);
            }
        }
        command
    }

    /// Even plumbing runs a `clean` filter when it looks into a file of the work tree.
    pub fn command_without_filters(&self) -> Result<Command> {
        let keys = output(self.command().args(["config", "--list", "--name-only", "-z"]))?;
        let mut command = self.command();
        for key in fields(&keys).filter(|key| key.starts_with(b"filter.")) {
            // `-c` would end the key at its first `=`, but is known to more versions of git.
            let (flag, value) = if key.contains(&b'=') { ("--config-env", "=KATDIFF_NOTHING") } else { ("-c", "=") };
            command.arg(flag).arg(OsString::from_iter([OsStr::from_bytes(key), value.as_ref()]));
        }
        command.env("KATDIFF_NOTHING", "");
        Ok(command)
    }

    /// The records of `ls-files`, with paths from the root. No pathspec means the whole repository.
    pub fn list_files(&self, flags: &[&str], pathspecs: &[OsString]) -> Result<Vec<u8>> {
        let mut command = self.command();
        command.args(["ls-files", "-z", "--full-name"]).args(flags).arg("--").args(pathspecs);
        output(command.args(pathspecs.is_empty().then_some(":/")))
    }
}

/// Git ends by itself when its pipes close, so it needs none of the care that `children` takes.
pub fn output(command: &mut Command) -> Result<Vec<u8>> {
    let ran = command.output().map_err(|cause| Error::cannot_run(command, cause))?;
    let errors = String::from_utf8_lossy(&ran.stderr);
    // Advice may follow the cause.
    let errors = errors.lines().find_map(|line| line.strip_prefix("fatal: ")).unwrap_or(&errors).into();
    Finished { status: Some(ran.status), output: String::new(), errors }.output("git")?;
    Ok(ran.stdout)
}

/// The parts of the output of `-z`.
pub fn fields(output: &[u8]) -> impl Iterator<Item = &[u8]> {
    output.split(|&byte| byte == 0).filter(|field| !field.is_empty())
}

pub fn path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn split_at_byte(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = bytes.iter().position(|&byte| byte == separator)?;
    Some((&bytes[..at], &bytes[at + 1..]))
}

pub fn garbled() -> Error {
    Error::Failed { what: "git".into(), complaint: "its answer is cut short or in an unknown form".into() }
}
