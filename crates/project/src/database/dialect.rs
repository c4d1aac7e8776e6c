//! What may be handed to a compiler. Whatever is not listed here is left out.

use std::path::Path;

#[rustfmt::skip]
const EXACT: &[&str] = &[
    "-ansi", "-trigraphs", "-undef", "-nostdinc", "-nostdlibinc", "-nobuiltininc", "-pthread",
    "-O", "-O0", "-O1", "-O2", "-O3", "-Os", "-Oz", "-Og", "-Ofast",
    "-m16", "-m32", "-m64", "-mx32", "-marm", "-mthumb", "-municode",
    "-mbig-endian", "-mlittle-endian", "-msoft-float", "-mhard-float", "-mgeneral-regs-only",
    "-m31", "-EB", "-EL", "-malign-double", "-mno-align-double", "-m96bit-long-double", "-m128bit-long-double",
    "-mint8", "-mlong32", "-mlong64",
];

/// Each may also start with `-fno-`.
#[rustfmt::skip]
const SWITCHES: &[&str] = &[
    "signed-char", "unsigned-char", "short-wchar", "short-enums", "signed-bitfields", "unsigned-bitfields",
    "pic", "PIC", "pie", "PIE", "freestanding", "hosted", "builtin", "inline", "gnu89-inline", "asm",
    "fast-math", "finite-math-only", "math-errno", "openmp", "exceptions", "blocks", "wrapv", "cf-protection",
    "stack-protector", "stack-protector-all", "stack-protector-strong", "dollars-in-identifiers", "pack-struct",
    "ms-extensions", "ms-compatibility", "declspec", "plan9-extensions",
];

/// Each is followed by a plain word, which cannot name a file.
#[rustfmt::skip]
const SETTINGS: &[&str] = &[
    "-std=", "--target=", "-march=", "-mcpu=", "-mtune=", "-mabi=", "-mfpu=", "-mfloat-abi=", "-mfpmath=", "-mmcu=",
    "-mcmodel=", "-mlong-double-", "-mmacosx-version-min=", "-fsanitize=", "-fno-sanitize=", "-fcf-protection=",
    "-fpack-struct=", "-finput-charset=", "-fexec-charset=", "-fgnuc-version=", "-fms-compatibility-version=",
    "-fsso-struct=", "-mstructure-size-boundary=",
];

/// Families of instructions, as in `-msse4.2` and `-mno-avx512f`.
#[rustfmt::skip]
const FEATURES: &[&str] = &[
    "mmx", "sse", "ssse3", "avx", "amx", "bmi", "fma", "f16c", "aes", "vaes", "sha", "pclmul", "vpclmulqdq", "gfni",
    "popcnt", "lzcnt", "adx", "crc", "cx16", "movbe", "rdrnd", "rdseed", "xsave", "xop", "altivec", "vsx", "simd128",
    "ms-bitfields",
];

/// Each is followed by an absolute path, under which headers are read.
pub const ROOTS: [&str; 2] = ["--sysroot=", "-isysroot"];

/// Whether a flag is known to change only the predefined macros, the types or the system's folders.
pub fn is_dialect_flag(flag: &str) -> bool {
    let is_plain = |word: &str| word.chars().all(|c| c.is_ascii_alphanumeric() || "_-+.,:".contains(c));
    let switch = |family| flag.strip_prefix(family).map(|name: &str| name.strip_prefix("no-").unwrap_or(name));
    EXACT.contains(&flag)
        || switch("-f").is_some_and(|name| SWITCHES.contains(&name))
        || switch("-m").is_some_and(|name| is_plain(name) && FEATURES.iter().any(|family| name.starts_with(family)))
        || SETTINGS.iter().any(|start| flag.strip_prefix(start).is_some_and(|word| !word.is_empty() && is_plain(word)))
        || ROOTS.iter().any(|start| flag.strip_prefix(start).is_some_and(|path| path.starts_with('/')))
}

/// Whether a program is called `gcc`, `clang` or `cc`, perhaps with a target before and a version after.
pub fn is_compiler_name(program: &str) -> bool {
    let name = Path::new(program).file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').trim_end_matches('-');
    matches!(name.rsplit_once('-'), Some((_, "gcc" | "clang" | "cc"))) || matches!(name, "gcc" | "clang" | "cc")
}

/// Whether a program takes MSVC's flags. To any other, `/Users/a.c` is a file.
pub fn is_msvc_name(program: &str) -> bool {
    let name = program.rsplit(['/', '\\']).next().unwrap_or_default().to_ascii_lowercase();
    name == "cl" || name == "cl.exe" || name.starts_with("clang-cl")
}
