//! Where certificates are kept, and how a comparison writes one or is settled by one.

use katdiff_core::input::MAX_FILE_BYTES;
use katdiff_core::{Budget, Certify, Options, Outcome, Reason, Traces, Verdict};
use katdiff_project::{Error, Result, files};
use katdiff_verify::{Claim, Programs, verify};
use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// The first line of the certificates of a C file. Each follows a line `function NAME`.
const FUNCTIONS_FORMAT: &str = "katdiff-certificates 1";
/// How both kinds of file start.
const MAGIC: &[u8] = b"katdiff-certificate";

/// A function's name and certificate, and how many lines of its file come before that.
type Section = (String, Arc<str>, usize);

/// By default none are kept.
#[derive(Debug, Default)]
pub struct Certificates {
    /// A file, or a folder if there is a `root`.
    place: Option<PathBuf>,
    /// Whether they are there already, and take the place of a search.
    are_given: bool,
    /// The part of an input's path that its certificate's path leaves out.
    root: Option<PathBuf>,
    /// By file, those of C functions: as they were read, or still to be written.
    functions: Mutex<BTreeMap<PathBuf, Vec<Section>>>,
}

impl Certificates {
    /// `inputs` are the paths to compare, or the left one of two. Unless that is one file, `place` is a folder.
    pub fn to_write(place: PathBuf, inputs: &[PathBuf]) -> Self {
        let root = match inputs {
            [input] => input.is_dir().then(|| input.clone()),
            _ => Some(PathBuf::new()),
        };
        Certificates { place: Some(place), root, ..Certificates::default() }
    }

    pub fn given(place: PathBuf, inputs: &[PathBuf]) -> Self {
        Certificates { are_given: true, ..Certificates::to_write(place, inputs) }
    }

    pub fn are_used(&self) -> bool {
        self.place.is_some()
    }

    pub fn are_given(&self) -> bool {
        self.are_given
    }

    fn file_for(&self, input: &Path) -> Option<PathBuf> {
        let mut file = self.place.clone()?;
        if let Some(root) = &self.root {
            let relative = input.strip_prefix(root).unwrap_or(input);
            file.extend(relative.components().filter(|part| matches!(part, Component::Normal(_))));
            file.add_extension("cert");
        }
        Some(file)
    }

    /// Compares two `.kat` programs, given as two texts or as one pair file. The verifier reads the texts itself.
    pub fn programs(
        &self,
        paths: &[&Path],
        texts: &[&str],
        options: &Options,
        decide: impl FnOnce(&Options) -> Result<Outcome>,
    ) -> Result<Outcome> {
        let file = self.file_for(paths[0]);
        if file.is_none() && options.certify == Certify::No {
            return decide(options);
        }
        let check = |certificate: &str| {
            let programs =
                if let [left, right] = texts { Programs::read(left, right) } else { Programs::read_pair(texts[0]) };
            let programs = programs.map_err(|fault| {
                Error::on_line(paths[fault.text].display().to_string(), fault.line as u32, fault.cause)
            })?;
            let mut claim = Claim::default();
            (claim.infinite_traces, claim.start) = (options.traces == Traces::Infinite, options.start.clone());
            // A proof that was just written has had its time, and must not fail for want of more.
            claim.deadline = Budget::new(options).deadline().filter(|_| self.are_given);
            Ok::<_, Error>(verify(certificate, &programs, &claim))
        };
        if let Some(file) = file.as_ref().filter(|_| self.are_given) {
            let Some(certificate) = self.read(file)? else { return Ok(unproved(file, "there is no such file")) };
            if let Err(refusal) = check(&certificate)? {
                return Ok(refused(file, refusal.line, refusal.cause));
            }
            let mut outcome = Outcome::from(Verdict::EQUIVALENT);
            outcome.certificate = Some(certificate);
            return Ok(outcome);
        }
        let outcome = decide(&with(options, Certify::Write))?;
        if let Some(certificate) = &outcome.certificate {
            if options.certify != Certify::No {
                let fault = |refusal| {
                    format!("internal error: the proof of `equivalent` failed ({refusal}); please report this")
                };
                check(certificate)?.map_err(|refusal| Error::about(paths[0], fault(refusal)))?;
            }
            file.map_or(Ok(()), |file| write(&file, certificate))?;
        }
        Ok(outcome)
    }

