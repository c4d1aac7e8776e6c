//! Finds and reads a `compile_commands.json`.

use super::command::{CompileCommand, Macro, located};
use super::shell::{self, Invocation};
use crate::error::{Error, Result};
use crate::files;
use serde::Deserialize;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

const FILE_NAME: &str = "compile_commands.json";
const BUILD_FOLDERS: [&str; 5] = ["", "build", "out", "builddir", "_build"];

#[derive(Debug, Deserialize)]
struct Recorded {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// The commands of one build.
#[derive(Debug)]
pub struct Database {
    path: PathBuf,
    /// With absolute paths. Splitting every line would be most of the time, so that waits until a file is asked for.
    entries: Vec<Recorded>,
    by_file: HashMap<PathBuf, Vec<usize>>,
    /// With links resolved, which asks the system about every file.
    by_real_file: OnceLock<HashMap<PathBuf, Vec<usize>>>,
}

impl Database {
    /// `path` is the file, or the folder that holds it.
    pub fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join(FILE_NAME) } else { path.into() };
        let mut entries: Vec<Recorded> =
            serde_json::from_str(&files::read(&path)?).map_err(|error| Error::about(&path, error))?;
        let folder = std::path::absolute(&path).map_err(Error::io(&path))?.with_file_name("");
        entries.iter_mut().for_each(|entry| entry.locate(&folder));
        let by_file = index(&entries, |file| Some(file.into()));
        Ok(Database { path, entries, by_file, by_real_file: OnceLock::new() })
    }

    /// The nearest database in the usual places: this folder and its parents up to the repository's root, and in
    /// each of them `build`, `out`, `builddir`, `_build` and `cmake-build-*`. Outside a repository, no parent is tried.
    pub fn find(start_folder: &Path) -> Result<Option<Self>> {
        let start = Path::new(".").join(start_folder).canonicalize().map_err(Error::io(start_folder))?;
        let parents = start.ancestors().position(|folder| folder.join(".git").exists()).unwrap_or(0);
        let mut places =
            start.ancestors().take(parents + 1).flat_map(build_folders).map(|folder| folder.join(FILE_NAME));
        places.find(|place| place.is_file()).map(|place| Database::read(&place)).transpose()
    }

    /// The file that was read.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Each entry's file and command, in order and whatever its language.
    pub fn commands(&self) -> impl Iterator<Item = (&Path, Result<CompileCommand>)> {
        self.entries.iter().map(|entry| (&*entry.file, self.parse(entry)))
    }

    /// The first command that compiles this file, which need not exist. A relative path starts at the current folder.
    pub fn command_for(&self, file: &Path) -> Result<Option<CompileCommand>> {
        self.entries_for(file)?.first().map(|&at| self.parse(&self.entries[at])).transpose()
    }

    /// All of them.
    pub fn commands_for(&self, file: &Path) -> Result<Vec<CompileCommand>> {
        self.entries_for(file)?.iter().map(|&at| self.parse(&self.entries[at])).collect()
    }

    /// The same, with one command for all that differ in nothing but macros. Those macros are left to vary.
    pub fn builds_of(&self, file: &Path) -> Result<Vec<CompileCommand>> {
        let mut groups = Vec::<(CompileCommand, Vec<Vec<Macro>>)>::new();
        for mut command in self.commands_for(file)? {
            let macros = std::mem::take(&mut command.macros);
            match groups
                .iter_mut()
                .find(|group| CompileCommand { folder: command.folder.clone(), ..group.0.clone() } == command)
            {
                Some(group) => group.1.push(macros),
                None => groups.push((command, vec![macros])),
            }
        }
        let joined = groups.into_iter().map(|(command, mut lists)| {
            let varying = lists.iter().flatten().filter(|each| !lists.iter().all(|list| list.contains(each)));
            let varying_macros: Vec<String> = varying.map(|each| each.name().into()).collect();
            let mut macros = lists.swap_remove(0);
            macros.retain(|each| !varying_macros.iter().any(|name| name == each.name()));
            CompileCommand { macros, varying_macros, ..command }
        });
        Ok(joined.collect())
    }

    fn entries_for(&self, file: &Path) -> Result<&[usize]> {
        let file = located(Path::new("/"), std::path::absolute(file).map_err(Error::io(file))?);
        let through_links = || self.by_real_file.get_or_init(|| index(&self.entries, real)).get(&real(&file)?);
        Ok(self.by_file.get(&file).or_else(through_links).map_or(&[], Vec::as_slice))
    }

    fn parse(&self, entry: &Recorded) -> Result<CompileCommand> {
        entry
            .parse()
            .map_err(|cause| Error::about(&self.path, format!("the entry of {}: {cause}", entry.file.display())))
    }
}

fn index(entries: &[Recorded], key: fn(&Path) -> Option<PathBuf>) -> HashMap<PathBuf, Vec<usize>> {
    let mut all = HashMap::<_, Vec<_>>::new();
    for (at, entry) in entries.iter().enumerate() {
        key(&entry.file).into_iter().for_each(|file| all.entry(file).or_default().push(at));
    }
    all
}

/// A file of another revision may be missing from its folder.
fn real(file: &Path) -> Option<PathBuf> {
    file.canonicalize().ok().or_else(|| Some(file.parent()?.canonicalize().ok()?.join(file.file_name()?)))
}

fn build_folders(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let named = entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(b"cmake-build-"));
    let mut of_cmake: Vec<PathBuf> = named.map(|entry| entry.path()).collect();
    of_cmake.sort();
    BUILD_FOLDERS.map(|name| folder.join(name)).into_iter().chain(of_cmake)
}

impl Recorded {
    fn locate(&mut self, database_folder: &Path) {
        self.directory = located(database_folder, &self.directory);
        let file = located(&self.directory, &self.file);
        // After a `cd`, tools disagree on where the file's name starts.
        let starts_with_cd = self.command.as_ref().is_some_and(|line| line.starts_with("cd "));
        let moved = (starts_with_cd && !file.exists()).then(|| self.invocation().ok()).flatten();
        self.file =
            moved.map(|found| located(&found.folder, &self.file)).filter(|other| other.exists()).unwrap_or(file);
    }

    fn invocation(&self) -> Result<Invocation> {
        let line = self.command.as_deref().unwrap_or_default();
        let programs = match self.arguments.as_ref().filter(|words| !words.is_empty()) {
            Some(words) => words.split(|word| word == "&&").map(Vec::from).collect(),
            None => shell::split(line)?,
        };
        shell::compilation(programs, &self.directory, &self.file).ok_or_else(|| Error::NotACommand(line.into()))
    }

    fn parse(&self) -> Result<CompileCommand> {
        let found = self.invocation()?;
        let folder = located(&self.directory, found.folder);
        let mut command = CompileCommand {
            folder: folder.clone(),
            file: self.file.clone(),
            compiler: found.program,
            ..Default::default()
        };
        command.add_flags(&found.arguments, &folder)?;
        for (name, list) in found.assignments.iter().filter_map(|word| word.split_once('=')) {
            let places = list.split(':').map(|place| located(&folder, place));
            match name {
                "CPATH" => command.include_folders.extend(places),
                "C_INCLUDE_PATH" => command.system_folders.extend(places),
                _ => {}
            }
        }
        Ok(command)
    }
}
