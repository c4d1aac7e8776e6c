//! The one place where users' files are read and written.

use crate::error::{Error, Result};

use katdiff_base::{MAX_FILE_BYTES, decode};
use std::fs::{File, Metadata};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

pub fn too_large() -> io::Error {
    io::Error::other(format!("the file is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20))
}

/// `-` is standard input.
pub fn read(path: &Path) -> Result<String> {
    let read_all = |input: &mut dyn Read, expected: u64| {
        let mut bytes = Vec::with_capacity(expected as usize + 1);
        input.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
    };
    let bytes = if path == Path::new("-") {
        read_all(&mut io::stdin(), 0)
    } else {
        File::open(path).and_then(|mut file| match file.metadata()?.len() {
            size if size > MAX_FILE_BYTES => Err(too_large()),
            size => read_all(&mut file, size),
        })
    };
    decode(bytes.map_err(Error::io(path))?).map_err(|cause| Error::about(path, cause))
}

/// Replaces a file in one step, so that an interrupt leaves the old text or the new.
pub fn write(path: &Path, text: &str) -> Result<()> {
    write_bytes(path, text.as_bytes())
}

pub fn write_bytes(path: &Path, bytes: &[u8]) -> Result<()> {
    let attempt = || {
        // Renaming would replace a link or a device such as /dev/stdout.
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return std::fs::write(path, bytes);
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        if folder.is_file() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        std::fs::create_dir_all(folder)?;
        let mut file = tempfile::Builder::new().make_in(folder, |temporary| File::create_new(temporary))?;
        file.write_all(bytes)?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    let _uninterrupted = crate::children::postpone_interrupt();
    attempt().map_err(Error::io(path))
}

/// The files under a folder in sorted order, or the path itself if it is no folder. Hidden
/// entries are left out. An entry that cannot be listed is kept, so that reading it reports why.
pub fn under(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.into()];
    }
    let entries = walkdir::WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter();
    let visible =
        entries.filter_entry(|entry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let files = visible.filter_map(|entry| match entry {
        Ok(entry) => (!entry.file_type().is_dir()).then(|| entry.into_path()),
        Err(error) => error.path().map(Path::to_path_buf),
    });
    files.collect()
}

/// Whether two paths lead to one file that exists.
pub fn is_same(path: &Path, other: &Path) -> bool {
    path.canonicalize().is_ok_and(|path| other.canonicalize().is_ok_and(|other| path == other))
}

/// False also if one is no regular file, cannot be read, or is too large to read.
pub fn have_same_bytes(paths: [PathBuf; 2]) -> bool {
    let [left, right] =
        paths.each_ref().map(|path| path.metadata().ok().filter(Metadata::is_file).map(|found| found.len()));
    left == right
        && left.is_some_and(|size| size <= MAX_FILE_BYTES)
        && matches!(paths.map(std::fs::read), [Ok(left), Ok(right)] if left == right)
}

/// Case does not count.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|known| found.eq_ignore_ascii_case(known)))
}
