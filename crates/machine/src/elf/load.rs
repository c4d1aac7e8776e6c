//! Does what the linker and the loader would: places the sections, and applies the relocations.

use super::fault::{Fault, other_format};
use super::image::{Architecture, Area, Function, Image, Symbol};
use super::relocations::{self, Patch};
use super::unwind;
use object::elf::{self, FileHeader64};
use object::read::elf::{FileHeader, SectionHeader, SectionTable, Sym, SymbolTable};
use object::{LittleEndian, SymbolIndex};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

type Header = FileHeader64<LittleEndian>;
const ORDER: LittleEndian = LittleEndian;

/// Where a file lies unless a text says otherwise: far from any number that code computes with, if it can be.
const FAR: u64 = 0x5555_5550_0000;
const NEAR: u64 = 0x53_0000;
/// Of the imports of a linked file, and how far apart they lie.
const IMPORTS: (u64, u64) = (0x7e00_0001_1100, 1 << 24);
/// The same from the start of an object file, whose instructions must reach them.
const NEAR_IMPORTS: (u64, u64) = (0x3d1_1100, 0x2_0000);
/// No address that is laid out comes near to wrapping.
const HIGHEST: u64 = u64::MAX - (1 << 20);

/// The types of the sections of relocations without addends, of Android's packed ones, and of compact ones.
const UNREAD_RELOCATIONS: [u32; 5] = [elf::SHT_REL, 0x6000_0001, 0x6000_0002, 0x6fff_ff00, 0x4000_0014];

struct Section<'a> {
    name: &'a [u8],
    range: Range<u64>,
    /// Empty if the file does not hold them.
    bytes: Vec<u8>,
    is_code: bool,
    is_constant: bool,
    /// Whether it holds the program's own data, and no table for the linker or the loader.
    is_data: bool,
}

struct Loader<'a> {
    file: &'a [u8],
    table: SectionTable<'a, Header>,
    architecture: Architecture,
    is_object: bool,
    shift: u64,
    /// By their indices in the file. The slots that an object file's linker would add come last.
    sections: BTreeMap<usize, Section<'a>>,
    symbols: Vec<Symbol>,
    imports: FxHashMap<String, u64>,
    /// Of the next import, and the distance to the one after.
    import_area: (u64, u64),
    slots: FxHashMap<u64, u64>,
    /// Where a relocation without a model lies.
    holes: Vec<Range<u64>>,
}

/// How many bytes count as an import's own, where imports lie this far apart.
fn import_size(spacing: u64) -> u64 {
    spacing * 7 / 16
}

fn architecture(file: &[u8]) -> Result<Architecture, Fault> {
    let foreign = |what: &str| Err(Fault::Foreign(what.into()));
    if !file.starts_with(&elf::ELFMAG[..file.len().clamp(2, 4)]) {
        return foreign(other_format(file).unwrap_or("no ELF file"));
    }
    let Some(&[low, high]) = file.get(18..20) else { return Err(Fault::Malformed("it ends within its header".into())) };
    let name = match if file[5] == elf::ELFDATA2MSB {
        u16::from_be_bytes([low, high])
    } else {
        u16::from_le_bytes([low, high])
    } {
        elf::EM_X86_64 | elf::EM_AARCH64 if file[4] == elf::ELFCLASS32 => {
            return foreign("an ELF file with 32-bit pointers");
        }
        elf::EM_AARCH64 if file[5] == elf::ELFDATA2MSB => "big-endian AArch64",
        elf::EM_X86_64 => return Ok(Architecture::X86_64),
        elf::EM_AARCH64 => return Ok(Architecture::AArch64),
        elf::EM_386 => "32-bit x86",
        elf::EM_ARM => "32-bit Arm",
        elf::EM_RISCV => "RISC-V",
        elf::EM_MIPS => "MIPS",
        elf::EM_PPC | elf::EM_PPC64 => "PowerPC",
        elf::EM_S390 => "IBM Z",
        other => &format!("processor number {other}"),
    };
    foreign(&format!("an ELF file for {name}"))
}

