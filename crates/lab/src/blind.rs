//! From real C, with its macros and headers, to skeletons.

use crate::compiler;
use katdiff_c::{Settings, Source, skeleton};
use katdiff_project::children::{self, run};
use katdiff_project::database::{CompileCommand, Database};
use katdiff_project::host::Preprocessor;
use katdiff_project::{Error, Result, files, parallel};
use katdiff_review::{MAP_FORMAT, Map};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// A file that compiles alone, and the function of it that is meant.
#[derive(Clone, Debug)]
pub struct Skeleton {
    pub function: String,
    pub text: std::sync::Arc<str>,
    /// Its name in messages.
    pub path: String,
    pub map: Option<Map>,
}

impl Skeleton {
    pub fn new(function: &str, text: &str) -> Self {
        Skeleton { function: function.into(), text: text.into(), path: format!("{function}.c"), map: None }
    }

    /// Writes the text, and the map beside it.
    pub fn save(&self, path: &Path) -> Result<()> {
        files::write(path, &self.text)?;
        let Some(map) = &self.map else { return Ok(()) };
        files::write(
            &path.with_extension("map.json"),
            &(serde_json::to_string(map).map_err(|error| Error::about(path, error))? + "\n"),
        )
    }
}

/// A function, or a whole file that could not be read.
pub struct Entry {
    pub name: String,
    /// The name in the source, if this is a function.
    pub function: Option<String>,
    pub skeleton: Result<Skeleton>,
}

impl Entry {
    fn unreadable(file: &Path, why: Error) -> Self {
        Entry { name: file.display().to_string(), function: None, skeleton: Err(why) }
    }
}

/// A source file and how to preprocess it.
struct Unit {
    file: PathBuf,
    /// Its entry in a compilation database.
    recorded: Option<Result<CompileCommand>>,
}

/// Makes skeletons of the functions in users' files.
pub struct Blinder<'a> {
    /// The compiler that preprocesses files given by name, and those whose recorded compiler may not be run.
    pub preprocessor: &'a str,
    pub flags: &'a [String],
    pub settings: &'a Settings,
    /// Whether a file that is a skeleton already is taken as it is.
    pub keeps_skeletons: bool,
    pub jobs: usize,
}

fn recorded_units(path: &Path) -> Result<Vec<Unit>> {
    let database = Database::read(path)?;
    let commands = database.commands().filter(|(file, _)| files::has_extension(file, &["c"]));
    Ok(commands.map(|(file, command)| Unit { file: file.into(), recorded: Some(command) }).collect())
}

