//! The list of commands.

use crate::commands::{
    audit, blind, check, dump, fuzz, generate, git, graph, merge, pairs, roundtrip, setup, shrink, verify,
};
use clap::{Parser, Subcommand};

/// Decides whether two programs do the same, and shows a run that tells them apart.
#[derive(Parser)]
#[command(
    name = "katdiff",
    version,
    after_help = "\
Examples:
  katdiff git main...HEAD
  katdiff check source.c decompiled.c
  katdiff check old/ new/ --html report.html
  katdiff audit /usr/bin/gzip --decompiler ghidra
  katdiff pairs benchmark/
  katdiff roundtrip src/cat.c --decompiler ghidra --cc 'clang -O2' -- -Iinclude

Exit codes:
  0  everything is equivalent    2  nothing is different, but there was an error
  1  something is different      3  no difference or error, but something is unknown"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

// Building the flags of every command would be a tenth of a small comparison's time.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Compare two .kat files, C files or folders, or a binary with C
    Check(check::Arguments),
    /// Compare the C that differs between two revisions of a repository
    Git(git::Arguments),
    /// Decompile each function of a binary, and compare the text with its machine code
    Audit(audit::Arguments),
    /// Decide pair files and compare each verdict with the file's mark
    Pairs(pairs::Arguments),
    /// Check the proof that two programs are equivalent
    Verify(verify::Arguments),
    /// Write the control-flow skeleton of each C function
    Blind(blind::Arguments),
    /// Blind, compile, decompile and check
    Roundtrip(roundtrip::Arguments),
    /// Reduce a function or a pair file while it still fails
    Shrink(shrink::Arguments),
    /// Round-trip random programs; keep and shrink the failures
    Fuzz(fuzz::Arguments),
    /// Join the results of the shards of a campaign, round trip or audit
    Merge(merge::Arguments),
    /// Write random programs and pairs
    Gen(generate::Arguments),
    /// Draw a program's automaton
    Graph(graph::Arguments),
    /// Print the intermediate representation of C or machine code
    Dump(dump::Arguments),
    /// Install the built-in decompilers in the cache folder
    Setup(setup::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(katdiff completions bash)")]
    Completions { shell: clap_complete::Shell },
}
