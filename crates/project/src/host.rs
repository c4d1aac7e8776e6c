//! The user's compiler: which one may be run, and what it predefines.

use crate::children::{self, is_on_path, run};

use crate::database::{CompileCommand, is_assignment, is_compiler_name, is_dialect_flag};
use crate::error::{Error, Result};
use katdiff_base::Memo;
use katdiff_c_syntax::target::DataModel;
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

/// For one run of a compiler.
pub const TIMEOUT: Duration = Duration::from_secs(300);

const HOST_HEADERS: [&str; 2] = ["/usr/include", "/usr/local/include"];
const SYSTEM_FOLDERS: [&str; 3] = ["/usr/bin", "/bin", "/usr/local/bin"];

/// What a compiler needs to find itself and its headers. Other variables, such as `DEPENDENCIES_OUTPUT`
/// and `CCC_OVERRIDE_OPTIONS`, can make it write files.
#[rustfmt::skip]
const KEPT_VARIABLES: &[&str] = &[
    "PATH", "HOME", "LD_LIBRARY_PATH", "GCC_EXEC_PREFIX", "COMPILER_PATH", "CPATH", "C_INCLUDE_PATH",
    "SDKROOT", "DEVELOPER_DIR", "MACOSX_DEPLOYMENT_TARGET", "SOURCE_DATE_EPOCH", "NIX_CFLAGS_COMPILE",
];

/// The program to run for a compiler's name. Debian installs clang as `clang-19` and the like.
pub fn find(name: &str) -> Option<String> {
    let versioned = (11..40).rev().map(|version| format!("{name}-{version}"));
    [name.to_owned()]
        .into_iter()
        .chain(versioned)
        .find(|program| is_on_path(program) || program.contains('/') && Path::new(program).is_file())
}

/// How `$CC` compiles, if that is not with the host's types.
pub fn chosen_command() -> Option<&'static CompileCommand> {
    static COMMAND: LazyLock<Option<CompileCommand>> = LazyLock::new(|| {
        let Preprocessor { program, own_flags } = Preprocessor::chosen(&env::var("CC").ok()?).ok()?;
        let command = CompileCommand { compiler: program.last()?.clone(), ..own_flags };
        (DataModel::of(&command.triple(), &command.target_flags()) != Ok(DataModel::default())).then_some(command)
    });
    COMMAND.as_ref()
}

/// What a compiler knows before it reads a file.
#[derive(Debug)]
pub struct Probed {
    /// The output of `-dM -E`: a `#define` on each line.
    pub predefined: String,
    /// Where it looks for `<header.h>`, in order.
    pub system_folders: Vec<PathBuf>,
    /// The flags that no compiler here takes, such as another machine's. The rest is found without them.
    pub refused_flags: Vec<String>,
    /// Whether the compiler that was asked for may not be run, so that another has answered.
    pub is_stand_in: bool,
}

impl Probed {
    /// Whether the build's own compiler may say something else of a macro. `dropped` are flags that this one was not given.
    pub fn may_be_wrong_about<'f>(&self, name: &str, mut dropped: impl Iterator<Item = &'f str>) -> bool {
        // Only a flag that switches something off takes a macro away.
        let may_change = |flag: &str| flag.contains("no-") || !self.predefined.contains(&format!("#define {name} "));
        name.starts_with("__") && (self.is_stand_in || !self.refused_flags.is_empty() || dropped.any(may_change))
    }
}

/// Asks `compiler` if it is a plain one that is installed, and else `$CC`, `cc`, `gcc` or `clang`. The first that
/// takes the flags is run once, and its answer is remembered. `None` if there is no compiler.
///
/// Both arguments may come from a repository that nobody has vouched for.
pub fn probe(compiler: Option<&str>, dialect_flags: &[String]) -> Option<Arc<Probed>> {
    type Question = (Option<String>, Vec<String>);
    static ANSWERS: LazyLock<Memo<Question, Option<Arc<Probed>>>> = LazyLock::new(Memo::default);
    let flags: Vec<String> = dialect_flags.iter().filter(|flag| is_dialect_flag(flag)).cloned().collect();
    ANSWERS.get((compiler.map(String::from), flags.clone()), || {
        let candidates = || {
            let lines = env::var("CC").into_iter().chain(["cc", "gcc", "clang"].map(String::from));
            compiler
                .and_then(Preprocessor::trusted)
                .into_iter()
                .chain(lines.filter_map(|line| Preprocessor::chosen(&line).ok()))
        };
        let answer = candidates().find_map(|candidate| candidate.ask(&flags)).or_else(|| {
            let working = candidates().find(|candidate| candidate.ask(&[]).is_some())?;
            let (taken, refused_flags): (Vec<_>, Vec<_>) =
                flags.iter().cloned().partition(|flag| working.ask(std::slice::from_ref(flag)).is_some());
            let partial = working.ask(&taken).map(|probed| Probed { refused_flags, ..probed });
            partial.or_else(|| Some(Probed { refused_flags: flags.clone(), ..working.ask(&[])? }))
        });
        let is_stand_in = compiler.is_some_and(|name| Preprocessor::trusted(name).is_none());
        answer.map(|probed| Arc::new(Probed { is_stand_in, ..probed }))
    })
}