/// `base` is where a file lies that can lie anywhere.
pub(crate) fn load(file: &[u8], base: Option<u64>) -> Result<Image, Fault> {
    let (architecture, header) = (architecture(file)?, Header::parse(file)?);
    let shift = match header.e_type(ORDER) {
        elf::ET_EXEC => 0,
        elf::ET_DYN => base.unwrap_or(FAR),
        elf::ET_REL => base.unwrap_or(NEAR),
        elf::ET_CORE => return Err(Fault::Foreign("a core dump".into())),
        other => return Err(Fault::Malformed(format!("its type is {other}"))),
    };
    let (table, is_object) = (header.sections(ORDER, file)?, header.e_type(ORDER) == elf::ET_REL);
    if table.is_empty() {
        return Err(Fault::Foreign("an ELF file without section headers".into()));
    }
    let (sections, symbols, imports, slots, holes) = Default::default();
    let mut loader = Loader {
        file,
        table,
        architecture,
        is_object,
        shift,
        sections,
        symbols,
        imports,
        import_area: IMPORTS,
        slots,
        holes,
    };
    loader.place_sections(header.e_entry(ORDER) != 0)?;
    let tables = [table.symbols(ORDER, file, elf::SHT_SYMTAB)?, table.symbols(ORDER, file, elf::SHT_DYNSYM)?];
    if is_object {
        let count = tables[0].iter().filter(|symbol| symbol.is_undefined(ORDER) || symbol.is_common(ORDER)).count();
        loader.import_area = (shift + NEAR_IMPORTS.0, NEAR_IMPORTS.1 >> (count / 256 + 1).ilog2().min(7));
    }
    tables.iter().rev().try_for_each(|symbols| loader.add_symbols(symbols))?;
    loader.relocate()?;
    Ok(loader.finish(if base.is_none() { shift } else { 0 }, tables[0].is_empty()))
}

impl<'a> Loader<'a> {
    fn place_sections(&mut self, is_program: bool) -> Result<(), Fault> {
        let (mut next, mut copied) = (self.shift, 0);
        let has_section = |name: &[u8]| self.table.section_by_name(ORDER, name).is_some();
        let is_static = !self.is_object && !has_section(b".interp") && !has_section(b".gnu.version_r") && is_program;
        for (index, header) in self.table.enumerate() {
            let (has, size) = (|flag: u32| header.sh_flags(ORDER) & u64::from(flag) != 0, header.sh_size(ORDER));
            if !has(elf::SHF_ALLOC) || has(elf::SHF_TLS) {
                continue;
            }
            let (name, bytes) = (self.table.section_name(ORDER, header)?, header.data(ORDER, self.file)?);
            let start = match self.is_object {
                true => next.checked_next_multiple_of(header.sh_addralign(ORDER).max(1)),
                false => header.sh_addr(ORDER).checked_add(self.shift),
            };
            let highest = if self.is_object { self.shift + NEAR_IMPORTS.0 * 3 / 4 } else { HIGHEST };
            copied += bytes.len();
            let range = start.and_then(|start| Some(start..start.checked_add(size)?));
            let Some(range) = range.filter(|range| range.end < highest && copied <= self.file.len()) else {
                return Err(Fault::Malformed(format!("section {} cannot be laid out", index.0)));
            };
            next = range.end;
            // In a static program, the C library's start-up code writes to the latter before it is protected.
            let is_protected = (name == b".data.rel.ro" || name.starts_with(b".data.rel.ro.")) && !is_static;
            let is_loaders = matches!(name, b".got" | b".got.plt") || is_protected;
            let (kind, is_code) = (header.sh_type(ORDER), has(elf::SHF_EXECINSTR));
            let is_table =
                matches!(name, b".got" | b".got.plt" | b".eh_frame" | b".eh_frame_hdr" | b".interp" | b".sframe")
                    || name.starts_with(b".gcc_except_table");
            let is_list = matches!(kind, elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY);
            let is_data = is_list || matches!(kind, elf::SHT_PROGBITS | elf::SHT_NOBITS) && !is_code && !is_table;
            let is_constant = (!has(elf::SHF_WRITE) || is_loaders) && bytes.len() as u64 == size;
            self.sections.insert(index.0, Section { name, range, bytes: bytes.into(), is_code, is_constant, is_data });
        }
        let mut ranges: Vec<_> =
            self.sections.values().map(|section| &section.range).filter(|range| !range.is_empty()).collect();
        ranges.sort_by_key(|range| range.start);
        if ranges.windows(2).any(|pair| pair[0].end > pair[1].start) {
            return Err(Fault::Malformed("two of its sections overlap".into()));
        }
        let start = next.next_multiple_of(16);
        let slots = Section {
            name: b".got",
            range: start..start,
            bytes: Vec::new(),
            is_code: false,
            is_constant: true,
            is_data: false,
        };
        self.sections.extend(self.is_object.then_some((usize::MAX, slots)));
        Ok(())
    }

