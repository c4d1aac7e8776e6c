//! Joins what the files of one run found, so that each thing is reported once.

use crate::branches::ChangedBranch;
use crate::line::{Finding, Line, Listener};
use katdiff_core::Verdict;
use katdiff_project::Error;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::mem::discriminant;
use std::sync::{Mutex, PoisonError};

/// So many of the names that share a cause are spelled out.
const NAMES_SHOWN: usize = 3;

/// What one pair of files found.
#[derive(Default)]
pub struct Findings {
    pub lines: Vec<Line>,
    /// Changes in headers that nothing in this pair uses. They are reported if no other pair uses them either.
    pub unused: Vec<Line>,
    /// The changed names that this pair uses, each with the file that declares it.
    pub used: Vec<(String, String)>,
    /// The project's headers that a side read, each with whether both did.
    pub headers: Vec<(String, bool)>,
    /// A `.c` file with a changed macro, type or interface, which a file that includes it could use.
    pub affects_includers: Option<String>,
    /// The functions and objects whose tokens differ.
    pub edited: Vec<String>,
    /// The changes of external symbols that their users in the tree stand for.
    pub interface: Vec<String>,
    /// Whether an external definition is accounted for in another file.
    pub reaches_other_files: bool,
    pub branches: Vec<ChangedBranch>,
}

impl Findings {
    /// With what another reading of the same pair found. Each name keeps its first line that is not `equivalent`.
    pub fn joined(mut self, other: Findings) -> Findings {
        for line in other.lines {
            match self.lines.iter_mut().find(|own| own.name == line.name) {
                Some(own) if own.is_equivalent() => *own = line,
                Some(_) => {}
                None => self.lines.push(line),
            }
        }
        self.unused.extend(other.unused);
        self.used.extend(other.used);
        self.headers.extend(other.headers);
        self.affects_includers = self.affects_includers.or(other.affects_includers);
        self.edited.extend(other.edited);
        self.interface.extend(other.interface);
        self.reaches_other_files |= other.reaches_other_files;
        self.branches.extend(other.branches);
        self
    }
}

impl From<Line> for Findings {
    fn from(line: Line) -> Self {
        Findings { lines: vec![line], ..Findings::default() }
    }
}

#[derive(Default)]
pub struct Ledger {
    /// Whether errors wait for the end, where those with one cause become one.
    folds_errors: bool,
    errors: Vec<Line>,
    reported: HashSet<(String, String, String)>,
    notes: HashSet<String>,
    unused: Vec<Line>,
    used: HashSet<(String, String)>,
    headers: HashSet<String>,
    pub affect_includers: Vec<String>,
    /// How many lines have been `different`.
    pub differences: usize,
    interface: BTreeSet<String>,
    /// By side, file and line: the condition of each changed branch, and whether some reading has taken it.
    branches: BTreeMap<(usize, String, u32), (String, bool)>,
    /// The changed files that hold no code.
    pub other_files: Vec<String>,
}

/// Takes the lines of the only file of a run as they come. Several files report each as a whole, in their order.
pub struct Stream<'a>(pub Mutex<(&'a mut Ledger, &'a mut dyn Listener)>);

impl Stream<'_> {
    pub fn expect(&self, steps: usize) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).1.expect(steps);
    }

    /// Returns how many lines have been `different` so far.
    pub fn step(&self, findings: Findings) -> usize {
        let (ledger, listener) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        listener.step(ledger.enter(findings));
        ledger.differences
    }
}

/// Lines with the same cause are reported as one.
fn cause(line: &Line) -> String {
    match &line.finding {
        _ if let Some(cause) = &line.shared_cause => cause.clone(),
        Finding::Failed(Error::Input { file, error }) => format!("{file}: {}", error.message),
        Finding::Failed(other) => other.to_string(),
        Finding::Unknown(reason) => reason.clone(),
        Finding::Compared(compared) => format!("{:?}", discriminant(&compared.outcome.verdict)),
    }
}

/// As in "`a`, `b`, `c` and 4 more".
pub fn listed(names: &[&str]) -> String {
    let shown = names.iter().take(NAMES_SHOWN).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    if names.len() > NAMES_SHOWN { format!("{shown} and {} more", names.len() - NAMES_SHOWN) } else { shown }
}

impl Ledger {
    pub fn folding_errors() -> Self {
        Ledger { folds_errors: true, ..Ledger::default() }
    }

    fn is_new(&mut self, line: &Line) -> bool {
        self.reported.insert((line.file.clone(), line.name.clone(), cause(line)))
    }

