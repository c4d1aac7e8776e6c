//! What a decompiler needs to know about a linked program.

use super::fault::BinaryFault;
use katdiff_machine as machine;
use object::{Architecture, Object, ObjectSection, ObjectSegment, ObjectSymbol, SectionKind, SymbolKind};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A linker script that spreads the segments further than this is not one of ours.
const MAX_IMAGE: u64 = 1 << 28;
/// The bytes before a file that are left for detours.
const ROOM: u64 = 1 << 14;

/// An ELF file or a WebAssembly module, and the function of it that is meant.
#[derive(Clone)]
pub struct Binary {
    pub architecture: &'static str,
    /// The segments as they lie in memory, from `base`.
    pub image: Arc<[u8]>,
    pub base: u64,
    pub entry: u64,
    /// The sections that cannot change, with their addresses. Switch tables are there.
    pub constants: Vec<(u64, Vec<u8>)>,
    functions: BTreeMap<u64, String>,
    /// Bytes that take the place of the image's, with their addresses.
    pub(super) patches: Vec<(u64, Vec<u8>)>,
}

impl Binary {
    pub fn read(bytes: &[u8], function: &str) -> Result<Self, BinaryFault> {
        if bytes.starts_with(b"\0asm") {
            // A module has no addresses.
            let (image, constants, functions) = Default::default();
            return Ok(Binary {
                architecture: "wasm32",
                image,
                base: 0,
                entry: 0,
                constants,
                functions,
                patches: Vec::new(),
            });
        }
        let file = object::File::parse(bytes).map_err(BinaryFault::NotElf)?;
        let architecture = match file.architecture() {
            Architecture::X86_64 => "x86-64",
            Architecture::Aarch64 if file.is_little_endian() => "aarch64",
            other => return Err(BinaryFault::Architecture(other)),
        };
        let base = file.segments().map(|segment| segment.address()).min().unwrap_or(0);
        let mut image = Vec::new();
        for segment in file.segments() {
            let data =
                segment.data().ok().filter(|_| segment.address() - base < MAX_IMAGE).ok_or(BinaryFault::Layout)?;
            let start = (segment.address() - base) as usize;
            image.resize(image.len().max(start + data.len()), 0);
            image[start..start + data.len()].copy_from_slice(data);
        }
        let entry = file.symbol_by_name(function).ok_or_else(|| BinaryFault::NoSymbol(function.into()))?.address();
        let symbols = file.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
        let functions = symbols.filter_map(|symbol| Some((symbol.address(), symbol.name().ok()?.into()))).collect();
        let read_only = file.sections().filter(|section| section.kind() == SectionKind::ReadOnlyData);
        let constants =
            read_only.filter_map(|section| Some((section.address(), section.data().ok()?.to_vec()))).collect();
        Ok(Binary { architecture, image: image.into(), base, entry, constants, functions, patches: Vec::new() })
    }

    /// Any ELF file, as its loader would leave it.
    pub(crate) fn laid_out(binary: &machine::Binary) -> Result<Self, BinaryFault> {
        let sections = || binary.sections().iter().filter(|section| !section.1.is_empty());
        let first = sections().map(|section| section.0).min().unwrap_or(0);
        let (base, mut image) = (first.saturating_sub(ROOM) & !15, Vec::new());
        for (address, bytes) in sections() {
            let start = Some(address - base).filter(|&start| start < MAX_IMAGE).ok_or(BinaryFault::Layout)? as usize;
            image.resize(image.len().max(start + bytes.len()), 0);
            image[start..start + bytes.len()].copy_from_slice(bytes);
        }
        let architecture = if binary.architecture() == machine::Architecture::X86_64 { "x86-64" } else { "aarch64" };
        Ok(Binary {
            architecture,
            image: image.into(),
            base,
            entry: base,
            constants: Vec::new(),
            functions: BTreeMap::new(),
            patches: Vec::new(),
        })
    }

    /// For one function of the file that it was laid out from.
    pub(crate) fn with_entry(&self, binary: &machine::Binary, entry: u64) -> Self {
        let has_room = self.base > 0;
        let patches = if has_room { machine::detours(binary, entry, self.base..self.base + ROOM) } else { Vec::new() };
        Binary { entry, patches, ..self.clone() }
    }

    /// Whether it was linked with a stub of this name.
    pub(super) fn has_stub(&self, name: &str) -> bool {
        self.functions.values().any(|own| own == name)
    }

    pub fn restore_names(&self, text: &str) -> String {
        with_names(text, |address| self.functions.get(&address).map(String::as_str))
    }
}

/// Gives functions their names back where a decompiler called them by address.
pub(crate) fn with_names<'a>(text: &'a str, name: impl Fn(u64) -> Option<&'a str>) -> String {
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let (mut named, mut rest) = (String::with_capacity(text.len()), text);
    // Only the words with an underscore are looked at.
    while let Some(middle) = rest.find('_') {
        let start = rest[..middle].trim_end_matches(in_word).len();
        let (word, after) = rest[start..].split_at(rest[start..].find(|c| !in_word(c)).unwrap_or(rest.len() - start));
        let digits = ["func_0x", "func_", "FUN_", "sub_"].iter().find_map(|prefix| word.strip_prefix(prefix));
        named += &rest[..start];
        named += digits.and_then(|digits| name(u64::from_str_radix(digits, 16).ok()?)).unwrap_or(word);
        rest = after;
    }
    named + rest
}

#[test]
fn only_whole_words_with_a_known_address_get_a_name() {
    let named = with_names("é_ sub_10(my_sub_10, sub_10x, sub_11);FUN_0010", |address| (address == 16).then_some("f"));
    assert_eq!(named, "é_ f(my_sub_10, sub_10x, sub_11);f");
}