    fn import(&mut self, name: &str, is_function: bool) -> u64 {
        *self.imports.entry(name.into()).or_insert_with(|| {
            let (address, spacing) = self.import_area;
            self.import_area.0 += spacing;
            self.symbols.push(Symbol {
                name: name.into(),
                address,
                size: import_size(spacing),
                is_function,
                is_import: true,
                is_exported: false,
            });
            address
        })
    }

    fn name(symbols: &SymbolTable<'a, Header>, index: SymbolIndex) -> Result<String, Fault> {
        let name = String::from_utf8_lossy(symbols.symbol_name(ORDER, symbols.symbol(index)?)?);
        Ok(name.split('@').next().unwrap_or_default().into())
    }

    /// `None` for one that has no address, such as a thread's variable.
    fn address(&mut self, symbols: &SymbolTable<'a, Header>, index: SymbolIndex) -> Result<Option<u64>, Fault> {
        let symbol = symbols.symbol(index)?;
        Ok(match symbols.symbol_section(ORDER, symbol, index)? {
            _ if symbol.st_type() == elf::STT_TLS => None,
            // All names of one function that the loader chooses mean one import.
            Some(_) if symbol.st_type() == elf::STT_GNU_IFUNC && !self.is_object => {
                let (name, address) =
                    (Loader::name(symbols, index)?, self.import(&self.chooser(symbol.st_value(ORDER))?, true));
                if self.imports.insert(name.clone(), address).is_none() {
                    let size = import_size(self.import_area.1);
                    self.symbols.push(Symbol {
                        name,
                        address,
                        size,
                        is_function: true,
                        is_import: true,
                        is_exported: false,
                    });
                }
                Some(address)
            }
            _ if symbol.is_undefined(ORDER) || symbol.is_common(ORDER) || symbol.st_type() == elf::STT_GNU_IFUNC => {
                Some(self.import(
                    &Loader::name(symbols, index)?,
                    matches!(symbol.st_type(), elf::STT_FUNC | elf::STT_GNU_IFUNC),
                ))
            }
            Some(section) => self.sections.get(&section.0).map(|section| {
                symbol.st_value(ORDER).wrapping_add(if self.is_object { section.range.start } else { self.shift })
            }),
            None => None,
        })
    }

    fn add_symbols(&mut self, symbols: &SymbolTable<'a, Header>) -> Result<(), Fault> {
        for (index, symbol) in symbols.enumerate().skip(1) {
            let (name, kind) = (Loader::name(symbols, index)?, symbol.st_type());
            let is_named =
                matches!(kind, elf::STT_FUNC | elf::STT_OBJECT) || kind == elf::STT_NOTYPE && !symbol.is_local();
            if let Some(address) = self.address(symbols, index)?.filter(|&address| is_named && address < HIGHEST)
                && self.imports.get(&name) != Some(&address)
            {
                let is_code = |section: &Section| section.is_code && section.range.contains(&address);
                let is_function =
                    kind == elf::STT_FUNC || kind == elf::STT_NOTYPE && self.sections.values().any(is_code);
                let size = symbol.st_size(ORDER).min(HIGHEST - address);
                self.symbols.push(Symbol {
                    name,
                    address,
                    size,
                    is_function,
                    is_import: false,
                    is_exported: !symbol.is_local(),
                });
            }
        }
        Ok(())
    }

    fn slot(&mut self, target: u64) -> u64 {
        let Some(table) = self.sections.get_mut(&usize::MAX) else { return 0 };
        *self.slots.entry(target).or_insert_with(|| {
            table.bytes.extend(target.to_le_bytes());
            table.range.end += 8;
            table.range.end - 8
        })
    }

    /// The name of the function that chooses among several, for the import that stands for its choice.
    fn chooser(&self, address: u64) -> Result<String, Fault> {
        let symbols = self.table.symbols(ORDER, self.file, elf::SHT_SYMTAB)?;
        let mut all = symbols
            .enumerate()
            .filter(|each| each.1.st_type() == elf::STT_GNU_IFUNC && each.1.st_value(ORDER) == address);
        let names = all.by_ref().map(|each| Loader::name(&symbols, each.0)).collect::<Result<Vec<_>, _>>()?;
        Ok(names.into_iter().min_by_key(String::len).unwrap_or_else(|| format!("ifunc_{address:x}")))
    }

