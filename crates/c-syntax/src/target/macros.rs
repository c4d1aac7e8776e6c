//! The predefined macros that follow from the target alone.

use super::model::{DataModel, Processor, System};
use katdiff_ir::{ByteOrder, Int};

/// An integer type as C spells it.
#[derive(Clone, Copy)]
pub(super) struct Spelled {
    pub int: Int,
    /// Without its sign.
    pub rank: &'static str,
}

impl Spelled {
    pub fn with_sign(self, signed: bool) -> Spelled {
        Spelled { int: Int { signed, ..self.int }, ..self }
    }

    pub fn name(self) -> String {
        format!("{} {}", if self.int.signed { "signed" } else { "unsigned" }, self.rank)
    }

    /// Of a constant that has its promoted type.
    pub fn suffix(self) -> String {
        let sign = if self.int.signed || self.int.bits < 32 { "" } else { "U" };
        sign.to_owned() + &"L".repeat(self.rank.matches("long").count())
    }

    pub fn max(self) -> String {
        format!("{}{}", u64::MAX >> (64 - self.int.bits + u8::from(self.int.signed)), self.suffix())
    }

    pub fn min(self) -> String {
        if self.int.signed { format!("(-{} - 1)", self.max()) } else { format!("0{}", self.suffix()) }
    }
}

impl DataModel {
    /// The signed type of a rank, such as `long long`.
    pub(super) fn ranked(self, rank: &'static str) -> Spelled {
        let bits = match rank {
            "char" => 8,
            "short" => 16,
            "int" => 32,
            "long" => self.long_bits,
            _ => 64,
        };
        Spelled { int: Int::signed(bits), rank }
    }

    /// The type of `intN_t`.
    pub(super) fn exact(self, bits: u8) -> Spelled {
        self.ranked(match bits {
            8 => "char",
            16 => "short",
            32 => "int",
            _ if self.int64_is_long() => "long",
            _ => "long long",
        })
    }

    /// The standard's typedefs, each by the stem of its macros.
    pub(super) fn typedefs(self) -> Vec<(String, Spelled)> {
        let address = if self.sizes_are_long() { self.ranked("long") } else { self.exact(self.target.pointer_bits) };
        let widest = if self.system == System::Apple { self.ranked("long") } else { self.exact(64) };
        let sized = [8, 16, 32, 64]
            .into_iter()
            .flat_map(|bits| [format!("INT{bits}"), format!("INT_LEAST{bits}")].map(|stem| (stem, self.exact(bits))));
        let signed = sized.chain([("INTPTR".into(), address), ("INTMAX".into(), widest)]);
        let both = signed.flat_map(|(stem, ty)| [(format!("U{stem}"), ty.with_sign(false)), (stem, ty)]);
        let wchar = self.exact(self.wchar.bits).with_sign(self.wchar.signed);
        let others = [("SIZE", address.with_sign(false)), ("PTRDIFF", address), ("WCHAR", wchar)];
        both.chain(others.map(|(stem, ty)| (stem.into(), ty))).collect()
    }

    /// The macros that tell targets apart, each with whether this one has it.
    fn marks(self) -> Vec<(&'static str, bool)> {
        use {Processor::*, System::*};
        let DataModel { processor, system, .. } = self;
        let (is_wide, is_big) = (self.target.pointer_bits == 64, self.target.byte_order == ByteOrder::Big);
        let is_windows = matches!(system, Msvc | MinGw);
        vec![
            ("__i386__", processor == I386),
            ("__x86_64__", processor == X86_64),
            ("__amd64__", processor == X86_64),
            ("__arm__", processor == Arm),
            ("__ARMEB__", processor == Arm && is_big),
            ("__ARMEL__", processor == Arm && !is_big),
            ("__aarch64__", processor == AArch64),
            ("__powerpc__", processor == PowerPc),
            ("__powerpc64__", processor == PowerPc && is_wide),
            ("__mips__", processor == Mips),
            ("__riscv", processor == RiscV),
            ("__s390x__", processor == S390x),
            ("__loongarch__", processor == LoongArch),
            ("__wasm__", processor == Wasm),
            ("__linux__", matches!(system, Linux | Musl | Android)),
            ("__ANDROID__", system == Android),
            ("__FreeBSD__", system == FreeBsd),
            ("__NetBSD__", system == NetBsd),
            ("__OpenBSD__", system == OpenBsd),
            ("__APPLE__", system == Apple),
            ("_WIN32", is_windows),
            ("_WIN64", is_windows && is_wide),
            ("__MINGW32__", system == MinGw),
            ("__LP64__", self.long_bits == 64),
            ("_LP64", self.long_bits == 64),
            ("__CHAR_UNSIGNED__", self.has_unsigned_char),
        ]
    }

