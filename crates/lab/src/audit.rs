//! Decompiles the functions of a binary, and compares each text with the machine code.

use crate::decompiler::{self, Decompiler, with_names};
use crate::roundtrip::{Outcome, function_of};
use katdiff_c::Source;
use katdiff_compare::machine::{Text, read_for};
use katdiff_core::Side;
use katdiff_machine::Binary;
use katdiff_project::{Error, Result, children, files};
use katdiff_review::{Finding, Image, Request};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// A function of the binary.
#[derive(Clone, Hash)]
pub struct Subject {
    /// Its symbol if no other function has that, and else `sub_` and its address.
    pub name: String,
    /// As the file has it.
    pub address: u64,
}

/// All that one function gave.
pub struct Audited {
    /// Where there is no text to compare, why not.
    pub failure: Option<Outcome>,
    pub finding: Finding,
    pub decompiling: Duration,
}

pub struct Audit<'a> {
    program: Image,
    /// Where the file has it, or where the decompiler puts it.
    binary: Arc<Binary>,
    decompiler: &'a Decompiler,
    request: &'a Request,
    keep: Option<&'a Path>,
    /// Whether it tries as hard as `check` does.
    pub is_thorough: bool,
    /// The decompiler gets a copy, since it may write beside it.
    copy: (PathBuf, TempDir),
    target: decompiler::Binary,
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

impl<'a> Audit<'a> {
    /// With `keep`, each text is saved in that folder.
    pub fn new(
        program: Image,
        decompiler: &'a Decompiler,
        request: &'a Request,
        keep: Option<&'a Path>,
    ) -> Result<Self> {
        let binary = program.at(Some(decompiler.base().unwrap_or(0)))?;
        let target = decompiler::Binary::laid_out(&binary).map_err(|fault| Error::about(binary.path(), fault))?;
        decompiler.accept(&target)?;
        keep.iter().try_for_each(|folder| std::fs::create_dir_all(folder).map_err(Error::io(folder)))?;
        let folder = children::scratch()?;
        let path = folder.path().join("binary");
        files::write_bytes(&path, program.bytes())?;
        files::write_bytes(&path.with_extension("image"), &target.image)?;
        Ok(Audit { program, binary, decompiler, request, keep, is_thorough: false, copy: (path, folder), target })
    }

    pub fn program(&self) -> &Image {
        &self.program
    }

    /// Those that the request names, or all that the symbols and unwind tables show.
    pub fn subjects(&self) -> Result<Vec<Subject>> {
        let (binary, mut counts) = (&self.binary, HashMap::<&str, usize>::new());
        let whole = || binary.functions().iter().filter(|function| !function.is_fragment);
        whole().for_each(|function| *counts.entry(&function.name).or_default() += 1);
        let subject = |address: u64| {
            let known = whole().find(|function| function.address == address && binary.has_symbol(&function.name));
            let name = known.map(|function| &function.name).filter(|name| counts[name.as_str()] == 1);
            let address = address - binary.shift();
            Subject { name: name.cloned().unwrap_or_else(|| format!("sub_{address:x}")), address }
        };
        if self.request.functions.is_empty() {
            let all: Vec<Subject> = whole().map(|function| subject(function.address)).collect();
            let none = "neither symbols nor unwind tables show a function; name one with --function sub_ADDRESS";
            return if all.is_empty() { Err(Error::about(binary.path(), none)) } else { Ok(all) };
        }
        let mut wanted = Vec::new();
        for name in &self.request.functions {
            let found = self
                .program
                .entries(&name.strip_prefix("0x").map_or(name.clone(), |digits| format!("sub_{digits}")))?;
            if found.is_empty() {
                return Err(Error::about(binary.path(), format!("there is no function `{name}`")));
            }
            wanted.extend(found.into_iter().map(|address| subject(address + binary.shift())));
        }
        Ok(wanted)
    }

    fn text(&self, subject: &Subject) -> Result<String> {
        let target = self.target.with_entry(&self.binary, subject.address + self.binary.shift());
        let text = self.decompiler.decompile(&self.copy.0, &target, &subject.name, &self.request.settings)?;
        let name = |address| {
            self.binary
                .name_of_callee(address)
                .filter(|name| is_identifier(name) && !katdiff_compare::machine::is_reserved(name))
        };
        Ok(if self.decompiler.reads_symbols() { text } else { with_names(&text, name) })
    }

    fn compare(&self, subject: &Subject, path: &str, text: &str) -> Result<Finding> {
        let settings = &self.request.settings;
        let source = read_for(self.binary.architecture(), settings, |own| Source::new(path, text, own))
            .map_err(|error| Error::in_file(path, error))?;
        let binary =
            if self.decompiler.base().is_some() { self.binary.clone() } else { self.program.as_seen_by(&source)? };
        let options = self.request.options(!katdiff_compare::machine::is_skeleton(&source, settings));
        let (name, entry) = (function_of(&source, &subject.name)?.name().to_owned(), subject.address + binary.shift());
        let reading = Text::new(&binary, source, settings).with_entry(&name, entry);
        let reading = if self.is_thorough { reading } else { reading.briefly() };
        let function = function_of(reading.source(), &name)?;
        Ok(Finding::of_machine_code(
            reading.compare(function, entry, Side::Left, &options).map_err(|error| Error::in_file(path, error))?,
            Side::Left,
            function,
            text,
        ))
    }

    pub fn run(&self, subject: &Subject) -> Audited {
        let started = Instant::now();
        let (text, decompiling) = (self.text(subject), started.elapsed());
        let failed = |failure, error| Audited { failure, finding: Finding::Failed(error), decompiling };
        let text = match text {
            Ok(text) => text,
            Err(error) => return failed(Some(Outcome::DecompilerFailed), error),
        };
        // A symbol may hold any bytes, and a file's name may not.
        let is_plain = subject.name.len() < 200 && is_identifier(&subject.name.replace('.', "_"));
        let file = if is_plain { format!("{}.c", subject.name) } else { format!("sub_{:x}.c", subject.address) };
        let path = self.keep.unwrap_or(Path::new("")).join(file);
        if let Some(Err(error)) = self.keep.map(|_| files::write(&path, &text)) {
            return failed(None, error);
        }
        match self.compare(subject, &path.display().to_string(), &text) {
            Ok(finding) => Audited { failure: None, finding, decompiling },
            Err(error) => failed(Some(Outcome::InvalidOutput), error),
        }
    }
}
