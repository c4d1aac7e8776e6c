use crate::arguments::Reading;
use crate::report::{Status, print, printable};
use katdiff_lab::blind::{Blinder, Entry};
use katdiff_lab::compiler;
use katdiff_project::{Error, Result};
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  katdiff blind src/cat.c -o skeletons -- -Iinclude -DNDEBUG\n  katdiff blind compile_commands.json -o skeletons"
)]
pub struct Arguments {
    /// C files, preprocessed .i files, folders of them, or a compile_commands.json
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The folder for the skeletons and their maps
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The compiler that preprocesses [default: cc]
    #[arg(long, value_name = "COMMAND")]
    cc: Option<String>,
    /// Print one JSON object for each function
    #[arg(long)]
    json: bool,
    /// Files at a time [default: one for each core]
    #[arg(short, long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    jobs: usize,
    /// Flags for the preprocessor
    #[arg(last = true, value_name = "COMPILER FLAGS")]
    flags: Vec<String>,
    #[command(flatten)]
    reading: Reading,
}

pub fn preprocessor() -> &'static str {
    compiler::preferred(&["cc", "gcc", "clang"])
}

/// The entries that `--function` selects, by their own name or their skeleton's.
pub fn selected(mut entries: Vec<Entry>, reading: &Reading) -> Vec<Entry> {
    entries.retain(|entry| {
        entry.function.as_ref().is_none_or(|function| reading.selects(function) || reading.selects(&entry.name))
    });
    let is_found =
        |name: &String| entries.iter().any(|entry| entry.name == *name || entry.function.as_ref() == Some(name));
    let missing: Vec<&String> = reading.function.iter().filter(|name| !is_found(name)).collect();
    entries.extend(missing.into_iter().map(|name| Entry {
        name: name.clone(),
        function: None,
        skeleton: Err(Error::NoFunction(name.clone())),
    }));
    entries
}

pub fn run(arguments: &Arguments) -> Result<Status> {
    let (preprocessor, settings) =
        (arguments.cc.as_deref().unwrap_or_else(|| preprocessor()), &arguments.reading.settings());
    let blinder =
        Blinder { preprocessor, flags: &arguments.flags, settings, keeps_skeletons: false, jobs: arguments.jobs };
    let entries = selected(blinder.entries(&arguments.paths), &arguments.reading);
    if entries.is_empty() {
        return Err(Error::Usage("there is no function to blind".into()));
    }
    let mut failures = 0;
    for Entry { name, skeleton, .. } in &entries {
        let path = arguments.output.join(format!("{name}.c"));
        match (skeleton.as_ref().map_err(Error::clone).and_then(|skeleton| skeleton.save(&path)), arguments.json) {
            (Ok(()), true) => print(&format!("{}\n", json!({"name": name, "skeleton": path.to_string_lossy()}))),
            (Ok(()), false) => {}
            (Err(reason), json) => {
                failures += 1;
                let line = if json {
                    json!({"name": name, "reason": reason.to_string()}).to_string()
                } else {
                    printable(&format!("not blinded: {name}: {reason}"))
                };
                print(&(line + "\n"));
            }
        }
    }
    if !arguments.json {
        print(&format!(
            "{} blinded into {}, {failures} not blinded\n",
            entries.len() - failures,
            arguments.output.display()
        ));
    }
    Ok(if failures == 0 { Status::Fine } else { Status::Error })
}
