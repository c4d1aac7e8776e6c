//! The machine that a command compiles for. It is told without the compiler, which need not be installed.

use super::command::CompileCommand;
use super::dialect::is_msvc_name;
use katdiff_c_syntax::target::{host_triple, is_processor_name};

/// How the names of compilers start that serve only machines without a model, or that have layouts of their own.
#[rustfmt::skip]
const FOREIGN_COMPILERS: &[&str] = &[
    "avr", "msp430", "xtensa", "xt-", "m68k", "sparc", "sdcc", "xc8", "xc16", "xc32", "cc65", "c51", "cx51", "ccrx", "ccrl",
    "ccrh", "cctc", "armcc", "armcl", "tiarmclang", "cl430", "cl2000", "cl6x", "clpru", "iccarm", "iccavr", "icc430",
    "icc8051", "iccrx", "iccrl78", "iccstm8", "iccriscv",
];

impl CompileCommand {
    /// In lower case, without folders and `.exe`. It may have been recorded on Windows.
    fn compiler_name(&self) -> String {
        let name = self.compiler.rsplit(['/', '\\']).next().unwrap_or_default().to_ascii_lowercase();
        name.trim_end_matches(".exe").into()
    }

    /// Its triple. For a compiler whose machine is not known it is that compiler's name, which has no model.
    pub fn triple(&self) -> String {
        if let Some(given) = self.dialect_flags.iter().rev().find_map(|flag| flag.strip_prefix("--target=")) {
            return given.into();
        }
        if is_msvc_name(&self.compiler) {
            // Visual Studio has a folder for each target.
            let folder = self.compiler.rsplit(['/', '\\']).nth(1).unwrap_or_default().to_ascii_lowercase();
            let processor = if is_processor_name(&folder) { &folder } else { "x86_64" };
            return format!("{processor}-pc-windows-msvc");
        }
        let name = self.compiler_name();
        let words: Vec<&str> = name.split('-').collect();
        let driver = words.iter().rposition(|word| matches!(*word, "gcc" | "g++" | "clang" | "clang++" | "cc" | "c++"));
        match &words[..driver.unwrap_or(0)] {
            ["mingw32"] => "i686-w64-mingw32".into(),
            // A single word is more often a wrapper's, as in `musl-gcc`.
            [only] if is_processor_name(only) => (*only).into(),
            prefix @ [_, _, ..] => prefix.join("-"),
            _ if name == "emcc" => "wasm32-unknown-emscripten".into(),
            _ if FOREIGN_COMPILERS.iter().any(|start| name.starts_with(start)) => name,
            _ if self.compiler.to_ascii_lowercase().ends_with(".exe") => "x86_64-w64-mingw32".into(),
            _ => host_triple(),
        }
    }

    /// Its flags, after those that its compiler takes for granted and clang does not.
    pub fn target_flags(&self) -> Vec<String> {
        let (name, triple) = (self.compiler_name(), self.triple());
        let is_bare_arm = triple.starts_with("arm") && triple.contains("-eabi") && !triple.contains("linux");
        let implied = (is_bare_arm && !name.contains("clang")).then(|| "-fshort-enums".into());
        implied.into_iter().chain(self.dialect_flags.iter().cloned()).collect()
    }
}
