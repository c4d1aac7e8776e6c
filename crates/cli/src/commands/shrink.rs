use crate::arguments::{Deciding, Decompiling, Reading};
use crate::report::{Status, print, tell};
use katdiff_core::{Construction, Options, SolverChoice, Terms, Traces, Verdict, check};
use katdiff_lab::blind::Skeleton;
use katdiff_lab::compiler::{Compiler, with_flags_of};
use katdiff_lab::roundtrip::RoundTrip;
use katdiff_lab::shrink::{Shrinker, TestCommand, failure, shrink_function, shrink_pair};
use katdiff_project::{Error, Result, files};
use katdiff_review::is_c;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff shrink big.c --decompiler angr --cc 'gcc -O2' -o small.c
  katdiff shrink big.c --test-command ./still-fails.sh -o small.c
  katdiff shrink pair.txt -o small.txt    (while two solvers, or else the two semantics, disagree)")]
pub struct Arguments {
    /// A skeleton or a pair file
    file: PathBuf,
    /// Where the best result so far is kept
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The compiler and its flags [default: clang -O0, or else gcc -O0]
    #[arg(long, value_name = "COMMAND")]
    cc: Option<String>,
    /// Keep a candidate if this succeeds. It runs in a folder that holds the candidate under the
    /// file's name; {} stands for its path
    #[arg(long, value_name = "COMMAND", conflicts_with_all = ["decompiler", "decompiler_command"])]
    test_command: Option<String>,
    #[command(flatten)]
    decompiling: Decompiling,
    #[command(flatten)]
    deciding: Deciding,
    #[command(flatten)]
    reading: Reading,
}

/// BDDs may need forever on a pair that the other solvers decide at once.
const PAIR_TIMEOUT: Duration = Duration::from_secs(5);

pub fn run(arguments: &Arguments) -> Result<Status> {
    let (name, text) = (arguments.file.display().to_string(), files::read(&arguments.file)?);
    let outside = arguments
        .test_command
        .as_deref()
        .map(|line| TestCommand::new(line, &arguments.file, arguments.decompiling.decompiler_timeout))
        .transpose()?;
    if outside.as_ref().map(|test| test.accepts(&text)).transpose()? == Some(false) {
        return Err(Error::about(&name, "the test command fails on it, so there is nothing to keep"));
    }
    let on_progress = |smaller: &str| {
        if std::io::stderr().is_terminal() {
            tell(&format!("{} lines, {} bytes", smaller.lines().count(), smaller.len()));
        }
        files::write(&arguments.output, smaller)
    };
    let passes_outside =
        |candidate: &str| outside.as_ref().is_some_and(|test| test.accepts(candidate).unwrap_or(false));
    let shrinker = Shrinker {
        is_interesting: &passes_outside,
        on_progress: &on_progress,
        jobs: arguments.deciding.jobs,
        deadline: None,
    };
    let small = if is_c(&arguments.file, &text) {
        function(arguments, &name, &text, shrinker)?
    } else {
        pair(arguments, &name, &text, shrinker)?
    };
    let (before, after, output) = (text.lines().count(), small.lines().count(), arguments.output.display().to_string());
    if arguments.deciding.json {
        print(&format!(
            "{}\n",
            serde_json::json!({"name": name, "output": output, "lines_before": before, "lines": after})
        ));
    } else {
        print(&format!("{output}: {after} lines and {} bytes, from {before} and {}\n", small.len(), text.len()));
    }
    Ok(Status::Fine)
}

fn function(arguments: &Arguments, name: &str, text: &str, shrinker: Shrinker) -> Result<String> {
    let line = arguments.decompiling.compiler_line(arguments.cc.as_deref());
    let (options, settings) = (&arguments.deciding.options(), &with_flags_of(&line, arguments.reading.settings())?);
    let source = katdiff_review::c_source(name, text, settings)?;
    let mut candidates = source
        .functions()
        .filter(|function| arguments.reading.selects(function.name()) && !settings.is_primitive(function.name()));
    let (Some(function), None) = (candidates.next(), candidates.next()) else {
        return Err(Error::about(name, "exactly one function can be shrunk; pick it with --function"));
    };
    if arguments.test_command.is_some() {
        return shrink_function(function, name, None, &shrinker);
    }
    if !source.is_skeleton() {
        return Err(Error::about(name, "only a skeleton can be shrunk; blind it first"));
    }
    let compiler = &Compiler::new(&line, settings)?;
    let round_trip = RoundTrip { compiler, decompiler: &arguments.decompiling.start()?, settings, options };
    let first = round_trip.run(&Skeleton { path: name.into(), ..Skeleton::new(function.name(), text) }, None);
    if !first.outcome.is_finding() {
        let why = first.checked.err().map_or(String::new(), |why| format!(" ({why})"));
        return Err(Error::about(
            name,
            format!("there is nothing to shrink: the outcome of its round trip is {}{why}", first.outcome.name()),
        ));
    }
    let is_interesting =
        |text: &str| failure(&round_trip.run(&Skeleton::new(function.name(), text), None)) == failure(&first);
    shrink_function(function, name, first.witness(), &Shrinker { is_interesting: &is_interesting, ..shrinker })
}

fn pair(arguments: &Arguments, name: &str, text: &str, shrinker: Shrinker) -> Result<String> {
    Terms::new().parse_pair(text).map_err(|error| Error::in_file(name, error))?;
    if arguments.decompiling.is_given() {
        return Err(Error::about(name, "a pair file cannot be decompiled"));
    }
    if arguments.test_command.is_some() {
        return shrink_pair(text, &shrinker);
    }
    let mut usual = arguments.deciding.options();
    usual.timeout.get_or_insert(PAIR_TIMEOUT);
    let variant = |change: &dyn Fn(&mut Options)| {
        let mut options = usual.clone();
        change(&mut options);
        options
    };
    let solvers = [SolverChoice::Auto, SolverChoice::Sat, SolverChoice::Bdd, SolverChoice::Atoms]
        .map(|solver| variant(&|options| options.solver = solver));
    let derivative = variant(&|options| options.construction = Construction::Derivative);
    let semantics = [Traces::Finite, Traces::Infinite].map(|traces| variant(&|options| options.traces = traces));
    let disagrees = |text: &str, other: &Options| matches!((answer(text, &usual), answer(text, other)), (Some(first), Some(second)) if first != second);
    let other = solvers.into_iter().chain([derivative]).chain(semantics).find(|other| disagrees(text, other));
    let other = other
        .ok_or_else(|| Error::about(name, "there is nothing to shrink: all solvers and both semantics agree on it"))?;
    shrink_pair(text, &Shrinker { is_interesting: &|text| disagrees(text, &other), ..shrinker })
}

/// Whether a pair is equivalent, if that is decided.
fn answer(text: &str, options: &Options) -> Option<bool> {
    let mut terms = Terms::new();
    let pair = terms.parse_pair(text).ok()?;
    let verdict = check(&terms, pair.left, pair.right, options).ok()?.verdict;
    (!matches!(verdict, Verdict::Unknown(_))).then(|| verdict.is_equivalent())
}
