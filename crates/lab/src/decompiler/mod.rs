//! Runs a decompiler on one function of a linked program.

mod binary;
mod fault;
mod setup;
mod worker;

pub use binary::Binary;
pub(crate) use binary::with_names;
pub use setup::BuiltIn;

use crate::compiler::stub_names;
use fault::Fault;
use katdiff_c::Settings;
use katdiff_project::children::{self, quoted, run};
use katdiff_project::{Error, Result, files};
use katdiff_review::{ANGR_BASE, GHIDRA_BASE};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;
use worker::Worker;

/// The decompilers keep some memory for every function, so a driver is replaced now and then.
const REQUESTS_PER_WORKER: usize = 250;

enum Backend {
    /// With the drivers that are idle.
    Python(BuiltIn, Mutex<Vec<Worker>>),
    Command(Vec<String>),
}

/// A decompiler that is ready for use. Threads may share it.
pub struct Decompiler {
    kind: Backend,
    built_in: Option<BuiltIn>,
    timeout: Duration,
    pub version: String,
    /// The flags that select it, for a shell.
    pub flags: String,
}

impl Decompiler {
    pub fn built_in(decompiler: BuiltIn, timeout: Duration) -> Result<Self> {
        let (version, kind) = if decompiler.is_built() {
            // Matching the stubs against the signatures of libraries could only rename them.
            let program = decompiler.program()?.display().to_string();
            let words = [&program, "{binary}", "{function}", "--no-fid-auto"];
            (
                format!("{} {}", decompiler.name(), decompiler.release()),
                Backend::Command(words.map(String::from).into()),
            )
        } else {
            let first = Worker::start(decompiler)?;
            (first.version.clone(), Backend::Python(decompiler, Mutex::new(vec![first])))
        };
        let flags = format!("--decompiler {}", decompiler.name());
        Ok(Decompiler { kind, built_in: Some(decompiler), timeout, version, flags })
    }

    pub fn command(line: &str, timeout: Duration) -> Result<Self> {
        let mut words = children::words(line)?;
        if !(children::is_on_path(&words[0]) || Path::new(&words[0]).is_file()) {
            return Err(Error::from(Fault::NoDecompiler(words[0].clone())));
        }
        // A finding's command is run from its own folder.
        children::make_files_absolute(&mut words)?;
        let anywhere = words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ");
        if !words.iter().any(|word| word.contains("{binary}")) {
            words.extend(["{binary}".into(), "{function}".into()]);
        }
        Ok(Decompiler {
            kind: Backend::Command(words),
            built_in: None,
            timeout,
            version: line.into(),
            flags: format!("--decompiler-command {}", quoted(&anywhere)),
        })
    }

    /// Whether it is told the types of `pact`, `pbool` and `pval`.
    pub fn has_prototypes(&self) -> bool {
        matches!(self.built_in, Some(BuiltIn::Angr | BuiltIn::Wasm2c))
    }

    /// Whether the other functions of a program neither cost it time nor change its text.
    pub(crate) fn reads_one_function(&self) -> bool {
        self.built_in == Some(BuiltIn::Ghidra)
    }

    /// Where it puts a file that can lie anywhere, if that is known.
    pub(crate) fn base(&self) -> Option<u64> {
        match self.built_in? {
            BuiltIn::Ghidra => Some(GHIDRA_BASE),
            BuiltIn::Angr => Some(ANGR_BASE),
            _ => None,
        }
    }

    /// Whether it reads the file itself, and not just its bytes in memory.
    pub(crate) fn reads_symbols(&self) -> bool {
        self.built_in != Some(BuiltIn::Ghidra)
    }

    /// How it is run, for a report. It starts with a space, unless it is empty.
    pub(crate) fn usage(&self) -> &'static str {
        self.built_in.map_or("", |built_in| match built_in {
            BuiltIn::Ghidra => " The decompiler was given the raw bytes, with no symbols or prototypes, and the calls got their names back afterwards.",
            BuiltIn::Angr => " That was `Decompiler(function, cfg=cfg.model)` after `CFGFast(normalize=True, data_references=True)`, with `PYTHONHASHSEED=0` and the stubs' prototypes set.",
            BuiltIn::Wasm2c => " The text is that function of `wasm2c binary`, without its calls into the runtime.",
            BuiltIn::Rsleigh => " That was `rsleigh binary FUNCTION --no-fid-auto`.",
        })
    }

    /// An error if the binary is for a machine that it does not know, which is no fault of its own.
    pub fn accept(&self, binary: &Binary) -> Result<()> {
        let (name, known): (_, &[&str]) = match self.built_in {
            None => return Ok(()),
            Some(own @ BuiltIn::Wasm2c) => (own.name(), &["wasm32"]),
            Some(own @ BuiltIn::Rsleigh) => (own.name(), &["x86-64"]),
            Some(own) => (own.name(), &["x86-64", "aarch64"]),
        };
        let refusal = || Error::Usage(format!("{name} takes {}, not {}", known.join(" and "), binary.architecture));
        known.contains(&binary.architecture).then_some(()).ok_or_else(refusal)
    }

    /// `path` is the program, in a folder that may be written to.
    pub fn decompile(&self, path: &Path, binary: &Binary, function: &str, settings: &Settings) -> Result<String> {
        let text = match &self.kind {
            Backend::Command(words) => {
                // The path goes in last, so that nothing in it is taken for a placeholder.
                let fill = |word: &String| {
                    word.replace("{function}", function)
                        .replace("{address}", &format!("{:#x}", binary.entry))
                        .replace("{binary}", &path.to_string_lossy())
                };
                run(&mut children::command(&words.iter().map(fill).collect::<Vec<_>>()), self.timeout)?
                    .output("the decompiler")?
            }
            Backend::Python(decompiler, idle) => {
                let image = path.with_extension("image");
                if !image.exists() {
                    files::write_bytes(&image, &binary.image)?;
                }
                let request = serde_json::json!({
                    "binary": path.to_string_lossy(),
                    "image": image.to_string_lossy(),
                    "architecture": binary.architecture,
                    "base": binary.base,
                    "entry": binary.entry,
                    "patches": binary.patches,
                    "function": function,
                    "stubs": BTreeMap::from_iter(stub_names(settings).into_iter().filter(|stub| binary.has_stub(stub.0))),
                    "seconds": self.timeout.as_secs().min(1 << 24) + 5,
                });
                let taken = idle.lock().ok().and_then(|mut idle| idle.pop());
                let mut worker = taken.map_or_else(|| Worker::start(*decompiler), Ok)?;
                let reply = worker.ask(&request, self.timeout)?;
                if let (Ok(mut idle), true) = (idle.lock(), worker.served < REQUESTS_PER_WORKER) {
                    idle.push(worker);
                }
                reply.map_err(|complaint| Error::Failed { what: "the decompiler".into(), complaint })?
            }
        };
        Ok(binary.restore_names(&text))
    }
}
