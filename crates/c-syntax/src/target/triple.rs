//! Finds the data model of a triple and of a compiler's flags.
//!
//! Triples are read word by word, since those in the names of GNU compilers leave out parts and have old spellings.

use super::model::{BitFields, DataModel, Processor, System};
use katdiff_ir::{ByteOrder, Int, Target};
use std::env::consts::{ARCH, OS};
use std::sync::LazyLock;

/// The machine that katdiff itself runs on.
pub fn host_triple() -> String {
    let order = if ARCH.starts_with("powerpc") && cfg!(target_endian = "little") { "le" } else { "" };
    let environment = match () {
        _ if ARCH == "arm" => "-gnueabi",
        _ if cfg!(target_env = "gnu") => "-gnu",
        _ => "",
    };
    format!("{ARCH}{order}-{OS}{environment}")
}

fn processor(name: &str) -> Option<(Processor, Target)> {
    use {ByteOrder::*, Processor::*};
    let is_arm32 = ["arm", "armeb", "thumb", "thumbeb"].contains(&name.split('v').next()?);
    let (processor, pointer_bits, byte_order) = match name {
        "x86_64" | "amd64" => (X86_64, 64, Little),
        "x86" | "i386" | "i486" | "i586" | "i686" => (I386, 32, Little),
        "aarch64" | "arm64" | "arm64e" => (AArch64, 64, Little),
        "aarch64_be" => (AArch64, 64, Big),
        _ if is_arm32 => (Arm, 32, if name.contains("eb") { Big } else { Little }),
        "powerpc" | "ppc" => (PowerPc, 32, Big),
        "powerpc64" | "ppc64" => (PowerPc, 64, Big),
        "powerpc64le" | "ppc64le" => (PowerPc, 64, Little),
        "mips" => (Mips, 32, Big),
        "mipsel" => (Mips, 32, Little),
        "mips64" => (Mips, 64, Big),
        "mips64el" => (Mips, 64, Little),
        _ if name == "riscv" || name.starts_with("riscv32") => (RiscV, 32, Little),
        _ if name.starts_with("riscv64") => (RiscV, 64, Little),
        "s390x" => (S390x, 64, Big),
        "loongarch64" => (LoongArch, 64, Little),
        "wasm32" => (Wasm, 32, Little),
        "wasm64" => (Wasm, 64, Little),
        _ => return None,
    };
    Some((processor, Target { pointer_bits, byte_order }))
}

/// Whether a triple that has a model may start with this word.
pub fn is_processor_name(name: &str) -> bool {
    processor(name).is_some()
}

/// `words` follow the processor. The first may be any vendor's name.
fn system(words: &[&str]) -> Option<System> {
    let has = |starts: &[&str]| words.iter().any(|word| starts.iter().any(|start| word.starts_with(start)));
    Some(match () {
        _ if has(&["cygwin", "cygnus", "msys", "uefi", "aix", "itanium", "gnuabin32", "gnu_ilp32"]) => return None,
        _ if has(&["mingw"]) || has(&["windows"]) && has(&["gnu"]) => System::MinGw,
        _ if has(&["windows", "win32", "msvc"]) => System::Msvc,
        _ if has(&["android"]) => System::Android,
        _ if has(&["musl"]) => System::Musl,
        _ if has(&["linux"]) => System::Linux,
        _ if has(&["freebsd"]) => System::FreeBsd,
        _ if has(&["netbsd"]) => System::NetBsd,
        _ if has(&["openbsd"]) => System::OpenBsd,
        _ if has(&["darwin", "macos", "ios"]) => System::Apple,
        _ if has(&["none", "elf", "eabi", "wasi", "emscripten"]) || words.iter().all(|&word| word == "unknown") => {
            System::Bare
        }
        _ => return None,
    })
}

/// Whether a flag can make a compiler work for another machine than its triple's, as `-m32` does.
pub fn chooses_machine(flag: &str) -> bool {
    matches!(flag, "-m16" | "-m31" | "-m32" | "-m64" | "-mx32" | "-mbig-endian" | "-mlittle-endian" | "-EB" | "-EL")
        || flag.starts_with("-mabi=")
        || flag.starts_with("-march=")
}