impl Blinder<'_> {
    /// Every function of these files, folders and compilation databases, each under its own name.
    pub fn entries(&self, paths: &[PathBuf]) -> Vec<Entry> {
        let (mut units, mut entries) = (Vec::new(), Vec::new());
        for path in paths {
            for file in
                files::under(path).into_iter().filter(|file| file == path || files::has_extension(file, &["c", "i"]))
            {
                match files::has_extension(&file, &["json"]).then(|| recorded_units(&file)) {
                    None => units.push(Unit { file, recorded: None }),
                    Some(Ok(recorded)) => units.extend(recorded),
                    Some(Err(why)) => entries.push(Entry::unreadable(&file, why)),
                }
            }
        }
        // A file may be built several times with other flags, and two files may share a stem.
        let (mut taken, mut stems, mut names) = (HashSet::new(), HashMap::new(), HashSet::new());
        let stems: Vec<String> = units
            .iter()
            .map(|unit| stems.entry(&unit.file).or_insert_with(|| fresh_stem(&unit.file, &mut taken)).clone())
            .collect();
        let work: Vec<_> = units.iter().zip(&stems).collect();
        let results = parallel::map(&work, self.jobs, |(unit, stem)| {
            self.unit(unit, stem).unwrap_or_else(|why| vec![Entry::unreadable(&unit.file, why)])
        });
        for (unit, results) in units.iter().zip(results) {
            entries.extend(results.into_iter().filter(|entry| names.insert((&unit.file, entry.name.clone()))));
        }
        entries
    }

    fn unit(&self, unit: &Unit, stem: &str) -> Result<Vec<Entry>> {
        let (name, text) = (unit.file.display().to_string(), files::read(&unit.file)?);
        let as_given =
            self.keeps_skeletons.then(|| katdiff_review::c_source(&name, &text, self.settings).ok()).flatten();
        if let Some(source) = as_given.filter(Source::is_skeleton) {
            let whole = Skeleton { path: name.clone(), map: Map::beside(&unit.file), ..Skeleton::new("", &text) };
            let functions = source.functions().filter(|function| !self.settings.is_primitive(function.name()));
            let entries = functions.map(|function| Entry {
                name: function.name().into(),
                function: Some(function.name().into()),
                skeleton: Ok(Skeleton { function: function.name().into(), ..whole.clone() }),
            });
            return Ok(entries.chain(faults(&source)).collect());
        }
        let is_preprocessed =
            files::has_extension(&unit.file, &["i"]) || text.starts_with("# 0 \"") || text.starts_with("# 1 \"");
        let text = if is_preprocessed { text } else { self.preprocess(unit, &text)? };
        let source = Source::new(&name, &text, &Settings::default()).map_err(|error| Error::in_file(&name, error))?;
        let entries = source.functions().map(|function| {
            let [own, first] = skeleton::original_files(function);
            let file = if is_preprocessed || own != first { own } else { &name };
            let full_name = format!("{stem}__{}", function.name().replace('\\', "_"));
            let skeleton =
                skeleton::blind(function).map_err(|error| Error::in_file(file, error)).and_then(|mut blinded| {
                    blinded.skeleton.name.clone_from(&full_name);
                    let map = Map {
                        format: MAP_FORMAT,
                        file: file.into(),
                        function: function.name().into(),
                        lines: (1..).zip(blinded.lines).collect(),
                    };
                    let text = blinded
                        .skeleton
                        .to_c(&[])
                        .ok_or_else(|| Error::about(file, "the skeleton cannot be written as C"))?;
                    Ok(Skeleton { map: Some(map), ..Skeleton::new(&full_name, &text) })
                });
            Entry { name: full_name, function: Some(function.name().into()), skeleton }
        });
        Ok(entries.chain(faults(&source)).collect())
    }

    fn preprocess(&self, unit: &Unit, text: &str) -> Result<String> {
        let mut how = unit.recorded.clone().transpose()?.unwrap_or_default();
        let preprocessor =
            Preprocessor::trusted(&how.compiler).map_or_else(|| Preprocessor::chosen(self.preprocessor), Ok)?;
        compiler::add_settings(&mut how, self.settings);
        // The user's flags are gcc's, whichever compiler the database names.
        how.compiler.clear();
        how.add_flags(self.flags, Path::new("."))?;
        let (scratch, mut file) = (children::scratch()?, Path::new(".").join(&unit.file));
        // Compilers read neither UTF-16 nor our standard input, and take a name with `@` for a file of flags.
        if file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"@"))
            || !std::fs::read(&file).is_ok_and(|bytes| !bytes.contains(&0) && !bytes.contains(&0x1a))
        {
            how.quote_folders.insert(0, file.with_file_name(""));
            file = scratch.path().join("input.c");
            files::write(&file, text)?;
        }
        run(preprocessor.command().args(how.flags()).arg(file), katdiff_project::host::TIMEOUT)?
            .output(&format!("preprocessing {}", unit.file.display()))
    }
}

fn faults(source: &Source) -> impl Iterator<Item = Entry> {
    source
        .faults()
        .iter()
        .map(|fault| Entry::unreadable(Path::new(source.path()), Error::in_file(source.path(), fault.clone())))
}

/// The file's name as the start of a C identifier, numbered if it is taken.
fn fresh_stem(file: &Path, taken: &mut HashSet<String>) -> String {
    let stem =
        file.file_stem().unwrap_or_default().to_string_lossy().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let stem = if stem.starts_with(|c: char| c.is_ascii_alphabetic()) { stem } else { format!("f{stem}") };
    let mut candidates = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}_{number}")));
    candidates.find(|candidate| taken.insert(candidate.clone())).unwrap_or_default()
}
