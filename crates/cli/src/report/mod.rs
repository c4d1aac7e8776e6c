//! Everything that the deciding commands print: a `Record` for each comparison, as text, JSON or HTML.

mod causes;
mod changes;
mod edits;
mod html;
mod human;
mod json;
mod partings;
mod proofs;
mod record;
mod sarif;
mod shards;
mod stored;
mod terminal;

pub use changes::{Accepted, Collector};
pub use record::{Record, Status, Text};
pub use shards::{Sharding, watch};
pub use terminal::{Progress, print, printable, tell};

use crate::arguments::Deciding;
use causes::Causes;
use katdiff_core::{Reason, Verdict, Witness};
use katdiff_lab::journal::Journal;
use katdiff_lab::slurm::{Array, Task};
use katdiff_project::{Error, Result, files, parallel};
use katdiff_review::certificates::Certificates;
use katdiff_review::{Finding, Line, Listener, Playable};
use proofs::Proofs;
use std::collections::BTreeMap;
use std::hash::Hash;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use stored::Stored;

#[derive(Clone, Copy)]
struct Style {
    json: bool,
    stats: bool,
    proofs: Proofs,
}

pub struct Reporter {
    style: Style,
    progress: Progress,
    /// No item is started after it.
    deadline: Option<Instant>,
    status: Option<Status>,
    counts: BTreeMap<String, usize>,
    causes: Option<Causes>,
    contradictions: Option<usize>,
    kept: Option<Vec<Record>>,
    /// The parts of the web page that Slurm's jobs have made.
    pages: Vec<serde_json::Value>,
    playable: Vec<(Playable, Witness)>,
    accepted: Accepted,
    /// Where SARIF is written, and its results so far.
    sarif: Option<(PathBuf, Vec<serde_json::Value>)>,
    /// What is said of the whole run, at its end.
    notes: Vec<String>,
    /// Whether only changes are listed, each with its file, so that no record at all is good news.
    is_of_changes: bool,
}

impl Reporter {
    pub fn new(deciding: &Deciding, jobs: usize) -> Self {
        let style = Style { json: deciding.json, stats: deciding.stats, proofs: Proofs::asked_by(deciding) };
        Reporter {
            style,
            progress: Progress::new(Some(jobs)),
            deadline: deciding.deadline,
            status: None,
            counts: BTreeMap::new(),
            causes: None,
            contradictions: None,
            kept: None,
            pages: Vec::new(),
            playable: Vec::new(),
            notes: Vec::new(),
            accepted: Accepted::default(),
            sarif: None,
            is_of_changes: false,
        }
    }

    pub fn keeping_records(self, keep: bool) -> Self {
        Reporter { kept: keep.then(Vec::new), ..self }
    }

    pub fn using(mut self, certificates: &Certificates) -> Self {
        self.style.proofs = self.style.proofs.max(Proofs::of(certificates));
        self
    }

    /// The summary counts the reasons for `unknown`.
    pub fn with_causes(self) -> Self {
        Reporter { causes: Some(Causes::default()), ..self }
    }

    pub fn accepting(self, accepted: Accepted) -> Self {
        Reporter { accepted, ..self }
    }

    pub fn writing_sarif(self, path: Option<&Path>) -> Self {
        Reporter { sarif: path.map(|path| (path.into(), Vec::new())), ..self }
    }

    pub fn of_changes(self) -> Self {
        Reporter { is_of_changes: true, ..self }
    }

    /// The differences that a driver can play.
    pub fn take_playable(&mut self) -> Vec<(Playable, Witness)> {
        std::mem::take(&mut self.playable)
    }

