//! A Python driver that stays alive across functions.

use super::BuiltIn;
use crate::Result;
use crate::children::Running;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

const STARTUP: Duration = Duration::from_secs(300);

pub(super) struct Worker {
    process: Running,
    replies: Receiver<String>,
    pub version: String,
    pub served: usize,
}

impl Worker {
    pub fn start(decompiler: BuiltIn) -> Result<Self> {
        let mut command = Command::new(decompiler.python()?);
        // -P keeps the user's folder off the import path. A fixed hash seed makes angr repeatable.
        command.args(["-P", "-c", include_str!("driver.py"), decompiler.name()]).env("PYTHONHASHSEED", "0");
        let mut process = Running::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()))?;
        let (output, (sender, replies)) = (process.0.stdout.take().ok_or("no pipe to the driver")?, channel());
        std::thread::spawn(move || {
            BufReader::new(output).lines().map_while(std::io::Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut worker = Worker { process, replies, version: String::new(), served: 0 };
        worker.version =
            worker.reply(STARTUP).flatten().map_err(|why| format!("{} does not start: {why}", decompiler.name()))?;
        Ok(worker)
    }

    /// The outer error means that the worker is lost, and the inner one that the decompiler failed.
    pub fn ask(&mut self, request: &serde_json::Value, timeout: Duration) -> Result<Result<String>> {
        self.served += 1;
        let sent = self
            .process
            .0
            .stdin
            .as_mut()
            .is_some_and(|input| input.write_all(format!("{request}\n").as_bytes()).is_ok());
        if sent { self.reply(timeout) } else { Err("crashed".into()) }
    }

    fn reply(&mut self, timeout: Duration) -> Result<Result<String>> {
        match self.replies.recv_timeout(timeout) {
            Ok(line) => serde_json::from_str(&line).map_err(|error| format!("sent a broken reply: {error}")),
            Err(RecvTimeoutError::Timeout) => Err("timed out".into()),
            Err(RecvTimeoutError::Disconnected) => Err("crashed".into()),
        }
    }
}
