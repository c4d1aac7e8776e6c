//! Runs the command as a user would. The ignored tests need what `.ci/run` installs.

mod blind;
mod branches;
mod bugs;
mod builds;
mod campaigns;
mod cases;
mod certificates;
mod check;
mod corpus;
mod decompilers;
mod generate;
mod git;
mod graph;
mod imports;
mod machine;
mod manual;
mod page;
mod pairs;
mod programs;
mod roundtrip;
mod shrink;
mod slurm;
mod targets;

use serde_json::Value;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

const KATDIFF: &str = env!("CARGO_BIN_EXE_katdiff");

fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A folder to work in, with the examples, an empty `tmp`, and an awkward name.
struct Desk(tempfile::TempDir);

struct Ran {
    code: i32,
    output: String,
    errors: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Desk(tempfile::Builder::new().prefix("a \"desk's\" $x ").tempdir().unwrap());
        symlink(checkout().join("examples"), desk.path("examples")).unwrap();
        std::fs::create_dir(desk.path("tmp")).unwrap();
        desk
    }

    fn with(files: &[(&str, &str)]) -> Self {
        let desk = Desk::new();
        files.iter().for_each(|(name, text)| desk.write(name, text));
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        if name.ends_with(".sh") {
            std::fs::set_permissions(self.path(name), PermissionsExt::from_mode(0o755)).unwrap();
        }
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    fn command(&self, line: &str) -> Command {
        let folder = Path::new(KATDIFF).parent().unwrap().display();
        let mut command = Command::new("bash");
        command.args(["-o", "pipefail", "-c", line]).current_dir(self.0.path()).stdin(Stdio::null());
        command.env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap())).env("TMPDIR", self.path("tmp"));
        command
    }

    fn run(&self, line: &str) -> Ran {
        let done = self.command(line).output().unwrap();
        let [output, errors] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: done.status.code().unwrap_or(-1), output, errors }
    }

    #[track_caller]
    fn expect(&self, code: i32, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.code, code, "{line}\n{}{}", ran.output, ran.errors);
        ran
    }

    fn has_no_temporary_files(&self) -> bool {
        self.path("tmp").read_dir().unwrap().next().is_none()
    }
}

impl Ran {
    fn json(&self) -> Vec<Value> {
        self.output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// One field of each line.
    fn column(&self, field: &str) -> Vec<String> {
        self.json().iter().map(|line| line[field].as_str().unwrap_or_default().into()).collect()
    }

    #[track_caller]
    fn says(&self, part: &str) -> &Self {
        let (output, errors) = (&self.output, &self.errors);
        assert!(output.contains(part) || errors.contains(part), "no {part:?} in\n{output}{errors}");
        self
    }
}

/// A stand-in decompiler that prints the source, which lies beside the binary, through `sed`.
fn faulty_decompiler(script: &str) -> String {
    format!("#!/bin/sh\nexec sed '{script}' \"$(dirname \"$1\")/source.c\"\n")
}

#[track_caller]
fn wait_until(mut is_done: impl FnMut() -> bool) {
    assert!((0..12_000).any(|_| is_done() || (std::thread::sleep(Duration::from_millis(10)), false).1));
}