/// The machine that the flags which choose one leave. `None` if it has no model.
fn chosen(machine: (Processor, Target), flag: &str) -> Option<(Processor, Target)> {
    use Processor::*;
    let (processor, target) = machine;
    let sized = |processor, pointer_bits| (processor, Target { pointer_bits, ..target });
    let abi = flag.strip_prefix("-mabi=").unwrap_or_default();
    Some(match (processor, flag) {
        (_, "-mbig-endian" | "-EB") => (processor, Target { byte_order: ByteOrder::Big, ..target }),
        (_, "-mlittle-endian" | "-EL") => (processor, Target { byte_order: ByteOrder::Little, ..target }),
        (I386 | X86_64, "-m32" | "-m16") => sized(I386, 32),
        (I386 | X86_64, "-m64") => sized(X86_64, 64),
        (I386 | X86_64, "-mx32") => sized(X86_64, 32),
        (PowerPc, "-m32") | (Mips, "-mabi=32") => sized(processor, 32),
        (PowerPc, "-m64") | (Mips, "-mabi=64") => sized(processor, 64),
        (RiscV, _) if abi.ends_with('e') => return None,
        (RiscV, _) if abi.starts_with("ilp32") || flag.starts_with("-march=rv32") => sized(RiscV, 32),
        (RiscV, _) if abi.starts_with("lp64") || flag.starts_with("-march=rv64") => sized(RiscV, 64),
        (_, "-m32") if target.pointer_bits != 32 => return None,
        (_, "-m64") if target.pointer_bits != 64 => return None,
        (_, "-m31" | "-mabi=ilp32" | "-mabi=n32" | "-mabi=o64" | "-mabi=eabi" | "-mabi=apcs-gnu" | "-mabi=atpcs") => {
            return None;
        }
        _ => machine,
    })
}

impl DataModel {
    /// The model of a triple such as `arm-none-eabi`, under the flags of gcc or clang. Most flags do not bear on it.
    ///
    /// # Errors
    ///
    /// Says which of them has no model.
    pub fn of(triple: &str, flags: &[String]) -> Result<DataModel, String> {
        let no_model = || format!("the target `{triple}` has no model");
        let refused = |flag: &str| format!("the flag `{flag}` has no model for the target `{triple}`");
        let words: Vec<&str> = triple.split('-').collect();
        let (mut machine, system) = processor(words[0]).zip(system(&words[1..])).ok_or_else(no_model)?;
        if machine.0 == Processor::X86_64 && triple.ends_with("x32") {
            machine.1.pointer_bits = 32;
        }
        for flag in flags {
            machine = chosen(machine, flag).ok_or_else(|| refused(flag))?;
        }
        // Arm's older conventions, and those of Apple's 32-bit machines, align otherwise.
        let is_old_arm = machine.0 == Processor::Arm && !triple.contains("eabi");
        if is_old_arm || system == System::Apple && machine.1.pointer_bits == 32 {
            return Err(no_model());
        }
        let plain = DataModel::new(machine.0, system, machine.1);
        flags.iter().try_fold(plain, |model, flag| model.with_flag(flag, plain).ok_or_else(|| refused(flag)))
    }

    /// `plain` is the model without such flags.
    fn with_flag(mut self, flag: &str, plain: DataModel) -> Option<DataModel> {
        let is_i386 = self.processor == Processor::I386;
        match flag {
            "-funsigned-char" | "-fno-signed-char" => self.has_unsigned_char = true,
            "-fsigned-char" | "-fno-unsigned-char" => self.has_unsigned_char = false,
            "-fshort-enums" => self.has_short_enums = true,
            "-fno-short-enums" | "-mabi=aapcs-linux" => self.has_short_enums = false,
            "-fshort-wchar" => self.wchar = Int::unsigned(16),
            "-fno-short-wchar" => self.wchar = if plain.wchar.bits == 16 { Int::I32 } else { plain.wchar },
            "-fpack-struct" => self.pack = Some(1),
            "-fno-pack-struct" => self.pack = None,
            _ if let Some(limit) = flag.strip_prefix("-fpack-struct=") => {
                self.pack = Some(limit.parse().ok().filter(|limit: &u8| limit.is_power_of_two())?);
            }
            "-malign-double" if is_i386 => self.wide_alignment = 8,
            "-mno-align-double" if is_i386 => self.wide_alignment = 4,
            // On x86, Microsoft's rules also align a `long long` member to its size.
            "-mms-bitfields" if is_i386 && plain.wide_alignment == 4 => return None,
            "-mms-bitfields" => self.bit_fields = BitFields::Microsoft,
            "-mno-ms-bitfields" if self.system == System::MinGw => self.bit_fields = BitFields::SystemV,
            "-mno-ms-bitfields" => self.bit_fields = plain.bit_fields,
            "-mlong-double-64" => self.long_double = (8, plain.wide_alignment),
            "-mlong-double-80" | "-m96bit-long-double" if is_i386 => self.long_double = (12, 4),
            "-mlong-double-80" | "-mlong-double-128" | "-m128bit-long-double" => {
                self.long_double = (16, self.biggest_alignment() as u8);
            }
            "-funsigned-bitfields" | "-fno-signed-bitfields" | "-mint8" | "-mlong64" | "-mlong32" => return None,
            _ if flag.starts_with("-fsso-struct=") || flag.starts_with("-mstructure-size-boundary=") => return None,
            _ => {}
        }
        Some(self)
    }
}

impl Default for DataModel {
    /// The host's, or x86-64 Linux where that has no model.
    fn default() -> Self {
        static HOST: LazyLock<DataModel> = LazyLock::new(|| {
            let usual = DataModel::new(Processor::X86_64, System::Linux, Target::X86_64_LINUX);
            DataModel::of(&host_triple(), &[]).unwrap_or(usual)
        });
        *HOST
    }
}
