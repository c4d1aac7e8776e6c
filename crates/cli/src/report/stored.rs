//! Records as a job under Slurm leaves them for the process that reports them.

use super::record::Status;
use katdiff_lab::journal;
use katdiff_project::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// One line of a shard's journal. Only the command line that wrote it reads it, so it has no version.
#[derive(Serialize, Deserialize)]
pub struct Stored {
    pub index: usize,
    /// As it is printed.
    pub text: String,
    pub label: String,
    pub status: Status,
    pub reason_for_unknown: Option<String>,
    #[serde(default)]
    pub sarif: Vec<serde_json::Value>,
    /// Its part of the web page, if one is wanted.
    pub page: Option<serde_json::Value>,
}

/// The records of these journals, by their index. A journal that is not there is empty.
pub fn read(journals: impl IntoIterator<Item = PathBuf>) -> Result<BTreeMap<usize, Stored>> {
    let mut all = BTreeMap::new();
    for path in journals.into_iter().filter(|path| path.exists()) {
        for (number, line) in (1..).zip(journal::whole_lines(&path)?.lines()) {
            let stored: Stored = serde_json::from_str(line).map_err(|error| Error::on_line(&path, number, error))?;
            all.insert(stored.index, stored);
        }
    }
    Ok(all)
}
