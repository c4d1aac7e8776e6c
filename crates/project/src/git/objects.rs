//! The repository's objects, from one `git cat-file --batch`.

use super::program::{Git, garbled, path, split_at_byte};
use crate::error::{Error, Result};
use crate::files::too_large;
use katdiff_base::Memo;
use katdiff_base::{MAX_FILE_BYTES, decode};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};
use std::sync::{Arc, Mutex, PoisonError};

/// The hash of an object. It prints in hexadecimal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ObjectId {
    bytes: [u8; 32],
    length: u8,
}

impl ObjectId {
    pub(super) fn new(hexadecimal: &str) -> Self {
        let pairs = (0..hexadecimal.len()).step_by(2).filter_map(|at| hexadecimal.get(at..at + 2));
        ObjectId::of_bytes(&pairs.filter_map(|pair| u8::from_str_radix(pair, 16).ok()).collect::<Vec<_>>())
    }

    fn of_bytes(hash: &[u8]) -> Self {
        let mut id = ObjectId { bytes: [0; 32], length: hash.len().min(32) as u8 };
        id.bytes[..id.length.into()].copy_from_slice(&hash[..id.length.into()]);
        id
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.bytes[..self.length.into()].iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum EntryKind {
    File,
    Link,
    Folder,
}

impl EntryKind {
    /// `None` for a submodule, and for the mode of what is absent.
    pub fn of_mode(mode: &[u8]) -> Option<EntryKind> {
        match mode {
            [b'1', b'0', ..] => Some(EntryKind::File),
            b"120000" => Some(EntryKind::Link),
            b"40000" | b"040000" => Some(EntryKind::Folder),
            _ => None,
        }
    }
}

pub type Listing = BTreeMap<OsString, (EntryKind, ObjectId)>;

struct Batch {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Batch {
    fn start(git: &Git) -> io::Result<Self> {
        let mut command = git.command();
        command.args(["cat-file", "--batch"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn()?;
        let answers = BufReader::with_capacity(1 << 16, child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(Batch { child, answers })
    }

    fn ask(&mut self, name: &str) -> io::Result<Option<(ObjectId, Vec<u8>)>> {
        self.child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(format!("{name}\n").as_bytes())?;
        let mut head = String::new();
        if self.answers.read_line(&mut head)? == 0 {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "git cannot read it from the repository"));
        }
        // An answer without an object ends in a word, such as `missing` or `ambiguous`.
        let mut words = head.split_whitespace();
        let (Some(id), Some(Ok(size))) = (words.next(), words.next_back().map(str::parse::<u64>)) else {
            return Ok(None);
        };
        if size > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let mut bytes = vec![0; size as usize + 1];
        self.answers.read_exact(&mut bytes)?;
        bytes.pop();
        Ok(Some((ObjectId::new(id), bytes)))
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Whatever two revisions have in common is read once.
pub struct Objects {
    git: Git,
    batch: Mutex<Option<Batch>>,
    listings: Memo<ObjectId, Result<Arc<Listing>>>,
    texts: Memo<ObjectId, std::result::Result<Arc<str>, Arc<io::Error>>>,
}

impl Objects {
    pub fn new(git: Git) -> Self {
        Objects { git, batch: Mutex::new(None), listings: Memo::default(), texts: Memo::default() }
    }

    fn ask(&self, name: &str) -> io::Result<Option<(ObjectId, Vec<u8>)>> {
        let mut idle = self.batch.lock().unwrap_or_else(PoisonError::into_inner);
        let mut batch = idle.take().map_or_else(|| Batch::start(&self.git), Ok)?;
        // After an error the process is dead or in the middle of an answer, so the next question starts another.
        let answer = batch.ask(name)?;
        *idle = Some(batch);
        Ok(answer)
    }

    /// The object that a name such as `HEAD~2` stands for. The name is no argument, so it is never an option.
    pub fn find(&self, name: &str) -> Option<ObjectId> {
        if name.contains(char::is_control) { None } else { Some(self.ask(name).ok()??.0) }
    }

    pub fn bytes(&self, name: &str) -> io::Result<Vec<u8>> {
        let absent =
            || io::Error::new(io::ErrorKind::NotFound, "the repository lacks its content, as a partial clone may");
        Ok(self.ask(name)?.ok_or_else(absent)?.1)
    }

    /// `path` is its name in messages.
    pub fn text(&self, id: &ObjectId, path: &Path) -> Result<Arc<str>> {
        let text =
            self.texts.get(id.clone(), || Ok(decode(self.bytes(&id.to_string())?).map_err(io::Error::other)?.into()));
        text.map_err(|cause| Error::Io { path: path.into(), cause })
    }

    /// The entries of a tree, or of a commit's root.
    pub fn listing(&self, id: &ObjectId) -> Result<Arc<Listing>> {
        self.listings.get(id.clone(), || {
            let bytes = self.bytes(&format!("{id}^{{tree}}")).map_err(Error::io(Path::new(&id.to_string())))?;
            parse_tree(&bytes, id.length.into()).map(Arc::new).ok_or_else(garbled)
        })
    }
}

/// Each entry is `MODE NAME\0HASH`.
fn parse_tree(mut bytes: &[u8], hash_length: usize) -> Option<Listing> {
    let mut entries = Vec::new();
    while !bytes.is_empty() {
        let (mode, rest) = split_at_byte(bytes, b' ')?;
        let (name, rest) = split_at_byte(rest, 0)?;
        let (hash, rest) = rest.split_at_checked(hash_length)?;
        entries.extend(EntryKind::of_mode(mode).map(|kind| (path(name).into(), (kind, ObjectId::of_bytes(hash)))));
        bytes = rest;
    }
    Some(entries.into_iter().collect())
}