    fn relocate(&mut self) -> Result<(), Fault> {
        for header in self.table.clone().iter() {
            for place in header.relr(ORDER, self.file)?.into_iter().flatten() {
                let place = place.wrapping_add(self.shift);
                let old =
                    self.bytes_at(place, 8).and_then(|bytes| Some(u64::from_le_bytes((&*bytes).try_into().ok()?)));
                self.apply(place, old.map_or(Patch::Unknown, |old| Patch::Write(old.wrapping_add(self.shift), 8)));
            }
            if UNREAD_RELOCATIONS.contains(&header.sh_type(ORDER)) {
                // Nothing is known of what they may apply to.
                let is_target = |&(&index, section): &(&usize, &Section)| match self.is_object {
                    true => index == header.sh_info(ORDER) as usize,
                    false => {
                        section.name.starts_with(b".got")
                            || section.name.starts_with(b".data")
                            || section.name.ends_with(b"_array")
                    }
                };
                let targets = Vec::from_iter(self.sections.iter().filter(is_target).map(|each| each.1.range.clone()));
                self.holes.extend(targets);
            }
            let Some((entries, link)) = header.rela(ORDER, self.file)? else { continue };
            let start = match self.sections.get(&(header.sh_info(ORDER) as usize)) {
                Some(section) if self.is_object => section.range.start,
                _ if self.is_object || header.sh_flags(ORDER) & u64::from(elf::SHF_ALLOC) == 0 => continue,
                _ => self.shift,
            };
            let symbols = if link.0 == 0 {
                SymbolTable::default()
            } else {
                self.table.symbol_table_by_index(ORDER, self.file, link)?
            };
            for entry in entries {
                let (place, kind) = (start.wrapping_add(entry.r_offset.get(ORDER)), entry.r_type(ORDER, false));
                let (index, addend) =
                    (SymbolIndex(entry.r_sym(ORDER, false) as usize), entry.r_addend.get(ORDER) as u64);
                if relocations::is_copy(self.architecture, kind) {
                    self.holes.push(place..place.saturating_add(symbols.symbol(index)?.st_size(ORDER)));
                    continue;
                }
                // The addresses of imports are made up, and one must not lead into the next.
                let is_import =
                    index.0 != 0 && matches!(symbols.symbol(index)?.st_shndx(ORDER), elf::SHN_UNDEF | elf::SHN_COMMON);
                let is_far = is_import && addend.wrapping_add(Image::MARGIN) >= import_size(self.import_area.1);
                let target = match if index.0 == 0 { Some(0) } else { self.address(&symbols, index)? } {
                    _ if is_far => None,
                    _ if relocations::is_chosen(self.architecture, kind) => {
                        Some(self.import(&self.chooser(addend)?, true))
                    }
                    Some(symbol) if relocations::needs_slot(self.architecture, kind) => Some(match self.architecture {
                        Architecture::X86_64 => self.slot(symbol).wrapping_add(addend),
                        Architecture::AArch64 => self.slot(symbol.wrapping_add(addend)),
                    }),
                    symbol => symbol.map(|symbol| symbol.wrapping_add(addend)),
                };
                let patch = target.map(|target| relocations::patch(self.architecture, kind, place, target, self.shift));
                self.apply(place, patch.unwrap_or(Patch::Unknown));
            }
        }
        Ok(())
    }

    fn bytes_at(&mut self, place: u64, count: usize) -> Option<&mut [u8]> {
        let section = self.sections.values_mut().find(|section| section.range.contains(&place))?;
        section.bytes.get_mut((place - section.range.start) as usize..)?.get_mut(..count)
    }

    fn apply(&mut self, place: u64, patch: Patch) {
        match patch {
            Patch::Nothing => {}
            Patch::Write(value, count) if let Some(bytes) = self.bytes_at(place, count) => {
                bytes.copy_from_slice(&value.to_le_bytes()[..count])
            }
            Patch::Field(mask, value) if let Some(bytes) = self.bytes_at(place, 4) => {
                for ((byte, mask), value) in bytes.iter_mut().zip(mask.to_le_bytes()).zip(value.to_le_bytes()) {
                    *byte = *byte & !mask | value & mask;
                }
            }
            _ => self.holes.push(place..place.saturating_add(if self.is_object { 4 } else { 8 })),
        }
    }

