//! Divides a binary into its functions, variables and constants, and gives each a key that does not depend on where it
//! lies. Things of two binaries that have one key stand for each other.

use crate::arity::Arity;
use crate::binary::Binary;
use crate::draft::Draft;
use crate::elf::{Architecture, Image};
use crate::passes::{Analysis, Known};
use katdiff_ir::code::{Instruction, Object, Storage};
use katdiff_ir::rewrite::map_terms;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

/// The key of a constant covers the constants that it points to, through this many links.
const LINKS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum ItemKind {
    Function,
    Variable,
    Constant,
}

pub struct Item {
    pub kind: ItemKind,
    pub range: Range<u64>,
    /// For people.
    pub name: String,
    /// From its symbol, or else from its position between two symbols. Empty for a constant without a symbol.
    pub key: String,
    pub is_exported: bool,
    /// Without a symbol, it ends where the next thing starts that is referred to.
    pub has_symbol: bool,
    /// Stands for what a constant holds.
    digest: u64,
}

/// What some data starts with: its bytes, with 0 for each address and none at the end, and those addresses by offset.
pub struct Contents<Target> {
    pub bytes: Vec<u8>,
    pub pointers: Vec<(u64, Target)>,
}

pub struct Catalogue<'a> {
    pub binary: &'a Binary,
    /// In ascending order.
    pub items: Vec<Item>,
    /// With the keys of all the symbols that an item has.
    pub keys: BTreeMap<String, usize>,
    /// For each function, those that it calls or jumps to.
    pub calls: BTreeMap<u64, BTreeSet<u64>>,
    /// The addresses that code or data holds, other than to call them.
    pub references: BTreeSet<u64>,
    /// For each function, the registers that are read after some call of it.
    pub uses: FxHashMap<u64, u128>,
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// An instruction as assembly: each piece of its text, with the number that follows it.
type Pieces = Vec<(String, Option<u64>)>;

/// The instructions in a range. `None` if some bytes are no instruction.
fn assembly(binary: &Binary, range: Range<u64>) -> Option<Vec<Pieces>> {
    let (mut all, mut address) = (Vec::new(), range.start);
    while address < range.end {
        let bytes = binary.image.code_from(address)?;
        let (text, mut parts) = ((binary.processor.spell)(bytes, address), Vec::new());
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once("0x") {
            let (digits, after) = after.split_at(after.find(|c: char| !c.is_ascii_hexdigit()).unwrap_or(after.len()));
            parts.push((before.to_owned(), Some(u64::from_str_radix(digits, 16).ok()?)));
            rest = after;
        }
        parts.push((rest.into(), None));
        all.push(parts);
        address += (binary.processor.length)(bytes)?;
    }
    Some(all)
}

/// The aligned words of some bytes that are addresses, by offset.
fn pointers_in(image: &Image, start: u64, bytes: &[u8]) -> Vec<(u64, u64)> {
    let skipped = start.wrapping_neg() % 8;
    let words =
        bytes.get(skipped as usize..).unwrap_or_default().as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
    (skipped..).step_by(8).zip(words).filter(|each| image.is_address(each.1)).collect()
}

fn is_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes)
        .is_ok_and(|text| !text.contains(|c: char| c.is_control() && !"\t\n\r\x07\x08\x1b".contains(c)))
}

impl<'a> Catalogue<'a> {
    pub fn new(binary: &'a Binary) -> Self {
        let (items, keys, calls, references, uses) = Default::default();
        let mut this = Catalogue { binary, items, keys, calls, references, uses };
        this.find_functions();
        this.find_data();
        this.items.sort_by_key(|item| item.range.start);
        this.make_keys();
        this.make_digests();
        this
    }

    /// Those that the symbols and unwind tables show, and any other code that is referred to.
    fn find_functions(&mut self) {
        let (binary, image) = (self.binary, &self.binary.image);
        for area in &image.areas {
            let pointers = pointers_in(image, area.range.start, image.first_bytes(area.range.clone()));
            self.references.extend(pointers.into_iter().map(|each| each.1));
        }
        let mut pending =
            Vec::from_iter(image.functions.iter().filter(|each| !each.is_fragment).map(|each| each.address));
        while !pending.is_empty() {
            for entry in std::mem::take(&mut pending) {
                let end = image.function_around(entry).map_or(entry, |function| function.end);
                self.scan(entry..end);
                self.add(ItemKind::Function, entry..end, binary.image.name_of(entry));
            }
            let all = BTreeSet::from_iter(self.references.iter().chain(self.calls.values().flatten()).copied());
            let is_new = |at: &u64| {
                image.has_code_at(*at) && image.function_around(*at).is_none() && !self.calls.contains_key(at)
            };
            pending.extend(all.into_iter().filter(is_new));
        }
    }

