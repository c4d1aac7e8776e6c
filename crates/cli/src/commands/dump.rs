use crate::arguments::ReadingAnyC;
use crate::report::{Status, print};
use katdiff_project::Result;
use katdiff_review::{Request, dump};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff dump list.c --function append
  katdiff dump list.o")]
pub struct Arguments {
    /// A C file or a binary
    file: PathBuf,
    #[command(flatten)]
    c: ReadingAnyC,
    /// A compile_commands.json, or its folder [default: the nearest one]
    #[arg(short = 'p', value_name = "DATABASE", help_heading = "Reading C")]
    database: Option<PathBuf>,
}

pub fn run(Arguments { file, c, database }: &Arguments) -> Result<Status> {
    let request = Request {
        settings: c.settings(),
        functions: c.reading.function.clone(),
        database: database.clone(),
        ..Request::default()
    };
    dump(file, &request, print).map(|()| Status::Fine)
}