    /// Those on which every compiler for the target agrees, to the letter.
    fn layout_macros(self) -> Vec<(&'static str, String)> {
        let order = if self.target.byte_order == ByteOrder::Big { "BIG" } else { "LITTLE" };
        let sizes = [
            ("__CHAR_BIT__", 8),
            ("__SIZEOF_SHORT__", 2),
            ("__SIZEOF_INT__", 4),
            ("__SIZEOF_LONG__", u64::from(self.long_bits / 8)),
            ("__SIZEOF_LONG_LONG__", 8),
            ("__SIZEOF_POINTER__", self.pointer_bytes()),
            ("__SIZEOF_SIZE_T__", self.pointer_bytes()),
            ("__SIZEOF_PTRDIFF_T__", self.pointer_bytes()),
            ("__SIZEOF_WCHAR_T__", self.wchar.bytes()),
            ("__SIZEOF_FLOAT__", 4),
            ("__SIZEOF_DOUBLE__", 8),
            ("__SIZEOF_LONG_DOUBLE__", self.long_double.0.into()),
            ("__ORDER_LITTLE_ENDIAN__", 1234),
            ("__ORDER_BIG_ENDIAN__", 4321),
            ("__ORDER_PDP_ENDIAN__", 3412),
        ];
        let sizes = sizes.into_iter().map(|(name, size)| (name, size.to_string()));
        sizes.chain([("__BYTE_ORDER__", format!("__ORDER_{order}_ENDIAN__"))]).collect()
    }

    /// The names that the target alone defines or leaves undefined.
    pub(crate) fn decided_macros(self) -> impl Iterator<Item = &'static str> {
        let marks = self.marks().into_iter().filter(move |&(name, holds)| !holds || self.is_certain(name));
        let layout = self.layout_macros().into_iter().map(|each| each.0).chain(["__SIZEOF_INT128__", "_MSC_VER"]);
        marks.map(|each| each.0).chain(layout.filter(move |name| self.is_certain(name)))
    }

    /// Whether every compiler for the target gives a macro one meaning. Microsoft's lacks those of gcc.
    fn is_certain(self, name: &str) -> bool {
        if self.is_msvc() { name.starts_with("_WIN") } else { name != "__FreeBSD__" }
    }

    /// Whether a compiler with these `#define` lines compiles for this target.
    pub fn is_described_by(self, predefined: &str) -> bool {
        let defined: rustc_hash::FxHashMap<&str, &str> =
            predefined.lines().filter_map(|line| line.strip_prefix("#define ")?.split_once(' ')).collect();
        self.marks().iter().all(|(name, holds)| defined.contains_key(name) == *holds)
            && self.layout_macros().iter().all(|(name, value)| defined.get(name) == Some(&value.as_str()))
    }

    /// `#define` lines, for want of a compiler: those that are certain, and those of a usual compiler, which only choose
    /// the configuration that is tried first.
    pub(crate) fn macros(self) -> [String; 2] {
        let marks = self.marks().into_iter().filter(|each| each.1).map(|each| (each.0, "1".into()));
        let int128 = self.has_int128().then(|| ("__SIZEOF_INT128__", "16".into()));
        let limits = [
            ("__SCHAR_MAX__", "char"),
            ("__SHRT_MAX__", "short"),
            ("__INT_MAX__", "int"),
            ("__LONG_MAX__", "long"),
            ("__LONG_LONG_MAX__", "long long"),
        ];
        let limits = limits.map(|(name, rank)| (name, self.ranked(rank).max()));
        let plain = marks.chain(self.layout_macros()).chain(int128).chain(limits);
        let typedefs = self
            .typedefs()
            .into_iter()
            .flat_map(|(stem, ty)| [(format!("__{stem}_TYPE__"), ty.name()), (format!("__{stem}_MAX__"), ty.max())]);
        let compilers: &[_] = match (self.is_msvc(), self.processor) {
            (true, Processor::I386) => &[("_MSC_VER", "1930"), ("_M_IX86", "600")],
            (true, Processor::X86_64) => &[("_MSC_VER", "1930"), ("_M_X64", "100"), ("_M_AMD64", "100")],
            (true, _) => &[("_MSC_VER", "1930"), ("_M_ARM64", "1")],
            _ => &[("__GNUC__", "12"), ("__GNUC_MINOR__", "2")],
        };
        let standard = [("__STDC__", "1"), ("__STDC_VERSION__", "201710L")];
        let mut usual: String =
            compilers.iter().chain(&standard).map(|(name, value)| format!("#define {name} {value}\n")).collect();
        let mut certain = String::new();
        for (name, value) in plain.map(|(name, value)| (name.to_owned(), value)).chain(typedefs) {
            *if self.is_certain(&name) { &mut certain } else { &mut usual } += &format!("#define {name} {value}\n");
        }
        [certain, usual]
    }
}
