//! The memory, symbols and functions of a file.

use katdiff_ir::code::CANARY;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Architecture {
    X86_64,
    AArch64,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub address: u64,
    pub size: u64,
    pub is_function: bool,
    /// Another file defines it, and its address is made up.
    pub is_import: bool,
    /// Other files can name it.
    pub is_exported: bool,
}

/// A section with the program's own data.
pub struct Area {
    pub name: String,
    pub range: Range<u64>,
    pub is_constant: bool,
}

/// A function that the symbols or the unwind tables show.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Function {
    /// Its symbol, or `sub_` and its address in the file.
    pub name: String,
    /// Where it lies in memory.
    pub address: u64,
    pub end: u64,
    /// Whether it is a rarely run part of another function.
    pub is_fragment: bool,
}

pub struct Image {
    pub architecture: Architecture,
    /// What was added to the addresses of the file.
    pub shift: u64,
    /// The part of that which is left out in messages.
    pub hidden: u64,
    /// Code, read-only data, and what only the loader writes.
    pub constants: Arc<[(u64, Vec<u8>)]>,
    pub data: Arc<[Range<u64>]>,
    /// All that the file gives a first value.
    pub sections: Vec<(u64, Vec<u8>)>,
    pub areas: Vec<Area>,
    /// Where the linker or the loader writes something that is not known.
    pub holes: Vec<Range<u64>>,
    /// The global offset table.
    pub slots: Vec<Range<u64>>,
    /// The size of each section of a thread's variables, and its first bytes.
    pub thread_data: Vec<(u64, Vec<u8>)>,
    pub code: Vec<Range<u64>>,
    /// The procedure linkage table.
    pub stubs: Vec<Range<u64>>,
    /// In ascending order.
    pub symbols: Vec<Symbol>,
    pub by_name: FxHashMap<String, Vec<usize>>,
    /// In ascending order.
    pub functions: Vec<Function>,
    pub is_stripped: bool,
    pub is_linked: bool,
}

impl Image {
    /// How far before an import an address may lie and still be made from it.
    pub const MARGIN: u64 = 0x100;

    /// The read-only memory from an address to the end of its section.
    pub fn constants_from(&self, address: u64) -> Option<&[u8]> {
        let (start, bytes) = self.constants[..self.constants.partition_point(|each| each.0 <= address)].last()?;
        bytes.get((address - start) as usize..).filter(|rest| !rest.is_empty())
    }

    /// What a load always gives.
    pub fn constant(&self, address: u64, bytes: u64) -> Option<u64> {
        match self.constants_from(address) {
            Some(rest) => {
                Some(rest.get(..bytes as usize)?.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
            }
            None => {
                (bytes == 8 && self.named("__stack_chk_guard").any(|guard| guard.address == address)).then_some(CANARY)
            }
        }
    }

    pub fn code_from(&self, address: u64) -> Option<&[u8]> {
        self.constants_from(address).filter(|_| self.code.iter().any(|range| range.contains(&address)))
    }

    pub fn is_stub(&self, address: u64) -> bool {
        self.stubs.iter().any(|range| range.contains(&address))
    }

    /// Whether there is code at an address that is not just a stub for another function.
    pub fn has_code_at(&self, address: u64) -> bool {
        self.code_from(address).is_some() && !self.is_stub(address)
    }

    pub fn is_mapped(&self, address: u64) -> bool {
        self.constants_from(address).is_some() || self.data.iter().any(|range| range.contains(&address))
    }

    /// Whether a number is an address in the file or in an import.
    pub fn is_address(&self, number: u64) -> bool {
        self.is_mapped(number) || self.import_around(number).is_some()
    }

    /// Whether an address is in the global offset table.
    pub fn is_loaders(&self, address: u64) -> bool {
        self.slots.iter().any(|range| range.contains(&address))
    }

    /// What a range in one section holds at the start, without the zeros that the file leaves out.
    pub fn first_bytes(&self, range: Range<u64>) -> &[u8] {
        let mut rests =
            self.sections.iter().filter_map(|(start, bytes)| bytes.get(range.start.checked_sub(*start)? as usize..));
        let rest = rests.find(|rest| !rest.is_empty()).unwrap_or_default();
        &rest[..rest.len().min((range.end - range.start) as usize)]
    }

    pub fn named(&self, name: &str) -> impl Iterator<Item = &Symbol> {
        self.by_name.get(name).into_iter().flatten().map(|&index| &self.symbols[index])
    }

    /// All names of an address.
    pub fn symbols_at(&self, address: u64) -> impl Iterator<Item = &Symbol> {
        let rest = &self.symbols[self.symbols.partition_point(|symbol| symbol.address < address)..];
        rest.iter().take_while(move |symbol| symbol.address == address)
    }

    /// The object or import that an address lies in, or the function that starts there.
    pub fn symbol_around(&self, address: u64) -> Option<&Symbol> {
        let last_up_to =
            |limit: u64| self.symbols[..self.symbols.partition_point(|symbol| symbol.address <= limit)].last();
        let import = last_up_to(address.saturating_add(Image::MARGIN)).filter(|symbol| symbol.is_import);
        let symbol = self.symbols_at(import.or_else(|| last_up_to(address))?.address).next()?;
        let size = if symbol.is_function && !symbol.is_import { 1 } else { symbol.size.max(1) };
        (address < symbol.address.saturating_add(size)).then_some(symbol)
    }

    /// The import that a made-up address is in.
    pub fn import_around(&self, address: u64) -> Option<u64> {
        self.symbol_around(address).filter(|symbol| symbol.is_import).map(|symbol| symbol.address)
    }

    pub fn import_at(&self, address: u64) -> Option<&Symbol> {
        self.symbols_at(address).next().filter(|symbol| symbol.is_import)
    }

    pub fn function_around(&self, address: u64) -> Option<&Function> {
        let before = &self.functions[..self.functions.partition_point(|function| function.address <= address)];
        before.last().filter(|function| address < function.end.max(function.address + 1))
    }

    pub fn starts_function(&self, address: u64) -> bool {
        self.function_around(address).is_some_and(|function| function.address == address && !function.is_fragment)
    }

    /// Whether the instruction at `address` is the last of its function, if the next is at `next`.
    pub fn is_last(&self, address: u64, next: u64) -> bool {
        self.function_around(address).is_some_and(|function| function.end == next)
    }

    pub fn name_of(&self, address: u64) -> String {
        let made_up = || format!("sub_{:x}", address.wrapping_sub(self.hidden));
        self.symbols_at(address).next().map_or_else(made_up, |symbol| symbol.name.clone())
    }
}
