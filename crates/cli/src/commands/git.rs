use crate::arguments::{Comparing, page_path};
use crate::config::{self, Config};
use crate::report::{Accepted, Collector, Record, Reporter, Sharding, Status, tell};
use katdiff_project::git::Commit;
use katdiff_project::{Error, Result, files};
use katdiff_review::{Finding, Line, Request, Revisions};
use regex_lite::{Regex, RegexBuilder};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff git
  katdiff git --staged
  katdiff git HEAD~ HEAD -- src/
  katdiff git --each origin/main..HEAD --grep 'refactor|clean ?up'
  katdiff git origin/main...HEAD -p build --html report.html")]
#[command(group = clap::ArgGroup::new("messages").args(["each", "message"]))]
pub struct Arguments {
    /// OLD [NEW], OLD..NEW or BASE...NEW, as for git diff [default: HEAD and the work tree]
    #[arg(value_name = "REVISION")]
    revisions: Vec<String>,
    /// Take only these files, and what their changes affect
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<OsString>,
    /// Take what is staged as the new side
    #[arg(long, visible_alias = "cached")]
    staged: bool,
    /// Check each commit of OLD..NEW against its parent
    #[arg(long, conflicts_with = "staged")]
    each: bool,
    /// Take only the commits whose message matches, in any case
    #[arg(long, value_name = "REGEX", value_parser = pattern, requires = "messages")]
    grep: Option<Regex>,
    /// The message of the commit that is being made, for --grep and its trailers
    #[arg(long, value_name = "FILE")]
    message: Option<PathBuf>,
    /// Write the results as one web page
    #[arg(long, value_name = "FILE", value_parser = page_path)]
    html: Option<PathBuf>,
    #[command(flatten)]
    comparing: Comparing,
    #[command(flatten)]
    sharding: Sharding,
}

fn pattern(text: &str) -> std::result::Result<Regex, regex_lite::Error> {
    RegexBuilder::new(text).case_insensitive(true).multi_line(true).build()
}

fn short(commit: &Commit) -> &str {
    &commit.id[..commit.id.len().min(10)]
}

/// The lines of one commit against its parent. A merge has none of its own, unless it was edited.
fn lines_of(revisions: &Revisions, commit: &Commit, request: &Request) -> Result<Collector> {
    let mut collector = Collector::default();
    if commit.parents.len() < 2 {
        revisions.of_commit(commit)?.compare(request, &mut collector)?;
    } else if revisions.repository().has_own_changes(commit)? {
        let reason = format!("{}: the merge has changes of its own, which are not compared", short(commit));
        collector.lines.push(Line::new("the merge", "", Finding::Unknown(reason)));
    }
    Ok(collector)
}

fn record_of(revisions: &Revisions, commit: &Commit, request: &Request) -> Record {
    let (mut request, mut accepted) = (request.clone(), Accepted::by_settings(&request.settings.accepted));
    accepted.add_trailers(&commit.message, short(commit));
    request.settings.accepted = accepted.names();
    let (parts, notes) = match lines_of(revisions, commit, &request) {
        Ok(Collector { lines, notes }) => (lines.into_iter().map(|line| accepted.record(line, true)).collect(), notes),
        Err(error) => (vec![Record::error("the commit", error)], Vec::new()),
    };
    let record = Record::of_commit(&commit.id, commit.message.lines().next().unwrap_or_default(), parts);
    Record { note: (!notes.is_empty()).then(|| notes.join("; ")), ..record }
}

fn each(arguments: &Arguments, revisions: &Revisions, request: &Request, mut reporter: Reporter) -> Result<Status> {
    if !revisions.ends_at_commit() {
        return Err(Error::Usage("--each takes a range of commits, such as main..HEAD".into()));
    }
    let mut commits = revisions.commits()?;
    commits.retain(|commit| arguments.grep.as_ref().is_none_or(|grep| grep.is_match(&commit.message)));
    if commits.is_empty() {
        tell("note: no commit is selected");
    }
    // Many commits keep the cores busy better than the files of one do.
    let own = Request { jobs: if commits.len() > 1 { 1 } else { request.jobs }, ..request.clone() };
    let work = |commit: &Commit| record_of(revisions, commit, &own);
    if !reporter.run_shards(&arguments.sharding, &commits, &commits, request.jobs, |commit| commit.id.clone(), work)? {
        return Ok(Status::Fine);
    }
    reporter.finish(arguments.html.as_deref())
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let revisions = Revisions::new(Path::new("."), &arguments.revisions, arguments.staged, &arguments.paths)?;
    let config = Config::read(config::NAME.as_ref(), revisions.old_text(config::NAME.as_ref())?.as_deref())?;
    let mut request =
        config.apply(revisions.repository().root().unwrap_or(Path::new("")), &arguments.comparing.request());
    let reporter =
        Reporter::new(&arguments.comparing.deciding, 0).keeping_records(arguments.html.is_some()).of_changes();
    let reporter = reporter.writing_sarif(arguments.comparing.sarif.as_deref().or(config.sarif()));
    if arguments.each {
        return each(arguments, &revisions, &request, reporter);
    } else if arguments.sharding.is_given() {
        return Err(Error::Usage("--shard and --slurm split the commits of --each".into()));
    }
    let mut accepted = Accepted::by_settings(&request.settings.accepted);
    revisions.commits()?.iter().for_each(|commit| accepted.add_trailers(&commit.message, short(commit)));
    if let Some(path) = &arguments.message {
        // Git leaves its comments in the file, and after a line of scissors the diff.
        let text = files::read(path)?;
        let lines = text.lines().take_while(|line| !line.contains("- >8 -")).filter(|line| !line.starts_with('#'));
        let message = Vec::from_iter(lines).join("\n");
        if arguments.grep.as_ref().is_some_and(|grep| !grep.is_match(&message)) {
            tell("note: the message does not match --grep, so nothing is compared");
            return Ok(Status::Fine);
        }
        accepted.add_trailers(&message, "this commit");
    }
    request.settings.accepted = accepted.names();
    let mut reporter = reporter.accepting(accepted);
    revisions.compare(&request, &mut reporter)?;
    let status = reporter.finish(arguments.html.as_deref())?;
    if let [first, rest @ ..] = &revisions.untracked()?[..] {
        let others = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        tell(&format!("note: not tracked, and so not compared: {}{others}", first.display()));
    }
    Ok(status)
}