    /// Compares two C definitions, of which the left one is in the file `path`.
    pub fn function(
        &self,
        path: &Path,
        name: &str,
        options: &Options,
        decide: impl Fn(&Options) -> Result<Outcome>,
    ) -> Result<Outcome> {
        let Some(file) = self.file_for(path) else { return decide(options) };
        if !self.are_given {
            let outcome =
                if options.certify == Certify::No { decide(&with(options, Certify::Write)) } else { decide(options) }?;
            if let Some(certificate) = outcome.certificate.as_deref().filter(|_| outcome.verdict.is_equivalent()) {
                self.lock().entry(file).or_default().push((name.into(), certificate.into(), 0));
            }
            return Ok(outcome);
        }
        let mut outcome = unproved(&file, &format!("there is no certificate for `{name}`"));
        let started = Instant::now();
        // Two headers may each define the name.
        for (_, certificate, lines_before) in self.sections_named(&file, name)? {
            let options = with(&options.remaining(started), Certify::Verify(certificate));
            if Budget::new(&options).tick().is_err() {
                return Ok(refused(&file, lines_before, "the timeout passed"));
            }
            let checked = decide(&options)?;
            outcome = match checked.verdict {
                Verdict::Equivalent { .. } if checked.certificate.is_some() => return Ok(checked),
                Verdict::Unknown(Reason::Refused { line, cause, .. }) => refused(&file, lines_before + line, cause),
                Verdict::Unknown(_) => checked,
                _ => unproved(&file, &format!("`{name}` is not decided in a way that a certificate can show")),
            };
        }
        Ok(outcome)
    }

    /// Writes the certificates of C functions.
    pub fn finish(&self) -> Result<()> {
        for (file, mut sections) in std::mem::take(&mut *self.lock()).into_iter().filter(|_| !self.are_given) {
            sections.sort();
            let sections = sections.iter().map(|(name, certificate, _)| format!("function {name}\n{certificate}"));
            write(&file, &format!("{FUNCTIONS_FORMAT}\n{}", sections.collect::<String>()))?;
        }
        Ok(())
    }

    fn lock(&self) -> std::sync::MutexGuard<'_, BTreeMap<PathBuf, Vec<Section>>> {
        self.functions.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    /// `None` if the folder of certificates lacks the file.
    fn read(&self, file: &Path) -> Result<Option<String>> {
        let is_in_folder = self.root.is_some() && self.place.as_ref().is_some_and(|place| place.is_dir());
        if is_in_folder && !file.exists() { Ok(None) } else { files::read(file).map(Some) }
    }

    fn sections_named(&self, file: &Path, name: &str) -> Result<Vec<Section>> {
        let mut functions = self.lock();
        if !functions.contains_key(file) {
            functions.insert(file.into(), sections(&self.read(file)?.unwrap_or_default()));
        }
        Ok(functions[file].iter().filter(|section| section.0 == name).cloned().collect())
    }
}

/// A text of another format has none.
fn sections(text: &str) -> Vec<Section> {
    let mut parts = text.split("\nfunction ");
    if parts.next() != Some(FUNCTIONS_FORMAT) {
        return Vec::new();
    }
    let mut lines = 1;
    let section = |part: &str| {
        let (name, certificate) = part.split_once('\n').unwrap_or((part, ""));
        let lines_before = lines + 1;
        lines = lines_before + part.matches('\n').count();
        (name.into(), certificate.into(), lines_before)
    };
    parts.map(section).collect()
}

fn with(options: &Options, certify: Certify) -> Options {
    let mut options = options.clone();
    options.certify = certify;
    options
}

fn unproved(file: &Path, cause: &str) -> Outcome {
    Verdict::Unknown(Reason::Unsupported(format!("not proved by {}: {cause}", file.display()))).into()
}

fn refused(file: &Path, line: usize, cause: &str) -> Outcome {
    Verdict::Unknown(Reason::Unsupported(format!("not proved by {}:{line}: {cause}", file.display()))).into()
}

/// `--certificate *.kat` must not overwrite the first program.
fn write(file: &Path, text: &str) -> Result<()> {
    if text.len() as u64 > MAX_FILE_BYTES {
        return Err(Error::about(file, "the certificate is too large to be read again; --certify checks it in memory"));
    }
    let mut start = Vec::new();
    if file.is_file() {
        let read = std::fs::File::open(file).and_then(|old| old.take(MAGIC.len() as u64).read_to_end(&mut start));
        read.map_err(Error::io(file))?;
    }
    if !start.is_empty() && start != MAGIC {
        return Err(Error::about(file, "--certificate would overwrite this file, which is not a certificate"));
    }
    files::write(file, text)
}
