//! What `kill -9` would leave behind, since it gives the program no time to tidy up.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

const PREFIX: &str = "katdiff-";

/// Each line lists the process groups that run. The pipe closes however the program ends.
const WATCH: &str = r#"trap '' HUP INT TERM
while read -r line; do groups=$line; done
for group in $groups; do kill -s KILL -- "-$group"; done"#;

/// A shell that outlives the program just long enough to kill its children.
pub struct Watchdog(Child);

impl Watchdog {
    pub fn start() -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", WATCH]).env_clear().current_dir("/").process_group(0);
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(Watchdog)
    }

    pub fn watch(&mut self, groups: &[u32]) {
        let line = groups.iter().map(|group| format!("{group} ")).collect::<String>() + "\n";
        _ = self.0.stdin.as_mut().map(|pipe| pipe.write_all(line.as_bytes()));
    }

    /// For a program that has tidied up itself.
    pub fn dismiss(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// The folder of all temporary files. It is locked for as long as the program lives.
pub struct Root {
    folder: TempDir,
    _lock: File,
}

/// Machines may share a folder and not see each other's locks.
fn lock_name() -> String {
    format!(".lock-{}", rustix::system::uname().nodename().to_string_lossy().replace('/', "_"))
}

impl Root {
    /// Also removes the folders of runs that were killed.
    pub fn create() -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir()?;
        // It gets its name only once it is held, or another run could take the folder for abandoned.
        let (lock, name) = (tempfile::NamedTempFile::new_in(&folder)?, lock_name());
        if lock.as_file().try_lock().is_err() {
            return Ok(Root { folder, _lock: lock.into_file() });
        }
        let lock = lock.persist(folder.path().join(&name))?;
        let user = lock.metadata()?.uid();
        for entry in folder.path().with_file_name("").read_dir().into_iter().flatten().flatten() {
            if entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())
                && entry.path() != folder.path()
                && entry.metadata().is_ok_and(|found| found.is_dir() && found.uid() == user)
                && File::options().write(true).open(entry.path().join(&name)).is_ok_and(|lock| lock.try_lock().is_ok())
            {
                _ = std::fs::remove_dir_all(entry.path());
            }
        }
        Ok(Root { folder, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}