/// Whether a compiler for another machine would fall back on the host's C library. Its headers would then lack the
/// folder `bits` that says how wide the target's types are, or would have the host's.
fn lacks_own_library(predefined: &str, folders: &[PathBuf]) -> bool {
    let has = |name: &str| predefined.contains(&format!("#define {name} "));
    let is_x86_linux = has("__linux__") && (has("__x86_64__") || has("__i386__"));
    let is_host = has(&format!("__{}__", env::consts::ARCH)) && has("__linux__") == cfg!(target_os = "linux");
    let shares_headers = is_x86_linux && cfg!(all(target_arch = "x86_64", target_os = "linux"));
    let is_own = |folder: &&PathBuf| shares_headers || !HOST_HEADERS.iter().any(|host| folder.as_os_str() == *host);
    !is_host
        && !DataModel::default().is_described_by(predefined)
        && !folders.iter().filter(is_own).any(|folder| folder.join("bits").is_dir())
}

/// A compiler that may be run, and only to preprocess onto standard output.
pub struct Preprocessor {
    program: Vec<String>,
    own_flags: CompileCommand,
}

impl Preprocessor {
    /// A command that the user gave, such as `ccache gcc -m32`.
    pub fn chosen(line: &str) -> Result<Self> {
        let words: Vec<String> = children::words(line)?.into_iter().skip_while(|word| is_assignment(word)).collect();
        let (program, flags) = words.split_at(words.iter().take_while(|word| !word.starts_with(['-', '@'])).count());
        let name = program.first().ok_or_else(|| Error::NotACommand(line.into()))?;
        let found = find(name).ok_or_else(|| Error::NoCompiler(name.clone()))?;
        let mut own_flags = CompileCommand::default();
        own_flags.add_flags(flags, Path::new("."))?;
        Ok(Preprocessor { program: [&[found], &program[1..]].concat(), own_flags })
    }

    /// The compiler that a database names, if it has a plain name, lies on the `PATH` or in a system
    /// folder, and is in no repository. A `PATH` may well lead into one.
    pub fn trusted(name: &str) -> Option<Self> {
        let path = env::var_os("PATH").unwrap_or_default();
        let folders =
            env::split_paths(&path).filter(|folder| folder.is_absolute()).chain(SYSTEM_FOLDERS.map(PathBuf::from));
        let file_name = Path::new(name).file_name().filter(|_| is_compiler_name(name))?;
        let is_named = |program: &PathBuf| program.is_file() && (file_name == name || program == Path::new(name));
        let is_in_repository = |program: &Path| {
            program.ancestors().any(|folder| folder.parent().is_some() && folder.join(".git").exists())
        };
        let program = folders.map(|folder| folder.join(file_name)).filter(is_named).find(|program| {
            !is_in_repository(program) && program.canonicalize().is_ok_and(|real| !is_in_repository(&real))
        })?;
        Some(Preprocessor { program: vec![program.to_str()?.into()], own_flags: CompileCommand::default() })
    }

    /// Lacks only flags and the file.
    pub fn command(&self) -> Command {
        let mut command = children::command(&self.program);
        command.env_clear().envs(KEPT_VARIABLES.iter().filter_map(|name| Some((name, env::var_os(name)?))));
        // `gcc` may be a link to ccache, which keeps statistics. The list of folders is read in English.
        command.envs([("CCACHE_DISABLE", "1"), ("LC_ALL", "C")]);
        command.args(self.own_flags.flags()).args(["-E", "-x", "c"]);
        command
    }

    fn ask(&self, flags: &[String]) -> Option<Probed> {
        let finished = run(self.command().args(flags).args(["-dM", "-v", "-"]), TIMEOUT).ok()?;
        let listed = finished.errors.lines().skip_while(|line| !line.starts_with("#include <...>")).skip(1);
        let folders =
            listed.map_while(|line| line.strip_prefix(' ')).filter(|line| !line.ends_with("(framework directory)"));
        let mut system_folders: Vec<PathBuf> =
            folders.map(|folder| Path::new(folder).canonicalize().unwrap_or(folder.into())).collect();
        if lacks_own_library(&finished.output, &system_folders) {
            system_folders.retain(|folder| !HOST_HEADERS.iter().any(|host| folder.starts_with(host)));
        }
        let is_answer = finished.succeeded() && finished.output.contains("#define ");
        is_answer.then_some(Probed {
            predefined: finished.output,
            system_folders,
            refused_flags: Vec::new(),
            is_stand_in: false,
        })
    }
}
