//! Joins the results of shards.

use super::results::{Results, finding_folder, journal_path, journals, open_journal};
use katdiff_project::parallel::Shard;
use katdiff_project::{Error, Result, files};
use std::path::{Path, PathBuf};

/// Gathers the results and findings of shards in one folder, which may be one of them.
pub fn merge(folders: &[PathBuf], into: &Path) -> Result<Results> {
    let mut present = Results::default();
    present.read(into)?;
    for folder in folders {
        let mut part = Results::default();
        part.read(folder)?;
        let header = part.header.ok_or_else(|| Error::about(folder, "there are no results of a campaign here"))?;
        if *present.header.get_or_insert_with(|| header.clone()) != header {
            return Err(Error::about(folder, "this is another campaign"));
        }
        let mut journal = open_journal(into, &header, None)?;
        for (index, entry) in part.entries {
            if present.entries.contains_key(&index) {
                continue;
            }
            let (from, to) = (finding_folder(folder, index), finding_folder(into, index));
            for file in files::under(&from).into_iter().filter(|_| entry.finding.is_some()) {
                let copy = to.join(file.file_name().unwrap_or_default());
                std::fs::create_dir_all(&to).and_then(|()| std::fs::copy(&file, copy)).map_err(Error::io(&file))?;
            }
            journal.append(&entry)?;
            present.entries.insert(index, entry);
        }
    }
    present.write_summary(into)?;
    Ok(present)
}

/// The first shard of which the folders have neither a journal nor a result, though they have others of that split.
pub fn missing_shard(folders: &[PathBuf], results: &Results) -> Option<Shard> {
    let shard_of = |journal: PathBuf| -> Option<Shard> {
        journal.file_stem()?.to_str()?.strip_prefix("results-")?.replace("-of-", "/").parse().ok()
    };
    let present: Vec<Shard> = folders.iter().flat_map(|folder| journals(folder)).filter_map(shard_of).collect();
    let mut expected =
        present.iter().flat_map(|&Shard { count, .. }| (1..=count).map(move |index| Shard { index, count }));
    expected.find(|shard| {
        !present.iter().any(|own| (own.index, own.count) == (shard.index, shard.count))
            && !results.entries.keys().any(|&program| shard.has(program))
    })
}

/// Moves the results of shards that shared a folder to where one process would have written them.
pub fn gather(folder: &Path, shards: impl Iterator<Item = Shard>) -> Result<Results> {
    let (mut all, mut present, whole) = (Results::default(), Results::default(), journal_path(folder, None));
    all.read(folder)?;
    let header = all.header.as_ref().ok_or_else(|| Error::about(folder, "there are no results of a campaign here"))?;
    let mut journal = open_journal(folder, header, None)?;
    present.read_some(vec![whole], None)?;
    let mut missing = all.entries.values().filter(|entry| !present.entries.contains_key(&entry.index));
    missing.try_for_each(|entry| journal.append(entry))?;
    for path in shards.map(|shard| journal_path(folder, Some(shard))).filter(|path| path.exists()) {
        std::fs::remove_file(&path).map_err(Error::io(&path))?;
    }
    all.write_summary(folder)?;
    Ok(all)
}