    fn scan(&mut self, range: Range<u64>) {
        let (binary, image) = (self.binary, &self.binary.image);
        let draft = Draft::alone(binary, range.start, &|_| Arity::unknown(binary.processor));
        let (graph, analysis) = (draft.graph(), Analysis::of_numbers(image));
        let (mut called, mut numbers) =
            (BTreeSet::from_iter(graph.called.iter().copied()), graph.constants_read.clone());
        draft.uses.iter().for_each(|&(callee, used)| *self.uses.entry(callee).or_default() |= used);
        analysis.rewrite(&mut graph.code.clone(), &analysis.entries(&graph.code), |code, facts, mut instruction, _| {
            if !matches!(instruction, Instruction::Call(_)) {
                map_terms(&mut instruction, |term, _| {
                    analysis.folded(code, facts, term, &mut |_, known, _| {
                        numbers.extend(Known::number(known));
                        None
                    })
                });
            }
        });
        if image.architecture == Architecture::X86_64 {
            // This also finds what lies past an instruction without a model.
            for parts in assembly(binary, range.clone()).into_iter().flatten() {
                let is_jump = parts[0].0.starts_with(['j']) || parts[0].0.starts_with("call");
                match parts[0].1.filter(|_| is_jump && !parts[0].0.contains('[')) {
                    Some(target) => called.extend(image.starts_function(target).then_some(target)),
                    None => numbers.extend(parts.iter().filter_map(|part| part.1)),
                }
            }
        } else {
            // An address is made in two steps, and the first gives only its page.
            numbers.retain(|&number| number % 4096 != 0 || image.symbols_at(number).next().is_some());
        }
        self.references.extend(numbers.into_iter().filter(|&number| image.is_address(number)));
        self.calls.insert(range.start, called);
    }

    fn add(&mut self, kind: ItemKind, range: Range<u64>, name: String) {
        let symbols = || self.binary.image.symbols_at(range.start).filter(|each| each.size > 0 || each.is_function);
        let (has_symbol, is_exported) = (symbols().next().is_some(), symbols().any(|symbol| symbol.is_exported));
        self.items.push(Item { kind, range, name, key: String::new(), is_exported, has_symbol, digest: 0 });
    }

    fn find_data(&mut self) {
        let image = &self.binary.image;
        for area in &image.areas {
            let kind = if area.is_constant { ItemKind::Constant } else { ItemKind::Variable };
            let mut named = BTreeMap::new();
            for symbol in image.symbols.iter().filter(|each| each.size > 0 && area.range.contains(&each.address)) {
                if named.last_key_value().is_none_or(|(_, &end)| end <= symbol.address) {
                    let end = area.range.end.min(symbol.address + symbol.size);
                    named.insert(symbol.address, end);
                    self.add(kind, symbol.address..end, symbol.name.clone());
                }
            }
            let mut starts =
                BTreeSet::from_iter(self.references.range(area.range.clone()).chain(named.keys()).copied());
            // The loader reads some sections, such as the list of constructors.
            starts.extend(
                image.first_bytes(area.range.clone()).iter().any(|&byte| byte != 0).then_some(area.range.start),
            );
            let is_free = |start: &&u64| named.range(..=**start).next_back().is_none_or(|(_, end)| end <= *start);
            for &start in starts.iter().filter(is_free) {
                let end = starts.range(start + 1..).next().copied().unwrap_or(area.range.end);
                let text = image.first_bytes(start..area.range.end).split(|&byte| byte == 0).next();
                match text.filter(|text| area.is_constant && is_text(text)) {
                    // The linker lets a string share its end with another.
                    Some(text) => {
                        let shown: String = String::from_utf8_lossy(text).chars().take(40).collect();
                        self.add(
                            kind,
                            start..end.max(start + text.len() as u64 + 1).min(area.range.end),
                            format!("{shown:?}"),
                        )
                    }
                    None => self.add(kind, start..end, format!("{}+{:#x}", area.name, start - area.range.start)),
                }
            }
        }
    }

