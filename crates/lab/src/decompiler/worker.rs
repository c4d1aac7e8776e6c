//! A Python driver that stays alive across functions.

use super::fault::{DriverFault, Fault};
use super::setup::BuiltIn;
use katdiff_project::Error;
use katdiff_project::children::Running;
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
    pub fn start(decompiler: BuiltIn) -> Result<Self, Error> {
        let mut command = Command::new(decompiler.program()?);
        // -P keeps the user's folder off the import path. A fixed hash seed makes angr repeatable.
        command.args(["-P", "-c", include_str!("driver.py"), decompiler.name()]).env("PYTHONHASHSEED", "0");
        let mut process = Running::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()))?;
        let (output, (sender, replies)) = (process.0.stdout.take().ok_or(DriverFault::Crashed)?, channel());
        std::thread::spawn(move || {
            BufReader::new(output).lines().map_while(std::io::Result::ok).try_for_each(|line| sender.send(line))
        });
        let mut worker = Worker { process, replies, version: String::new(), served: 0 };
        worker.version = worker
            .reply(STARTUP)
            .unwrap_or_else(|fault| Err(fault.to_string()))
            .map_err(|cause| Error::from(Fault::DoesNotStart { decompiler: decompiler.name(), cause }))?;
        Ok(worker)
    }

    /// The outer error means that the worker is lost, and the inner one that the decompiler failed.
    pub fn ask(
        &mut self,
        request: &serde_json::Value,
        timeout: Duration,
    ) -> Result<Result<String, String>, DriverFault> {
        self.served += 1;
        let sent = self
            .process
            .0
            .stdin
            .as_mut()
            .is_some_and(|input| input.write_all(format!("{request}\n").as_bytes()).is_ok());
        if sent { self.reply(timeout) } else { Err(DriverFault::Crashed) }
    }

    fn reply(&mut self, timeout: Duration) -> Result<Result<String, String>, DriverFault> {
        match self.replies.recv_timeout(timeout) {
            Ok(line) => serde_json::from_str(&line).map_err(|error| DriverFault::BrokenReply(error.into())),
            Err(RecvTimeoutError::Timeout) => Err(DriverFault::TimedOut),
            Err(RecvTimeoutError::Disconnected) => Err(DriverFault::Crashed),
        }
    }
}
