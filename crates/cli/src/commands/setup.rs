use crate::arguments::DecompilerFlag;
use crate::report::{Status, print, tell};
use katdiff_lab::decompiler::{BuiltIn, Decompiler};
use katdiff_project::Result;
use std::time::Duration;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  katdiff setup
  KATDIFF_PYTHON=/opt/python3.13/bin/python KATDIFF_CACHE=/scratch/katdiff katdiff setup ghidra")]
pub struct Arguments {
    /// Which to install [default: all but rsleigh, which takes minutes to build]
    #[arg(value_enum)]
    decompilers: Vec<DecompilerFlag>,
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let usual = [DecompilerFlag::Ghidra, DecompilerFlag::Angr, DecompilerFlag::Wasm2c];
    for &flag in if arguments.decompilers.is_empty() { &usual[..] } else { &arguments.decompilers } {
        let built_in = BuiltIn::from(flag);
        let how = if built_in.is_built() { "builds it with cargo, in some minutes" } else { "downloads it with pip" };
        tell(&format!("setting up {}; the first time, this {how}", built_in.name()));
        let folder = built_in.install()?;
        print(&format!(
            "{} is ready in {}\n",
            Decompiler::built_in(built_in, Duration::ZERO)?.version,
            folder.display()
        ));
    }
    Ok(Status::Fine)
}
