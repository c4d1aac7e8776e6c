use crate::arguments::DecompilerFlag;
use crate::report::{Status, print, tell};
use katdiff_tools::Result;
use katdiff_tools::decompiler::{BuiltIn, Decompiler};
use std::time::Duration;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff setup
  KATDIFF_PYTHON=/opt/python3.13/bin/python KATDIFF_CACHE=/scratch/katdiff katdiff setup ghidra")]
pub struct Arguments {
    /// Which to install [default: both]
    #[arg(value_enum)]
    decompilers: Vec<DecompilerFlag>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let both = [DecompilerFlag::Ghidra, DecompilerFlag::Angr];
    for &flag in if arguments.decompilers.is_empty() { &both[..] } else { &arguments.decompilers } {
        let built_in = BuiltIn::from(flag);
        tell(&format!("setting up {}; the first time, this downloads it with pip", built_in.name()));
        let folder = built_in.install()?;
        print(&format!(
            "{} is ready in {}\n",
            Decompiler::built_in(built_in, Duration::ZERO)?.version,
            folder.display()
        ));
    }
    Ok(Status::Fine)
}
