use crate::arguments::{Comparing, page_path};
use crate::report::{Reporter, Status, tell};
use katdiff_project::Result;
use katdiff_review::Revisions;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff git
  katdiff git --staged
  katdiff git HEAD~ HEAD -- src/
  katdiff git origin/main...HEAD -p build --html report.html")]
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
    /// Write the results as one web page
    #[arg(long, value_name = "FILE", value_parser = page_path)]
    html: Option<PathBuf>,
    #[command(flatten)]
    comparing: Comparing,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let revisions = Revisions::new(Path::new("."), &arguments.revisions, arguments.staged, &arguments.paths)?;
    let mut reporter =
        Reporter::new(&arguments.comparing.deciding, 0).keeping_records(arguments.html.is_some()).of_changes();
    revisions.compare(&arguments.comparing.request(), &mut reporter)?;
    let status = reporter.finish(arguments.html.as_deref())?;
    if let [first, rest @ ..] = &revisions.untracked()?[..] {
        let others = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        tell(&format!("note: not tracked, and so not compared: {}{others}", first.display()));
    }
    Ok(status)
}
