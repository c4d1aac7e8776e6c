//! Compiles a skeleton into a small program that a decompiler without symbols can read.

use katdiff_c::Settings;
use katdiff_project::children::{self, command, run};
use katdiff_project::database::{CompileCommand, Macro};
use katdiff_project::host::{TIMEOUT, find};
use katdiff_project::{Error, Result, files};
use std::collections::HashSet;
use std::path::Path;
use std::process::Command;
use tempfile::TempDir;

/// Each of these keeps something of our own making from looking like a decompiler's bug.
const FLAGS: [&str; 12] = [
    "-w",
    "-Wno-implicit-function-declaration",
    "-fno-pic",
    "-fno-stack-protector",
    "-fno-inline",
    // A decompiler without symbols follows a tail call into the stub.
    "-fno-optimize-sibling-calls",
    // A loop without an action must stay endless, and an overflow must wrap, as in the checker.
    "-fno-finite-loops",
    "-fwrapv",
    // On AArch64 a `char` is otherwise unsigned.
    "-fsigned-char",
    // The checker would not know that assertions are off.
    "-UNDEBUG",
    // Every function needs a symbol.
    "-Dstatic=",
    "-Dinline=",
];
/// No lookup tables, which are memory reads. Jump tables stay.
const CLANG_FLAGS: [&str; 3] = ["-mllvm", "-switch-to-lookup=false", "-mno-outline"];
/// Nor a function in two pieces, or merged with its twin.
const GCC_FLAGS: [&str; 3] = ["-fno-tree-switch-conversion", "-fno-reorder-blocks-and-partition", "-fno-ipa-icf"];

/// A compiler under test, with the stubs that its programs link to.
pub struct Compiler {
    /// As the user wrote it.
    pub line: String,
    pub version: String,
    words: Vec<String>,
    /// A module imports the stubs.
    makes_wasm: bool,
    /// Holds the stubs and our `assert.h`.
    folder: TempDir,
}

/// A compiler's command line, with its program found.
pub fn located(line: &str) -> Result<Vec<String>> {
    let mut words = children::words(line)?;
    words[0] = find(&words[0]).ok_or_else(|| Error::NoCompiler(words[0].clone()))?;
    Ok(words)
}