    /// Reports each item's records in order. A bug in one comparison costs only that item.
    pub fn run<I: Sync>(
        &mut self,
        items: &[I],
        jobs: usize,
        name: impl Fn(&I) -> String + Sync,
        work: impl Fn(&I) -> Vec<Record> + Sync,
    ) {
        let (style, deadline) = (self.style, self.deadline);
        let work = |item: &I| match deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            true => {
                vec![Record::of_finding(&name(item), Finding::Unknown(Reason::Timeout.to_string()), Duration::ZERO)]
            }
            false => work(item),
        };
        let guarded = |index: usize| {
            let failed = |_| vec![Record::error(&name(&items[index]), Error::Panicked)];
            let mut records = catch_unwind(AssertUnwindSafe(|| work(&items[index]))).unwrap_or_else(failed);
            Some((records.iter_mut().map(|record| style.text(record)).collect::<String>(), records))
        };
        parallel::in_order(items.len(), jobs, guarded, |(text, records)| {
            self.progress.step(&text);
            records.into_iter().for_each(|record| self.count(record));
        });
    }

    /// Reports one record for each item of this shard, or has Slurm's jobs make them all. `inputs` tell
    /// whether an interrupted run can be resumed. False if this process has nothing to sum up.
    pub fn run_shards<I: Sync>(
        &mut self,
        sharding: &Sharding,
        inputs: impl Hash,
        items: &[I],
        jobs: usize,
        name: impl Fn(&I) -> String + Sync,
        work: impl Fn(&I) -> Record + Sync,
    ) -> Result<bool> {
        let shard = sharding.shard();
        let own: Vec<usize> = (0..items.len()).filter(|&index| shard.is_none_or(|shard| shard.has(index))).collect();
        let work = |&index: &usize| Record { index: Some((index, items.len())), ..work(&items[index]) };
        let name = |&index: &usize| name(&items[index]);
        if let Some(task) = sharding.task() {
            return self.store(&task, own, jobs, name, work).map(|()| false);
        }
        match if items.is_empty() { None } else { sharding.array(Path::new("."), inputs)? } {
            Some(array) => self.collect(array, items.len())?,
            None => {
                self.progress = Progress::new(Some(own.len()));
                self.run(&own, jobs, name, |index| vec![work(index)]);
            }
        }
        // There may be more shards than items.
        Ok(items.is_empty() || !own.is_empty())
    }

    fn store(
        &self,
        task: &Task,
        mut indices: Vec<usize>,
        jobs: usize,
        name: impl Fn(&usize) -> String + Sync,
        work: impl Fn(&usize) -> Record + Sync,
    ) -> Result<()> {
        let (mut journal, _) = Journal::open(&task.results())?;
        let (known, mut result) = (stored::read([task.results()])?, Ok(()));
        indices.retain(|index| !known.contains_key(index));
        let (style, has_page) = (self.style, self.kept.is_some());
        let make = |turn: usize| {
            let index = indices[turn];
            let failed = |_| Record::error(&name(&index), Error::Panicked);
            let mut record = catch_unwind(AssertUnwindSafe(|| work(&index))).unwrap_or_else(failed);
            let (text, label, status) = (style.text(&mut record), record.label().into(), record.status());
            let reason_for_unknown = record.reason_for_unknown().map(String::from);
            Some(Stored {
                index,
                text,
                label,
                status,
                reason_for_unknown,
                sarif: sarif::results(std::slice::from_ref(&record)),
                page: has_page.then(|| html::data(&[record])),
            })
        };
        parallel::in_order(indices.len(), jobs, make, |line| {
            result = result.clone().and_then(|()| journal.append(&line))
        });
        result.and_then(|()| task.finish())
    }

    fn collect(&mut self, array: Array, total: usize) -> Result<()> {
        let read = || stored::read(array.shards().map(|shard| array.results(shard)));
        watch(&array, |shard| array.results(shard), read()?.len(), Some(total))?;
        let all = read()?;
        let is_whole = all.keys().copied().eq(0..total);
        for stored in all.into_values() {
            print(&stored.text);
            self.tally(stored.status, &stored.label, stored.reason_for_unknown.as_deref());
            self.pages.extend(stored.page);
            self.sarif.iter_mut().for_each(|(_, results)| results.extend_from_slice(&stored.sarif));
        }
        array.remove()?;
        is_whole.then_some(()).ok_or_else(|| Error::Usage("the jobs did not find the inputs that are here".into()))
    }

    fn tally(&mut self, status: Status, label: &str, reason_for_unknown: Option<&str>) {
        self.status = self.status.max(Some(status));
        *self.counts.entry(label.into()).or_default() += 1;
        self.causes.iter_mut().zip(reason_for_unknown).for_each(|(causes, reason)| causes.add(reason));
    }

    fn count(&mut self, record: Record) {
        self.tally(record.status(), record.label(), record.reason_for_unknown());
        self.sarif.iter_mut().for_each(|(_, results)| results.extend(sarif::results(std::slice::from_ref(&record))));
        if record.mark.is_some() {
            *self.contradictions.get_or_insert(0) += usize::from(record.status() == Status::Different);
        }
        if let Some(kept) = &mut self.kept {
            kept.push(record);
        }
    }

    pub fn finish(mut self, html: Option<&Path>) -> Result<Status> {
        drop(self.progress);
        let status = self.status.or(self.is_of_changes.then_some(Status::Fine));
        let status = status.ok_or_else(|| Error::Usage("there is nothing to compare".into()))?;
        let usual = ["equivalent", "different", "unknown", "error"]
            .map(|label| (label.to_owned(), self.counts.remove(label).unwrap_or(0)));
        let shown = usual
            .into_iter()
            .filter(|(label, _)| label != "error" || self.counts.keys().all(|other| other == "accepted"))
            .chain(self.counts.clone());
        let mut summary = shown.map(|(label, count)| format!("{count} {label}")).collect::<Vec<_>>().join(", ");
        summary.extend(self.contradictions.map(|count| format!("; {count} against the mark")));
        self.notes.iter().for_each(|note| if self.style.json { tell(note) } else { print(&format!("{note}\n")) });
        if !self.style.json {
            self.causes.iter().for_each(|causes| print(&causes.text()));
            print(&format!("{}\n", if self.status.is_some() { &summary } else { "the change affects no C" }));
        }
        if let (Some(path), Some(records)) = (html, &self.kept) {
            let data = if self.pages.is_empty() { html::data(records) } else { html::joined(self.pages) };
            files::write(path, &html::page(&data))?;
        }
        self.sarif.iter().try_for_each(|(path, results)| files::write(path, &sarif::log(results)))?;
        Ok(status)
    }
}

impl Listener for Reporter {
    fn expect(&mut self, steps: usize) {
        self.progress = Progress::new(Some(steps));
    }

    fn step(&mut self, lines: Vec<Line>) {
        let mut text = String::new();
        for line in lines {
            if let Finding::Compared(compared) = &line.finding
                && let (Some(playable), Verdict::Different(witness)) = (&compared.playable, &compared.outcome.verdict)
            {
                self.playable.push((playable.clone(), witness.clone()));
            }
            let mut record = self.accepted.record(line, self.is_of_changes);
            text += &self.style.text(&mut record);
            self.count(record);
        }
        self.progress.step(&text);
    }

    fn note(&mut self, text: &str) {
        self.notes.push(format!("note: {}", printable(text)));
    }
}

impl Style {
    fn text(self, record: &mut Record) -> String {
        for part in &mut record.parts {
            part.index = record.index;
            self.proofs.judge(part);
        }
        if record.commit.is_none() {
            self.proofs.judge(record);
        }
        if self.json { json::line(record, self.stats) } else { human::text(record, self.stats) }
    }
}
