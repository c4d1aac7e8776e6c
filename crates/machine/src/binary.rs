//! A file of machine code, ready for its functions to be compared.

use crate::arity::Arity;
use crate::elf::{self, Architecture, Fault, Function, Image};
use crate::graph::{Graph, explore};
use crate::hints::{Hints, Tails};
use crate::lift::{self, Processor};
use crate::names::address_in;
use crate::summaries::{Summaries, Summary, destination};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// An ELF program, shared library or object file. Threads may share it.
pub struct Binary {
    pub path: String,
    pub image: Image,
    pub processor: &'static Processor,
    summaries: Mutex<Summaries>,
    /// By function, and by how deep its callees were followed.
    arities: Mutex<FxHashMap<(u64, u8), Arity>>,
}

impl Binary {
    /// `path` names it in messages. `base` is where a decompiler has put a file that can lie anywhere.
    ///
    /// # Errors
    ///
    /// It is malformed, or of another format or processor.
    pub fn read(path: &str, bytes: &[u8], base: Option<u64>) -> Result<Binary, Fault> {
        let image = elf::load(bytes, base)?;
        Ok(Binary {
            path: path.into(),
            processor: lift::processor(image.architecture),
            image,
            summaries: Mutex::default(),
            arities: Mutex::default(),
        })
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    pub fn architecture(&self) -> Architecture {
        self.image.architecture
    }

    /// In the order of their addresses.
    pub fn functions(&self) -> &[Function] {
        &self.image.functions
    }

    /// What the file gives a first value, with the addresses in memory.
    pub fn sections(&self) -> &[(u64, Vec<u8>)] {
        &self.image.sections
    }

    /// The part of that which cannot change.
    pub fn constants(&self) -> Arc<[(u64, Vec<u8>)]> {
        self.image.constants.clone()
    }

    /// What was added to the addresses that the file has.
    pub fn shift(&self) -> u64 {
        self.image.shift
    }

    /// The addresses that a name may mean: those of its symbols, or else the one that it spells.
    pub fn addresses(&self, name: &str) -> Vec<u64> {
        let named: Vec<u64> = self.image.named(name).map(|symbol| symbol.address).collect();
        let spelled =
            || address_in(name)?.checked_add(self.image.hidden).filter(|&address| self.image.is_mapped(address));
        if named.is_empty() { Vec::from_iter(spelled()) } else { named }
    }

    pub fn has_symbol(&self, name: &str) -> bool {
        self.image.named(name).next().is_some()
    }

    pub fn is_mapped(&self, address: u64) -> bool {
        self.image.is_mapped(address)
    }

    /// Whether an address is in code, or is that of an import which is not known to be a variable.
    pub fn is_function(&self, address: u64) -> bool {
        self.image.code_from(address).is_some()
            || self.image.import_at(address).is_some_and(|import| import.is_function)
    }

    /// Whether there is code at an address that is not just a stub for another function.
    pub fn has_code_at(&self, address: u64) -> bool {
        self.image.has_code_at(address)
    }

    /// The one symbol that means what a call of this address reaches.
    pub fn name_of_callee(&self, address: u64) -> Option<&str> {
        let name = &self.image.symbols_at(self.destination(address)).next()?.name;
        (self.image.named(name).count() == 1).then_some(name)
    }

    /// Where a stub leads. Any other address stays as it is.
    pub fn destination(&self, address: u64) -> u64 {
        destination(&self.image, address)
    }

    pub(crate) fn explore(&self, entry: u64, hints: &Hints) -> Graph {
        explore(&self.image, &|callee| self.summary(callee), entry, hints)
    }

    pub(crate) fn remembered_arity(&self, key: (u64, u8), find: impl FnOnce() -> Arity) -> Arity {
        let all = || self.arities.lock().unwrap_or_else(PoisonError::into_inner);
        let known = all().get(&key).cloned();
        known.unwrap_or_else(|| {
            let found = find();
            all().insert(key, found.clone());
            found
        })
    }

    pub fn summary(&self, callee: u64) -> Summary {
        let mut summaries = self.summaries.lock().unwrap_or_else(|poisoned| {
            // What a panic has left half done would promise too much.
            self.summaries.clear_poison();
            let mut summaries = poisoned.into_inner();
            *summaries = Summaries::default();
            summaries
        });
        // A function's tables are read with nothing known of its callees, whose summaries may be half made.
        let unseen = |callee| Summary::of_import(&self.image, callee).unwrap_or(Summary::ANYTHING);
        let hints = Hints::of_tails(Tails::Certain);
        summaries.of(&self.image, callee, |entry| explore(&self.image, &unseen, entry, &hints).tables)
    }
}