/// The first of these compilers that is installed, or else the first.
pub fn preferred(names: &[&'static str]) -> &'static str {
    names.iter().copied().find(|name| find(name).is_some()).unwrap_or(names[0])
}

/// The compiler that gives a second opinion on a text, for this machine.
pub fn host() -> Result<Vec<String>> {
    located(preferred(&["gcc", "cc", "clang"]))
}

/// The stubs must do something, or a decompiler may drop the calls.
fn stubs(settings: &Settings) -> String {
    let definitions = stub_names(settings).into_iter().map(|(name, stub)| match stub {
        Stub::Value => format!("int {name}(int n) {{ return katdiff_state + n; }}\n"),
        Stub::Action => format!("void {name}(int n) {{ katdiff_state = n; }}\n"),
        Stub::Exit => format!("void {name}(int n) {{ for (;;) katdiff_state = n; }}\n"),
    });
    // A decompiler that does not know `pexit` reads on past a function that ends with it. It must not find a stub there.
    let start = "volatile int katdiff_state;\nvoid katdiff_gap(void) {}\n";
    definitions.fold(start.into(), |all, definition| all + &definition)
}

/// How a stub returns: with a value, without one, or never.
#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stub {
    Value,
    Action,
    Exit,
}

pub fn stub_names(settings: &Settings) -> Vec<(&str, Stub)> {
    let actions = settings.actions.iter().map(String::as_str).chain(["pact", "assert"]);
    let tests = settings.tests.iter().chain(&settings.selectors).map(String::as_str).chain(["pbool", "pval"]);
    let mut seen = HashSet::new();
    let all = actions.map(|name| (name, Stub::Action)).chain(tests.map(|name| (name, Stub::Value)));
    all.chain([("pexit", Stub::Exit)]).filter(|stub| seen.insert(stub.0)).collect()
}

/// Adds the macros and header folders of a compiler's command line, so that the checker reads what it compiles.
pub fn with_flags_of(line: &str, mut settings: Settings) -> Result<Settings> {
    let mut flags = CompileCommand::default();
    flags.add_flags(&children::words(line)?, Path::new("."))?;
    for each in flags.macros {
        match each {
            Macro::Define(text) => settings.defines.push(text),
            Macro::Undefine(name) => settings.undefines.push(name),
        }
    }
    settings.include_folders.extend(flags.include_folders);
    Ok(settings)
}

/// The other way round: lets a compiler read what the checker reads.
pub(crate) fn add_settings(command: &mut CompileCommand, settings: &Settings) {
    command.macros.extend(settings.defines.iter().cloned().map(Macro::Define));
    command.macros.extend(settings.undefines.iter().cloned().map(Macro::Undefine));
    command
        .include_folders
        .extend(settings.include_folders.iter().filter_map(|folder| std::path::absolute(folder).ok()));
}

impl Compiler {
    pub fn new(line: &str, settings: &Settings) -> Result<Self> {
        let mut words = located(line)?;
        let about = run(command(&words[..1]).arg("--version"), TIMEOUT)?.output(line)?;
        let is_clang = about.contains("clang");
        let has = |prefix: &str| words.iter().any(|word| word.starts_with(prefix));
        let makes_wasm = has("--target=wasm") || has("wasm32");
        // The system's linker knows only its own machine.
        let is_foreign = is_clang && (has("--target") || has("-target")) && !makes_wasm;
        let linker = (is_foreign && !has("-fuse-ld")).then_some("-fuse-ld=lld");
        words.extend(
            FLAGS.into_iter().chain(if is_clang { CLANG_FLAGS } else { GCC_FLAGS }).chain(linker).map(String::from),
        );
        let mut reading = CompileCommand::default();
        add_settings(&mut reading, settings);
        words.extend(reading.flags().iter().map(|flag| flag.to_string_lossy().into()));
        let compiler = Compiler {
            line: line.into(),
            version: about.lines().next().unwrap_or_default().into(),
            words,
            makes_wasm,
            folder: children::scratch()?,
        };
        let folder = compiler.folder.path();
        files::write(&folder.join("assert.h"), "#ifdef NDEBUG\n#define assert(x)\n#else\nvoid assert(int);\n#endif\n")?;
        files::write(&folder.join("stubs.c"), &stubs(settings))?;
        let mut build = compiler.command();
        build.args(["-fno-lto", "-O1", "-c", "-o"]).arg(folder.join("stubs.o")).arg(folder.join("stubs.c"));
        run(&mut build, TIMEOUT)?.output(&format!("`{line}`"))?;
        Ok(compiler)
    }

    /// The user's flags and ours.
    pub fn flags(&self) -> String {
        self.words[1..].iter().map(|word| children::quoted(word)).collect::<Vec<_>>().join(" ")
    }

    /// The compiler with all its flags.
    pub fn command(&self) -> Command {
        let mut command = command(&self.words);
        command.arg("-I").arg(self.folder.path());
        command
    }

    fn linking(&self, function: &str) -> Vec<String> {
        match self.makes_wasm {
            true => vec!["-nostdlib".into(), format!("-Wl,--no-entry,--allow-undefined,--export={function}")],
            false => vec!["-nostdlib".into(), "-static".into(), format!("-Wl,-e,{function}")],
        }
    }

    /// A shell script that makes `binary` of `source.c` as `link` does, for those who lack katdiff.
    pub(crate) fn recipe(&self, function: &str, settings: &Settings) -> String {
        let start = format!("compile() {{ {} {} \"$@\"; }}\n", children::quoted(&self.words[0]), self.flags());
        let link = format!("compile {} source.c -o binary", self.linking(function).join(" "));
        match self.makes_wasm {
            true => start + &link,
            false => format!("{start}compile -O1 -c -o stubs.o -x c - <<END\n{}END\n{link} stubs.o", stubs(settings)),
        }
    }

    /// `headers` is where the source's own includes are.
    pub fn link(&self, source: &Path, headers: &Path, function: &str, binary: &Path) -> Result<()> {
        let mut build = self.command();
        build.args(self.linking(function)).arg("-iquote").arg(headers).arg(source).arg("-o").arg(binary);
        build.args((!self.makes_wasm).then(|| self.folder.path().join("stubs.o")));
        run(&mut build, TIMEOUT)?.output(&format!("`{}`", self.line)).map(drop)
    }
}