    fn make_keys(&mut self) {
        let (image, mut anchor, mut stems) = (&self.binary.image, String::new(), Vec::new());
        let mut area = None;
        for item in &self.items {
            let own = image.areas.iter().find(|area| area.range.contains(&item.range.start)).map(|area| &area.name);
            if std::mem::replace(&mut area, own) != own {
                anchor = own.cloned().unwrap_or_default();
            }
            // A static local is `name.0` to gcc and `function.name` to clang.
            let plain = item.name.rsplit('.').find(|part| part.parse::<u32>().is_err()).unwrap_or_default();
            stems.push(match item.kind {
                ItemKind::Constant if !item.has_symbol => String::new(),
                _ if !item.has_symbol => format!("after {anchor}"),
                _ if item.is_exported => item.name.clone(),
                ItemKind::Function => format!("local {}", item.name),
                _ => format!("local data {plain}"),
            });
            if item.has_symbol {
                anchor.clone_from(&item.name);
            }
        }
        let mut counts = FxHashMap::<&str, (usize, usize)>::default();
        stems.iter().for_each(|stem| counts.entry(stem).or_default().1 += 1);
        for (index, (item, stem)) in self.items.iter_mut().zip(&stems).enumerate().filter(|each| !each.1.1.is_empty()) {
            let (seen, count) = counts.entry(stem).or_default();
            *seen += 1;
            item.key = if *count == 1 { stem.clone() } else { format!("{stem} {seen}/{count}") };
            self.keys.insert(item.key.clone(), index);
            let aliases = image.symbols_at(item.range.start).filter(|each| each.is_exported && item.has_symbol);
            let aliases = aliases.filter(|each| (each.size > 0 || each.is_function) && each.name != item.name);
            self.keys.extend(aliases.map(|each| (each.name.clone(), index)));
        }
    }

    fn make_digests(&mut self) {
        let constants = self.items.iter().enumerate().filter(|each| each.1.kind == ItemKind::Constant);
        let mut all = Vec::from_iter(constants.map(|(index, item)| (index, self.raw_contents(item))));
        all.iter().for_each(|(index, contents)| self.items[*index].digest = digest(&contents.bytes));
        for index in
            all.iter().map(|each| each.0).filter(|&index| self.has_hole(&self.items[index])).collect::<Vec<_>>()
        {
            self.items[index].digest = digest((index, std::ptr::from_ref(self.binary)));
        }
        all.retain(|each| !each.1.pointers.is_empty() && !self.has_hole(&self.items[each.0]));
        for _ in 0..LINKS {
            let next = Vec::from_iter(all.iter().map(|(_, Contents { bytes, pointers })| {
                digest((bytes, Vec::from_iter(pointers.iter().map(|&(offset, target)| (offset, self.key_of(target))))))
            }));
            all.iter().zip(next).for_each(|(each, digest)| self.items[each.0].digest = digest);
        }
    }

