//! A binary on disk, and where a text takes it to lie in memory.

use katdiff_base::Memo;
use katdiff_c::Source;
use katdiff_c_syntax::dialect::Dialect;
use katdiff_compare::machine;
use katdiff_machine::{Binary, address_in};
use katdiff_project::{Error, Result};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

const MAX_BYTES: u64 = 1 << 30;
/// Where decompilers put a file that can lie anywhere.
pub const GHIDRA_BASE: u64 = 0x10_0000;
pub const ANGR_BASE: u64 = 0x40_0000;

/// Whether a file holds machine code, in any format. A pipe is not looked into.
pub fn is_binary(path: &Path) -> bool {
    let mut start = Vec::new();
    path.is_file()
        && std::fs::File::open(path).and_then(|file| file.take(64).read_to_end(&mut start)).is_ok()
        && katdiff_machine::is_binary(&start)
}

/// The bytes of a binary.
pub struct Image {
    name: String,
    bytes: Vec<u8>,
    loaded: Memo<Option<u64>, Result<Arc<Binary>>>,
}

impl Image {
    /// `name` is for messages.
    ///
    /// # Errors
    ///
    /// It is malformed, or of another format or processor.
    pub fn new(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let image = Image { name: name.into(), bytes, loaded: Memo::default() };
        image.at(None).map(|_| image)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let size = path.metadata().map_err(Error::io(path))?.len();
        if size > MAX_BYTES || !path.is_file() {
            return Err(Error::about(path, format!("a binary must be a file of at most {} MiB", MAX_BYTES >> 20)));
        }
        Image::new(&path.display().to_string(), std::fs::read(path).map_err(Error::io(path))?)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The addresses in the file of the functions that a name may mean. An address in the name may be a decompiler's.
    pub fn entries(&self, name: &str) -> Result<Vec<u64>> {
        for base in [0, GHIDRA_BASE, ANGR_BASE] {
            let binary = self.at(Some(base))?;
            let found = binary.addresses(name).into_iter().filter(|&address| binary.has_code_at(address));
            let found: Vec<u64> = found.map(|address| address - binary.shift()).collect();
            if !found.is_empty() {
                return Ok(found);
            }
        }
        Ok(Vec::new())
    }

    /// With no base, it lies where no number of a text is taken for an address in it.
    pub fn at(&self, base: Option<u64>) -> Result<Arc<Binary>> {
        let read = || Binary::read(&self.name, &self.bytes, base).map_err(|fault| Error::about(&self.name, fault));
        self.loaded.get(base, || read().map(Arc::new))
    }

    /// Where the addresses in a text's names fit best, and else where its decompiler puts a file.
    pub fn as_seen_by(&self, source: &Source) -> Result<Arc<Binary>> {
        let usual = match source.unit.files.dialect {
            Dialect::C => None,
            Dialect::Ghidra => Some(GHIDRA_BASE),
            Dialect::Angr => Some(ANGR_BASE),
            _ => Some(0),
        };
        let names = source.functions().flat_map(|function| machine::names(function).chain([function.name()]));
        let names: Vec<(&str, u64)> = names.filter_map(|name| Some((name, address_in(name)?))).collect();
        if names.is_empty() {
            return self.at(usual);
        }
        let unmoved = self.at(Some(0))?;
        let addresses: Vec<u64> = names.iter().filter(|each| !unmoved.has_symbol(each.0)).map(|each| each.1).collect();
        let fit = |base: u64| {
            let moved = addresses.iter().filter_map(|address| address.checked_sub(base));
            let starts = |address| unmoved.functions().binary_search_by_key(&address, |each| each.address).is_ok();
            moved
                .map(|address| usize::from(unmoved.is_mapped(address)) + 8 * usize::from(starts(address)))
                .sum::<usize>()
        };
        let bases = [0x1_0000, ANGR_BASE, GHIDRA_BASE, 0].into_iter().chain(usual);
        self.at(bases.max_by_key(|&base| fit(base)).filter(|_| !addresses.is_empty()).or(usual))
    }
}
