use crate::arguments::{Certifying, Deciding};
use crate::report::{Record, Reporter, Status, Text};
use katdiff_core::{Options, Terms, check};
use katdiff_project::{Error, Result, files};
use katdiff_review::certificates::Certificates;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  katdiff pairs examples/pairs\n  katdiff pairs -s bdd --timeout 10 --json benchmark/"
)]
pub struct Arguments {
    /// Pair files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    deciding: Deciding,
    #[command(flatten)]
    certifying: Certifying,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    run_with(&arguments.paths, &arguments.deciding, &arguments.certifying.certificates(&arguments.paths))
}

pub fn run_with(roots: &[PathBuf], deciding: &Deciding, certificates: &Certificates) -> Result<Status> {
    let paths: Vec<PathBuf> = roots.iter().flat_map(|path| files::under(path)).collect();
    let (options, mut reporter) = (deciding.options(), Reporter::new(deciding, paths.len()).using(certificates));
    reporter.run(
        &paths,
        deciding.jobs,
        |path| path.display().to_string(),
        |path| vec![decide(path, &options, certificates, !deciding.json)],
    );
    reporter.finish(None)
}

fn decide(path: &Path, options: &Options, certificates: &Certificates, shows_source: bool) -> Record {
    let name = path.display().to_string();
    Record::timed(&name, |record| {
        record.is_pair = true;
        let text = files::read(path)?;
        let outcome = certificates.programs(&[path], &[&text], options, |options| {
            let mut terms = Terms::new();
            let pair = terms.parse_pair(&text).map_err(|error| Error::in_file(&name, error))?;
            record.mark = pair.mark;
            check(&terms, pair.left, pair.right, options).map_err(|error| Error::in_file(&name, error))
        })?;
        let shown = if shows_source && record.mark != Some(false) { text.as_str() } else { "" };
        record.describe(outcome, [(); 2].map(|()| Text::whole(&name, shown)), None);
        Ok(())
    })
}