    fn functions(&self, hidden: u64, is_own_code: impl Fn(u64) -> bool) -> Vec<Function> {
        let mut found = BTreeMap::new();
        for section in self.sections.values().filter(|section| section.name == b".eh_frame") {
            for (range, is_fragment) in unwind::ranges(section.range.start, &section.bytes) {
                let name = format!("sub_{:x}", range.start.wrapping_sub(hidden));
                found.insert(range.start, Function { name, address: range.start, end: range.end, is_fragment });
            }
        }
        for symbol in self.symbols.iter().rev().filter(|symbol| symbol.is_function) {
            let (name, address) = (symbol.name.clone(), symbol.address);
            let end = found.get(&address).filter(|_| symbol.size == 0).map_or(address + symbol.size, |known| known.end);
            found.insert(address, Function { is_fragment: name.contains(".cold"), name, address, end });
        }
        found.into_values().filter(|function| is_own_code(function.address)).collect()
    }

    fn finish(mut self, hidden: u64, is_stripped: bool) -> Image {
        // Of the names of one address, the first is the largest object, and else the plainest name.
        let rank = |symbol: &Symbol| (symbol.address, !symbol.size, symbol.name.starts_with('_'), symbol.name.len());
        self.symbols.sort_by(|a, b| rank(a).cmp(&rank(b)).then_with(|| a.name.cmp(&b.name)));
        self.symbols.dedup_by(|a, b| (a.address, &a.name) == (b.address, &b.name));
        let ranges = |selects: fn(&Section) -> bool| -> Vec<Range<u64>> {
            self.sections.values().filter(|section| selects(section)).map(|section| section.range.clone()).collect()
        };
        let (code, mut data) =
            (ranges(|section| section.is_code && section.is_constant), ranges(|section| !section.is_constant));
        let stubs = ranges(|section| matches!(section.name, b".plt" | b".plt.got" | b".plt.sec" | b".iplt"));
        let is_in = |ranges: &[Range<u64>], address| ranges.iter().any(|range| range.contains(&address));
        let functions = self.functions(hidden, |address| is_in(&code, address) && !is_in(&stubs, address));
        self.holes.sort_by_key(|hole| hole.start);
        let mut constants = Vec::new();
        for section in self.sections.values().filter(|section| section.is_constant) {
            let (Range { start: first, end }, mut start) = (section.range.clone(), section.range.start);
            for hole in self.holes.iter().filter(|hole| hole.start < end && hole.end > first).chain([&(end..end)]) {
                if start < hole.start {
                    constants
                        .push((start, section.bytes[(start - first) as usize..(hole.start - first) as usize].to_vec()));
                }
                data.extend((!section.is_code && !hole.is_empty()).then(|| hole.clone()));
                start = start.max(hole.end);
            }
        }
        constants.sort_by_key(|each| each.0);
        let mut by_name = FxHashMap::<String, Vec<usize>>::default();
        self.symbols
            .iter()
            .enumerate()
            .for_each(|(index, symbol)| by_name.entry(symbol.name.clone()).or_default().push(index));
        let areas =
            self.sections.values().filter(|section| section.is_data && !section.range.is_empty()).map(|section| Area {
                name: String::from_utf8_lossy(section.name).into(),
                range: section.range.clone(),
                is_constant: section.is_constant,
            });
        let threads = self.table.iter().filter(|header| header.sh_flags(ORDER) & u64::from(elf::SHF_TLS) != 0);
        let threads =
            threads.map(|header| (header.sh_size(ORDER), header.data(ORDER, self.file).unwrap_or_default().into()));
        Image {
            areas: areas.collect(),
            slots: ranges(|section| matches!(section.name, b".got" | b".got.plt")),
            thread_data: threads.collect(),
            architecture: self.architecture,
            shift: self.shift,
            hidden,
            constants: constants.into(),
            holes: self.holes,
            data: data.into(),
            sections: self.sections.into_values().map(|section| (section.range.start, section.bytes)).collect(),
            code,
            stubs,
            symbols: self.symbols,
            by_name,
            functions,
            is_stripped,
            is_linked: !self.is_object,
        }
    }
}
