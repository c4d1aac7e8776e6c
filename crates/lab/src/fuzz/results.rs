//! A campaign's results on disk: a header, and then one line for each program, appended as it ends.

use crate::generate::Shape;
use crate::journal::{Journal, whole_lines};
use crate::roundtrip::Outcome;
use katdiff_project::parallel::Shard;
use katdiff_project::{Error, Result, files};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub const FORMAT: u32 = 1;

/// What makes two runs the same campaign.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub format: u32,
    pub seed: u64,
    pub shape: Shape,
    pub decompiler: String,
    pub compilers: Vec<String>,
    pub traces: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub index: usize,
    pub cc: String,
    pub outcome: Outcome,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub finding: Option<Finding>,
    /// The comparison as `--json` prints it. As text, a million of them fit in memory.
    pub report: Box<RawValue>,
}

impl Entry {
    pub fn report(&self) -> serde_json::Value {
        serde_json::from_str(self.report.get()).unwrap_or_default()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    /// How the original program failed.
    pub symptom: String,
    /// The likely cause. Only a shrunk program shows one.
    pub group: Option<String>,
    pub lines: usize,
    /// Whether running the witness, or a C compiler's refusal of the text, bears it out.
    pub confirmed: bool,
}

/// The journals of a folder, taken together.
#[derive(Default)]
pub struct Results {
    pub header: Option<Header>,
    pub entries: BTreeMap<usize, Entry>,
}

pub(super) fn journals(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    paths
        .filter(|path| {
            files::has_extension(path, &["jsonl"])
                && path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"results"))
        })
        .collect()
}

/// Each shard has a file of its own, so shards may share a folder.
pub fn journal_path(folder: &Path, shard: Option<Shard>) -> PathBuf {
    folder
        .join(shard.map_or("results.jsonl".into(), |shard| format!("results-{}-of-{}.jsonl", shard.index, shard.count)))
}

pub(super) fn open_journal(folder: &Path, header: &Header, shard: Option<Shard>) -> Result<Journal> {
    let (mut journal, lines) = Journal::open(&journal_path(folder, shard))?;
    if lines.is_empty() {
        journal.append(header)?;
    }
    Ok(journal)
}

pub fn program_name(index: usize) -> String {
    format!("program_{index:06}")
}

pub(super) fn finding_folder(campaign: &Path, index: usize) -> PathBuf {
    campaign.join("findings").join(program_name(index))
}

impl Results {
    /// Adds the journals of a folder, which must be of the same campaign as those read before.
    pub fn read(&mut self, folder: &Path) -> Result<()> {
        self.read_some(journals(folder), None)
    }

    /// Keeps only the results of one shard.
    pub(super) fn read_some(&mut self, journals: Vec<PathBuf>, shard: Option<Shard>) -> Result<()> {
        for path in journals {
            let broken = |line: u32| {
                let path = &path;
                move |error| Error::on_line(path, line, error)
            };
            let text = whole_lines(&path)?;
            let Some(first) = text.lines().next() else { continue };
            let first: serde_json::Value = serde_json::from_str(first).map_err(broken(1))?;
            if first["format"] != FORMAT {
                return Err(Error::about(
                    &path,
                    format!("format {} is not known; it may need a newer katdiff", first["format"]),
                ));
            }
            let header: Header = serde_json::from_value(first.clone()).map_err(broken(1))?;
            if *self.header.get_or_insert_with(|| header.clone()) != header {
                return Err(Error::about(
                    &path,
                    format!("this is another campaign ({first}); use its options or another folder"),
                ));
            }
            for (number, line) in (1..).zip(text.lines()).skip(1) {
                let entry: Entry = serde_json::from_str(line).map_err(broken(number))?;
                if shard.is_none_or(|shard| shard.has(entry.index)) {
                    self.entries.insert(entry.index, entry);
                }
            }
        }
        Ok(())
    }
}
