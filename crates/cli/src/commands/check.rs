use crate::arguments::{Certifying, Comparing, page_path};
use crate::config::{self, Config};
use crate::report::{Accepted, Reporter, Status, tell};
use katdiff_c::Settings;
use katdiff_core::Witness;
use katdiff_project::{Error, Result, files};
use katdiff_review::{Paths, Playable};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff check while.kat goto.kat
  katdiff check source.c decompiled.c --witness-c driver.c
  katdiff check program decompiled.c
  katdiff check old/ new/ -p new/build --noreturn die --html report.html")]
pub struct Arguments {
    /// A .kat file, a C file, an ELF binary, a folder, or - for standard input
    left: PathBuf,
    /// What to compare it with
    right: PathBuf,
    /// Write a C program that plays the witnesses
    #[arg(long, value_name = "FILE")]
    witness_c: Option<PathBuf>,
    /// Write the results as one web page
    #[arg(long, value_name = "FILE", value_parser = page_path)]
    html: Option<PathBuf>,
    #[command(flatten)]
    comparing: Comparing,
    #[command(flatten)]
    certifying: Certifying,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let paths = Paths::new([&arguments.left, &arguments.right])?;
    let driver = arguments.witness_c.as_deref();
    if let Some(input) = driver.and_then(|driver| paths.inputs().find(|input| files::is_same(input, driver))) {
        return Err(Error::about(input, "--witness-c would overwrite this input"));
    }
    let file = arguments.left.join(config::NAME);
    let config = Config::read(&file, file.is_file().then(|| files::read(&file)).transpose()?.as_deref())?;
    let mut request = config.apply(&arguments.left, &arguments.comparing.request());
    request.keeps_sources = driver.is_some();
    request.certificates = arguments.certifying.certificates(std::slice::from_ref(&arguments.left)).into();
    let reporter = Reporter::new(&arguments.comparing.deciding, 0).using(&request.certificates);
    let reporter = reporter.writing_sarif(arguments.comparing.sarif.as_deref().or(config.sarif()));
    let mut reporter =
        reporter.accepting(Accepted::by_settings(&request.settings.accepted)).keeping_records(arguments.html.is_some());
    paths.compare(&request, &mut reporter)?;
    let playable = reporter.take_playable();
    let status = reporter.finish(arguments.html.as_deref())?;
    driver.map_or(Ok(()), |path| write_driver(path, &playable, &request.settings))?;
    Ok(status)
}

fn write_driver(path: &Path, playable: &[(Playable, Witness)], settings: &Settings) -> Result<()> {
    let differences: Vec<_> = playable
        .iter()
        .filter_map(|(each, witness)| Some((each.functions()?, witness)))
        .filter(|&(functions, witness)| katdiff_c::is_playable(functions, witness, settings))
        .collect();
    if differences.is_empty() {
        tell(&format!("{} was not written: no difference has a run to play on this machine", path.display()));
        return Ok(());
    }
    files::write(path, &katdiff_c::witness_driver(&differences, settings))
}
