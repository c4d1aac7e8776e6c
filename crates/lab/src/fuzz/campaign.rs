//! The loop of a campaign.

use super::examiner::{Examiner, symptom};
use super::programs::Window;
use super::results::{Entry, FORMAT, Header, Results, finding_folder, journals, open_journal};
use crate::blind::Skeleton;
use crate::compiler::Compiler;
use crate::decompiler::Decompiler;
use crate::generate::Shape;
use crate::roundtrip::{Outcome, RoundTrip, Trip};
use katdiff_c::Settings;
use katdiff_core::Options;
use katdiff_project::parallel::{self, Shard};
use katdiff_project::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// A batch has about this many actions. Past that, starting the compiler no longer counts.
const ACTIONS_PER_BATCH: usize = 800;

/// Round trips of random programs, recorded in a folder so that they can be resumed.
pub struct Campaign<'a> {
    pub folder: &'a Path,
    pub seed: u64,
    pub count: usize,
    pub deadline: Option<Instant>,
    pub shard: Option<Shard>,
    pub shape: Shape,
    pub compilers: &'a [Compiler],
    pub decompiler: &'a Decompiler,
    pub options: &'a Options,
    /// How many failures with one symptom are shrunk, and for how long each.
    pub shrinks_per_symptom: usize,
    pub patience: Duration,
    pub jobs: usize,
}

/// What the threads of a run share.
struct Shared<'a> {
    known: &'a Results,
    windows: Mutex<BTreeMap<usize, Arc<Window>>>,
    /// How many failures with each symptom were shrunk.
    shrunk: Mutex<BTreeMap<String, usize>>,
    examiners: Vec<Examiner<'a>>,
}

impl Campaign<'_> {
    fn header(&self) -> Header {
        Header {
            format: FORMAT,
            seed: self.seed,
            shape: self.shape,
            decompiler: self.decompiler.version.clone(),
            compilers: self.compilers.iter().map(|compiler| compiler.line.clone()).collect(),
            traces: format!("{:?}", self.options.traces).to_lowercase(),
        }
    }

    /// What the folder has of this shard. It is an error if that is another campaign.
    pub fn results(&self) -> Result<Results> {
        let mut results = Results { header: Some(self.header()), ..Results::default() };
        results.read_some(journals(self.folder), self.shard)?;
        Ok(results)
    }

    /// Runs the programs that the folder has no result for. `deliver` sees old and new results in
    /// order. `describe` gives the report that is stored with a result.
    pub fn run(
        &self,
        describe: impl Fn(&Skeleton, &Trip) -> serde_json::Value + Sync,
        mut deliver: impl FnMut(&Entry) + Send,
    ) -> Result<()> {
        let (known, settings, failure) = (&self.results()?, &Settings::default(), OnceLock::new());
        let journal = Mutex::new(open_journal(self.folder, &self.header(), self.shard)?);
        let mut shrunk = BTreeMap::new();
        for finding in known.entries.values().flat_map(|entry| &entry.finding) {
            *shrunk.entry(finding.symptom.clone()).or_default() += usize::from(finding.group.is_some());
        }
        let examiners = self.compilers.iter().map(|compiler| {
            Examiner::new(RoundTrip { compiler, decompiler: self.decompiler, settings, options: self.options })
        });
        let shared = Shared { known, windows: Mutex::default(), shrunk: shrunk.into(), examiners: examiners.collect() };
        let work = |turn: usize| {
            let index = self.index(turn)?;
            if let Some(entry) = known.entries.get(&index) {
                return Some(entry.clone());
            }
            if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) || failure.get().is_some() {
                return None;
            }
            let entry = self.program(index, &self.window(turn, &shared), &describe, &shared).and_then(|entry| {
                journal.lock().unwrap_or_else(PoisonError::into_inner).append(&entry).map(|()| entry)
            });
            entry.map_err(|why| failure.set(why)).ok()
        };
        parallel::in_order(self.count, self.jobs, work, |entry| deliver(&entry));
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// The number of the program whose turn it is in this shard.
    fn index(&self, turn: usize) -> Option<usize> {
        let Shard { index, count } = self.shard.unwrap_or(Shard { index: 1, count: 1 });
        turn.checked_mul(count)?.checked_add(index - 1).filter(|&index| index < self.count)
    }

    /// A decompiler that does not know `pexit` would read on into the next function of a batch.
    fn has_batches(&self) -> bool {
        self.decompiler.reads_one_function() && !self.shape.with.exits
    }

    fn window(&self, turn: usize, shared: &Shared) -> Arc<Window> {
        let per_batch = ACTIONS_PER_BATCH.div_ceil(self.shape.size.max(16));
        let length = if self.has_batches() { per_batch * self.compilers.len() } else { 1 };
        let (first, mut windows) =
            (turn - turn % length, shared.windows.lock().unwrap_or_else(PoisonError::into_inner));
        windows.retain(|&other, _| other + length >= first);
        let indices = (first..first + length).filter_map(|turn| self.index(turn));
        let open = indices.filter(|index| !shared.known.entries.contains_key(index));
        let make = || Arc::new(Window::new(self.seed, self.shape, self.compilers.len(), open));
        windows.entry(first).or_insert_with(make).clone()
    }

    fn program(
        &self,
        index: usize,
        window: &Window,
        describe: impl Fn(&Skeleton, &Trip) -> serde_json::Value,
        shared: &Shared,
    ) -> Result<Entry> {
        let program = &window.programs[&index];
        let (skeleton, examiner) = (&program.skeleton, &shared.examiners[program.compiler]);
        let round_trip = examiner.round_trip;
        // Only good news is taken from a batch. A failure must be what the program shows on its own.
        let batch = self.has_batches().then(|| window.batch(program, round_trip.compiler)).flatten();
        let early = batch.map(|batch| round_trip.run_linked(skeleton, &batch.path, &batch.bytes));
        let trip =
            early.filter(|trip| trip.outcome == Outcome::Equivalent).unwrap_or_else(|| round_trip.run(skeleton, None));
        let finding = trip.outcome.is_finding().then(|| {
            let mut shrunk = shared.shrunk.lock().unwrap_or_else(PoisonError::into_inner);
            let count = shrunk.entry(symptom(&trip)).or_default();
            let patience = (*count < self.shrinks_per_symptom).then_some(self.patience);
            *count += 1;
            drop(shrunk);
            examiner.record(skeleton, &trip, patience, &finding_folder(self.folder, index))
        });
        let report = serde_json::value::to_raw_value(&describe(skeleton, &trip));
        Ok(Entry {
            index,
            cc: round_trip.compiler.line.clone(),
            outcome: trip.outcome,
            finding: finding.transpose()?,
            report: report.map_err(|error| Error::about(self.folder, error))?,
        })
    }
}