    fn raw_contents(&self, item: &Item) -> Contents<u64> {
        let (image, start) = (&self.binary.image, item.range.start);
        let mut bytes = image.first_bytes(item.range.clone()).to_vec();
        let mut pointers = pointers_in(image, start, &bytes);
        pointers.iter().for_each(|&(offset, _)| bytes[offset as usize..][..8].fill(0));
        // A jump table, and clang's table of strings, holds distances from its own start.
        if item.kind == ItemKind::Constant && (!item.has_symbol || item.name.contains("reltable")) {
            let distances =
                bytes.as_chunks().0.iter().map(|&word| i32::from_le_bytes(word)).take_while(|&each| each != 0);
            let targets = Vec::from_iter(distances.map(|distance| start.wrapping_add_signed(distance.into())));
            let is_string = |&target: &u64| {
                let text = image.constants_from(target).and_then(|rest| rest.split(|&byte| byte == 0).next());
                !item.range.contains(&target) && text.is_some_and(is_text)
            };
            let function = |&target: &u64| image.function_around(target).is_some();
            if !targets.is_empty() && targets.iter().all(function) && !item.has_symbol && targets.len() > 3 {
                bytes[..4 * targets.len()].fill(0);
                pointers.extend((0..).step_by(4).zip(targets));
            } else if targets.len() > 1 && targets.iter().all(is_string) {
                for target in targets {
                    bytes.extend(image.constants_from(target).into_iter().flatten().take_while(|&&byte| byte != 0));
                    bytes.push(1);
                }
            }
        }
        bytes.truncate(bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
        Contents { bytes, pointers }
    }

    /// Whether the linker or the loader puts something in it that is not known.
    pub fn has_hole(&self, item: &Item) -> bool {
        self.binary.image.holes.iter().any(|hole| hole.start < item.range.end && item.range.start < hole.end)
    }

    /// Each address comes as its key and its name.
    pub fn contents(&self, item: &Item) -> Contents<(String, String)> {
        let Contents { bytes, pointers } = self.raw_contents(item);
        let name = |target| self.object(target).map_or_else(|| format!("{target:#x}"), |each| each.0.name);
        Contents {
            bytes,
            pointers: pointers.into_iter().map(|(at, target)| (at, (self.key_of(target), name(target)))).collect(),
        }
    }

    /// The item that an address lies in, or else ends.
    pub fn item_at(&self, address: u64) -> Option<&Item> {
        let before = &self.items[..self.items.partition_point(|item| item.range.start <= address)];
        before.last().filter(|item| address <= item.range.end)
    }

    pub fn item(&self, key: &str) -> Option<&Item> {
        Some(&self.items[*self.keys.get(key)?])
    }

    /// The object that an address is in, and the offset. `None` for a number that is no address.
    pub fn object(&self, address: u64) -> Option<(Object, u64)> {
        let (image, address) = (&self.binary.image, self.binary.destination(address));
        if let Some(import) = image.symbol_around(address).filter(|symbol| symbol.is_import) {
            let object = Object { name: import.name.clone(), key: import.name.clone(), storage: Storage::Global(None) };
            return Some((object, address.wrapping_sub(import.address)));
        }
        let Some(item) = self.item_at(address) else {
            // Nothing of another binary stands for it.
            let (name, key) = (image.name_of(address), format!("{address:#x} in {:p}", self.binary));
            return image.is_mapped(address).then_some((Object { name, key, storage: Storage::Undeclared }, 0));
        };
        let (key, storage) = match item.kind {
            ItemKind::Function => (item.key.clone(), Storage::Global(None)),
            ItemKind::Variable if item.has_symbol => {
                (item.key.clone(), Storage::Global(Some(item.range.end - item.range.start)))
            }
            ItemKind::Variable => (item.key.clone(), Storage::Undeclared),
            ItemKind::Constant => {
                let bytes = image.first_bytes(item.range.clone());
                let is_plain = pointers_in(image, item.range.start, bytes).is_empty();
                (format!("constant {:x}", item.digest), Storage::Constant(is_plain.then(|| bytes.into())))
            }
        };
        Some((Object { name: item.name.clone(), key, storage }, address - item.range.start))
    }

    fn key_of(&self, address: u64) -> String {
        match self.item_at(address) {
            Some(item) if item.kind == ItemKind::Constant => {
                format!("{:x}+{}", item.digest, address - item.range.start)
            }
            _ => {
                self.object(address).map_or(address.to_string(), |(object, offset)| format!("{}+{offset}", object.key))
            }
        }
    }

    /// The instructions of a function with keys for its addresses. Functions that have the same do the same, even if some
    /// instruction has no model.
    pub fn fingerprint(&self, function: &Item) -> Option<String> {
        let (image, mut text) = (&self.binary.image, String::new());
        let all = assembly(self.binary, function.range.clone()).filter(|all| !all.is_empty())?;
        for (words, number) in all.into_iter().flatten() {
            // Half of an address has no key, and a thread's variable has only a number.
            (!["adrp", "fs:[-", "tpidr"].iter().any(|word| words.contains(word))).then_some(())?;
            text += &words;
            text += &match number {
                None => "\n".into(),
                Some(address) if function.range.contains(&address) => {
                    format!("here+{}", address - function.range.start)
                }
                Some(address) if image.is_loaders(address) => {
                    format!("slot of {}", self.key_of(image.constant(address, 8)?))
                }
                Some(number) => self.key_of(number),
            };
        }
        Some(text)
    }
}
