//! The `katdiff` command: a `command_line` in, one of the `commands`, a `report` out.

mod arguments;
mod command_line;
mod commands;
mod config;
mod picture;
mod report;

use clap::{CommandFactory, Parser};
use command_line::{Cli, Command};
use report::{Status, print};

fn main() {
    let result = match Cli::parse().command {
        Command::Check(arguments) => commands::check::run(&arguments),
        Command::Git(arguments) => commands::git::run(&arguments),
        Command::Audit(arguments) => commands::audit::run(&arguments),
        Command::Pairs(arguments) => commands::pairs::run(&arguments),
        Command::Verify(arguments) => commands::verify::run(&arguments),
        Command::Blind(arguments) => commands::blind::run(&arguments),
        Command::Roundtrip(arguments) => commands::roundtrip::run(&arguments),
        Command::Shrink(arguments) => commands::shrink::run(&arguments),
        Command::Fuzz(arguments) => commands::fuzz::run(&arguments),
        Command::Merge(arguments) => commands::merge::run(&arguments),
        Command::Gen(arguments) => commands::generate::run(&arguments),
        Command::Graph(arguments) => commands::graph::run(&arguments),
        Command::Dump(arguments) => commands::dump::run(&arguments),
        Command::Setup(arguments) => commands::setup::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "katdiff", &mut script);
            print(&String::from_utf8_lossy(&script));
            Ok(Status::Fine)
        }
    };
    let status = result.unwrap_or_else(|error| {
        report::tell(&format!("katdiff: {error}"));
        Status::Error
    });
    katdiff_project::children::exit(status.exit_code());
}
