//! The tools as a library, on folders and repositories that each test makes.

mod database;
mod git;
mod host;
mod targets;
mod tree;

use std::path::PathBuf;
use std::process::Command;

struct Desk {
    root: PathBuf,
    _folder: tempfile::TempDir,
}

impl Desk {
    /// A folder in which a script has run.
    fn after(script: &str) -> Self {
        let folder = tempfile::Builder::new().prefix("a desk ").tempdir().unwrap();
        let desk = Desk { root: folder.path().canonicalize().unwrap(), _folder: folder };
        desk.run(script);
        desk
    }

    fn run(&self, script: &str) -> String {
        let mut command = Command::new("bash");
        command
            .args(["-ec", script])
            .current_dir(&self.root)
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap());
        for who in ["AUTHOR", "COMMITTER"] {
            command.env(format!("GIT_{who}_NAME"), "A").env(format!("GIT_{who}_EMAIL"), "a@example.org");
        }
        let ran = command.output().unwrap();
        assert!(ran.status.success(), "{script}: {ran:?}");
        String::from_utf8_lossy(&ran.stdout).into()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }
}

/// A shell command that runs one test of this program again, with `INNER` set, for a test that needs its own environment.
fn again(test: &str) -> String {
    format!("INNER=1 '{}' --exact {test}", std::env::current_exe().unwrap().display())
}

fn is_inner() -> bool {
    std::env::var_os("INNER").is_some()
}
