//! The flags that several commands share.

use clap::{Args, ValueEnum};
use katdiff_c::{Mode, Settings};
use katdiff_c_syntax::target::DataModel;
use katdiff_core::{Certify, Construction, Options, SolverChoice, Technique, Traces};
use katdiff_lab::compiler;
use katdiff_lab::decompiler::{BuiltIn, Decompiler};
use katdiff_project::{Error, files};
use katdiff_review::Request;
use katdiff_review::certificates::Certificates;
use std::path::PathBuf;
use std::time::{Duration, Instant};

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

pub fn starting_value(text: &str) -> Result<(String, i64), &'static str> {
    text.split_once('=')
        .and_then(|(name, value)| Some((name.into(), value.parse().ok()?)))
        .ok_or("expected VAR=INTEGER")
}

/// `--html *.c` must not overwrite the first source.
pub fn page_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_source = files::has_extension(text.as_ref(), &["c", "h", "i", "kat", "json"]);
    if is_source { Err("expected the name of a web page, not of a source file") } else { Ok(text.into()) }
}

fn report_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_source = files::has_extension(text.as_ref(), &["c", "h", "i", "kat"]);
    if is_source { Err("expected the name of a report, not of a source file") } else { Ok(text.into()) }
}

fn identifier(text: &str) -> Result<String, &'static str> {
    let is_name =
        text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_name { Ok(text.into()) } else { Err("expected a C identifier") }
}

#[derive(Clone, Copy, ValueEnum)]
enum TracesFlag {
    Finite,
    Infinite,
}

#[derive(Clone, Copy, ValueEnum)]
enum SolverFlag {
    Auto,
    Sat,
    Bdd,
    Atoms,
}

#[derive(Clone, Copy, ValueEnum)]
enum ConstructionFlag {
    Graph,
    Derivative,
}

#[derive(Clone, Copy, ValueEnum)]
enum TechniqueFlag {
    Simulation,
    TruthTables,
    Lockstep,
    Speculation,
    Liveness,
    Dispatch,
    SymbolicFlags,
    Distances,
    OnTheFly,
    Diagrams,
}

#[derive(Args)]
#[command(next_help_heading = "Deciding")]
pub struct Deciding {
    /// Print one JSON object for each comparison
    #[arg(long)]
    pub json: bool,
    /// Count only the runs that return, or all runs [default: infinite for ordinary C, else finite]
    #[arg(long, value_enum)]
    traces: Option<TracesFlag>,
    /// How guards are decided
    #[arg(short, long, value_enum, default_value = "auto")]
    solver: SolverFlag,
    /// Give up on reading a file, or on a comparison, after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// End the whole run after this long; what is not decided by then is unknown
    #[arg(long, value_name = "SECONDS", value_parser = from_now)]
    pub deadline: Option<Instant>,
    /// Give up on a comparison past this many states
    #[arg(long, value_name = "N", default_value_t = Options::default().max_states)]
    max_states: usize,
    /// Comparisons at a time [default: one for each core]
    #[arg(short, long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub jobs: usize,
    /// Report the work that each comparison took
    #[arg(long)]
    pub stats: bool,
    /// Prove each `equivalent`, and have the verifier check the proof
    #[arg(long)]
    pub certify: bool,
    /// The starting value of a .kat variable
    #[arg(long, value_name = "VAR=N", value_parser = starting_value)]
    start: Vec<(String, i64)>,
    /// How a .kat program becomes an automaton
    #[arg(long, value_enum, default_value = "graph")]
    construction: ConstructionFlag,
    /// Turn a technique off, to measure what it saves
    #[arg(long, value_enum, value_name = "TECHNIQUE", value_delimiter = ',')]
    without: Vec<TechniqueFlag>,
}

fn from_now(text: &str) -> std::result::Result<Instant, String> {
    Instant::now()
        .checked_add(seconds(text).map_err(|error| error.to_string())?)
        .ok_or_else(|| "that is too long".into())
}

impl Deciding {
    fn traces(&self) -> Option<Traces> {
        self.traces.map(|flag| [Traces::Finite, Traces::Infinite][flag as usize])
    }

    pub fn request(&self) -> Request {
        Request { options: self.options(), traces: self.traces(), jobs: self.jobs, ..Request::default() }
    }