    /// Returns the lines to report now.
    pub fn enter(&mut self, findings: Findings) -> Vec<Line> {
        self.used.extend(findings.used);
        self.interface.extend(findings.interface);
        self.headers.extend(findings.headers.into_iter().filter(|header| header.1).map(|header| header.0));
        self.affect_includers.extend(findings.affects_includers);
        for ChangedBranch { side, file, line, condition, is_taken, .. } in findings.branches {
            self.branches.entry((side, file, line)).or_insert((condition, false)).1 |= is_taken;
        }
        for line in findings.unused {
            if self.is_new(&line) {
                self.unused.push(line);
            }
        }
        let mut due = Vec::new();
        for mut line in findings.lines {
            if self.is_new(&line) {
                self.differences += usize::from(matches!(line.verdict(), Some(Verdict::Different(_))));
                line.notes.retain(|note| self.notes.insert(note.clone()));
                let waits =
                    self.folds_errors && (matches!(line.finding, Finding::Failed(_)) || line.shared_cause.is_some());
                if waits { &mut self.errors } else { &mut due }.push(line);
            }
        }
        due
    }

    /// Whether both sides of some file have read a header, so that its changes were seen.
    pub fn has_read(&self, header: &str) -> bool {
        self.headers.contains(header)
    }

    /// Whether a line has this name, or a pair met it and had nothing to report.
    pub fn has_met(&self, name: &str) -> bool {
        self.used.iter().any(|known| known.0 == name) || self.reported.iter().any(|known| known.1 == name)
    }

    /// The changes that nothing used.
    pub fn take_unused(&mut self) -> Vec<Line> {
        let mut unused = std::mem::take(&mut self.unused);
        unused.retain(|line| !self.used.contains(&(line.name.clone(), line.file.clone())));
        // The constants of one enumeration have one place.
        folded(unused, |line| cause(line).replace(&format!("`{}`", line.name), ""), "so it is with")
    }

    /// The changed names of a file that something uses.
    pub fn used_from<'l>(&'l self, file: &'l str) -> impl Iterator<Item = &'l str> {
        self.used.iter().filter(move |each| each.1 == file && each.0 != file).map(|each| each.0.as_str())
    }

    /// What is said of the whole run, at its end.
    pub fn closing_notes(&self) -> impl Iterator<Item = String> {
        let files = Vec::from_iter(self.other_files.iter().map(String::as_str));
        let files = (!files.is_empty()).then(|| format!("not C, and so not compared: {}", listed(&files)));
        self.note_on_interface().into_iter().chain(self.note_on_branches()).chain(files)
    }

    /// The changed code that the user's flags or the build switch off, or that nothing can switch on.
    fn note_on_branches(&self) -> Option<String> {
        let mut skipped = self.branches.iter().rev().filter(|each| !each.1.1);
        let ((side, file, line), (condition, _)) = skipped.next()?;
        let more = skipped.filter(|each| each.0.0 == *side).count();
        let more = if more == 0 { String::new() } else { format!(" and {more} more") };
        Some(format!("switched off, and so not compared: the change under `{condition}` at {file}:{line}{more}"))
    }

    /// What code outside the tree would notice of the change.
    fn note_on_interface(&self) -> Option<String> {
        let all = Vec::from_iter(self.interface.iter().map(String::as_str)).join(", ");
        (!all.is_empty())
            .then(|| format!("all uses in the tree were compared, but code outside it would notice that {all}"))
    }

    /// One line for each cause.
    pub fn take_errors(&mut self) -> Vec<Line> {
        folded(std::mem::take(&mut self.errors), cause, "the same stops")
    }
}

/// The first line of each key, with a note that names the others.
fn folded(lines: Vec<Line>, key: impl Fn(&Line) -> String, remark: &str) -> Vec<Line> {
    let (mut groups, mut places) = (Vec::<Vec<Line>>::new(), HashMap::new());
    for line in lines {
        let at = *places.entry(key(&line)).or_insert(groups.len());
        groups.resize_with(groups.len().max(at + 1), Vec::new);
        groups[at].push(line);
    }
    let fold = |mut group: Vec<Line>| {
        let mut first = group.remove(0);
        let others: Vec<&str> = group.iter().map(|line| line.name.as_str()).collect();
        first.notes.extend((!others.is_empty()).then(|| format!("{remark} {}", listed(&others))));
        first
    };
    groups.into_iter().map(fold).collect()
}