    pub fn options(&self) -> Options {
        use Technique::*;
        let mut options = Options::default();
        options.traces = self.traces().unwrap_or(Traces::Finite);
        options.solver =
            [SolverChoice::Auto, SolverChoice::Sat, SolverChoice::Bdd, SolverChoice::Atoms][self.solver as usize];
        options.construction = [Construction::Graph, Construction::Derivative][self.construction as usize];
        let techniques = [
            Simulation,
            TruthTables,
            Lockstep,
            Speculation,
            Liveness,
            Dispatch,
            SymbolicFlags,
            Distances,
            OnTheFly,
            Diagrams,
        ];
        options.without = self.without.iter().map(|&flag| techniques[flag as usize]).collect();
        options.certify = if self.certify { Certify::WriteAndVerify } else { Certify::No };
        (options.timeout, options.max_states, options.start) = (self.timeout, self.max_states, self.start.clone());
        options.deadline = self.deadline;
        options
    }
}

#[derive(Args)]
pub struct Certifying {
    /// Write the proof of an `equivalent` to this file, or of each to this folder
    #[arg(long, value_name = "FILE", help_heading = "Deciding")]
    certificate: Option<PathBuf>,
}

impl Certifying {
    /// `inputs` are the paths that were given. For a comparison of two, it is the left one.
    pub fn certificates(&self, inputs: &[PathBuf]) -> Certificates {
        self.certificate.clone().map_or_else(Certificates::default, |place| Certificates::to_write(place, inputs))
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum ModeFlag {
    Auto,
    Skeleton,
    Ordinary,
}

#[derive(Args)]
#[command(next_help_heading = "Reading C")]
pub struct Reading {
    /// Take only this function
    #[arg(long, value_name = "NAME")]
    pub function: Vec<String>,
    /// Another spelling of pact
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    action: Vec<String>,
    /// Another spelling of pbool
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    test: Vec<String>,
    /// Another spelling of pval
    #[arg(long, value_name = "NAME", value_parser = identifier)]
    selector: Vec<String>,
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// Say that a name is not a macro
    #[arg(short = 'U', value_name = "NAME", value_parser = identifier)]
    undefine: Vec<String>,
    /// Look for headers in this folder
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
}

pub fn triple(text: &str) -> Result<String, String> {
    let examples = "i686-linux-gnu, arm-none-eabi, aarch64-linux-gnu and x86_64-pc-windows-msvc";
    DataModel::of(text, &[]).map(|_| text.into()).map_err(|cause| format!("{cause}; some that have one are {examples}"))
}

impl Reading {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        (settings.actions, settings.tests, settings.selectors) =
            (self.action.clone(), self.test.clone(), self.selector.clone());
        (settings.defines, settings.undefines) = (self.define.clone(), self.undefine.clone());
        settings.include_folders.clone_from(&self.include);
        settings
    }

    pub fn selects(&self, name: &str) -> bool {
        self.function.is_empty() || self.function.iter().any(|wanted| wanted == name)
    }
}

// For the commands that also take ordinary C as it is. A doc comment would replace their help.
#[derive(Args)]
pub struct ReadingAnyC {
    #[command(flatten)]
    pub reading: Reading,
    /// In ordinary C, a function that has no effects
    #[arg(long, value_name = "NAME", value_parser = identifier, help_heading = "Reading C")]
    pure: Vec<String>,
    /// Read skeletons or ordinary C; auto looks for pact, pbool and pval
    #[arg(long, value_enum, default_value = "auto", help_heading = "Reading C")]
    mode: ModeFlag,
    /// The machine whose types and macros hold, such as arm-none-eabi [default: that of the binary, of the compilation
    /// database, or this one]
    #[arg(long, value_name = "TRIPLE", value_parser = triple, help_heading = "Reading C")]
    target: Option<String>,
}

impl ReadingAnyC {
    pub fn settings(&self) -> Settings {
        let mut settings = self.reading.settings();
        settings.target.clone_from(&self.target);
        (settings.pure, settings.mode) =
            (self.pure.clone(), [Mode::Auto, Mode::Skeleton, Mode::Ordinary][self.mode as usize]);
        settings
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum SidesFlag {
    None,
    Left,
    Right,
    Both,
}

// For `check` and `git`.
#[derive(Args)]
pub struct Comparing {
    #[command(flatten)]
    pub deciding: Deciding,
    #[command(flatten)]
    c: ReadingAnyC,
    /// In ordinary C, a function that never returns
    #[arg(long, value_name = "NAME", value_parser = identifier, help_heading = "Reading C")]
    noreturn: Vec<String>,
    /// Which sides are a decompiler's text, whose types are guesses [default: by their names]
    #[arg(long, value_enum, value_name = "SIDE", help_heading = "Reading C")]
    decompiled: Option<SidesFlag>,
    /// A definition that is meant to change; it is listed, and does not count for the exit code
    #[arg(long, value_name = "NAME", help_heading = "Deciding")]
    accept: Vec<String>,
    /// A function or macro whose calls do not count, such as a logger
    #[arg(long, value_name = "NAME", value_parser = identifier, help_heading = "Reading C")]
    ignore_calls: Vec<String>,
    /// Also write the results as SARIF 2.1.0
    #[arg(long, value_name = "FILE", value_parser = report_path, help_heading = "Deciding")]
    pub sarif: Option<PathBuf>,
    /// A header, or a folder of them, whose names are used outside the tree and must stay
    #[arg(long, value_name = "PATH", help_heading = "Reading C")]
    api: Vec<PathBuf>,
    /// Signed overflow wraps, as under -fwrapv
    #[arg(long, help_heading = "Reading C")]
    wrapv: bool,
    /// Compare ordinary C statement by statement, without following values
    #[arg(long, help_heading = "Reading C")]
    literal: bool,
    /// A compile_commands.json, or its folder [default: the nearest one]
    #[arg(short = 'p', value_name = "DATABASE", help_heading = "Reading C")]
    database: Option<PathBuf>,
}

impl Comparing {
    pub fn request(&self) -> Request {
        let mut settings = self.c.settings();
        (settings.noreturn, settings.literal, settings.wrapv) = (self.noreturn.clone(), self.literal, self.wrapv);
        (settings.accepted, settings.ignored_calls) = (self.accept.clone(), self.ignore_calls.clone());
        settings.decompiled = self.decompiled.map(|sides| [1, 2].map(|bit| sides as u8 & bit != 0));
        Request {
            settings,
            api: self.api.clone(),
            functions: self.c.reading.function.clone(),
            database: self.database.clone(),
            ..self.deciding.request()
        }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum DecompilerFlag {
    Ghidra,
    Angr,
    Wasm2c,
    Rsleigh,
}

impl From<DecompilerFlag> for BuiltIn {
    fn from(flag: DecompilerFlag) -> Self {
        [BuiltIn::Ghidra, BuiltIn::Angr, BuiltIn::Wasm2c, BuiltIn::Rsleigh][flag as usize]
    }
}

#[derive(Args)]
#[command(next_help_heading = "Decompiling")]
pub struct Decompiling {
    /// A built-in decompiler; see `katdiff setup`
    #[arg(long, value_enum)]
    decompiler: Option<DecompilerFlag>,
    /// Any other decompiler: a command that gets {binary} and {function} and prints C
    #[arg(long, value_name = "COMMAND", conflicts_with = "decompiler")]
    decompiler_command: Option<String>,
    /// Give up on decompiling a function after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "120")]
    pub decompiler_timeout: Duration,
}

impl Decompiling {
    pub fn is_given(&self) -> bool {
        self.decompiler.is_some() || self.decompiler_command.is_some()
    }

    /// What a compiler must be told for this decompiler to read its output.
    pub fn target(&self) -> Option<&'static str> {
        BuiltIn::from(self.decompiler?).target()
    }

    /// A compiler's command line for this decompiler: the one that is given, or the usual one.
    pub fn compiler_line(&self, given: Option<&str>) -> String {
        let line = given.map_or_else(|| format!("{} -O0", compiler::preferred(&["clang", "gcc", "cc"])), String::from);
        match self.target() {
            Some(target) if !line.contains("-target") => format!("{line} {target}"),
            _ => line,
        }
    }

    pub fn start(&self) -> Result<Decompiler, Error> {
        match (self.decompiler, &self.decompiler_command) {
            (Some(built_in), _) => Decompiler::built_in(built_in.into(), self.decompiler_timeout),
            (_, Some(line)) => Decompiler::command(line, self.decompiler_timeout),
            _ => Err(Error::Usage(
                "name a decompiler: --decompiler ghidra, angr, wasm2c or rsleigh, or --decompiler-command".into(),
            )),
        }
    }
}
