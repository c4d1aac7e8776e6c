//! The environment of one file.

use super::project::{Answers, Disk, Location, Project, Reach, tidy};
use crate::database::{CompileCommand, Macro};
use crate::host::{self, Probed};
use katdiff_c_syntax::{Environment, Header, Include};
use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Searches as a compiler does, and then guesses what a build's `-I` would name.
pub struct Search<'a> {
    project: &'a Project<'a>,
    /// Asked only for what would else be missing.
    other: Option<&'a Project<'a>>,
    disk: &'a Disk,
    /// The file's folder in the tree.
    folder: PathBuf,
    command: Option<&'a CompileCommand>,
    quote_folders: Vec<Location>,
    include_folders: Vec<Location>,
    /// Those before the compiler's own, and those after.
    system_folders: [Vec<Location>; 2],
    /// Whether the file is read for one build even without a command, so that a macro which nothing sets is unset.
    pub is_one_build: bool,
    probed: OnceLock<Option<Arc<Probed>>>,
    answers: Arc<Answers>,
}

impl<'a> Search<'a> {
    /// `file` is its path in the project's tree, and `include_folders` are the user's `-I`.
    pub fn new(
        project: &'a Project<'a>,
        disk: &'a Disk,
        file: &Path,
        include_folders: &[PathBuf],
        command: Option<&'a CompileCommand>,
    ) -> Self {
        let recorded = |list: fn(&CompileCommand) -> &Vec<PathBuf>| -> Vec<Location> {
            command.into_iter().flat_map(list).map(|folder| project.locate(folder)).collect()
        };
        let given = include_folders.iter().map(|folder| project.locate(folder));
        let search = Search {
            project,
            other: None,
            is_one_build: false,
            disk,
            folder: file.parent().map(tidy).unwrap_or_default(),
            command,
            quote_folders: recorded(|command| &command.quote_folders),
            include_folders: given.chain(recorded(|command| &command.include_folders)).collect(),
            system_folders: [recorded(|command| &command.system_folders), recorded(|command| &command.after_folders)],
            probed: OnceLock::new(),
            answers: Arc::default(),
        };
        let build = command.map(|command| (&command.compiler, &command.dialect_flags, &command.forced_includes));
        let folders = (&search.folder, &search.quote_folders, &search.include_folders, &search.system_folders);
        Search { answers: project.answers.get(format!("{folders:?} {build:?}"), Arc::default), ..search }
    }

    /// Takes a header that this side lacks from the same place on the other. Git's difftool hands over a file alone.
    pub fn or_from(self, other: &'a Project<'a>) -> Self {
        Search { other: Some(other), ..self }
    }

    fn probed(&self) -> Option<&Probed> {
        let ask = || match self.command {
            Some(command) => host::probe(Some(&command.compiler), &command.dialect_flags),
            None => host::probe(None, &[]),
        };
        self.probed.get_or_init(ask).as_deref()
    }

    /// Lazy, so that a file which needs only the project's headers starts no compiler.
    fn system(&self, is_cross: bool) -> impl Iterator<Item = Location> {
        let own = (!is_cross)
            .then_some(())
            .into_iter()
            .filter_map(|()| self.probed())
            .flat_map(|probed| &probed.system_folders);
        let [before, after] = self.system_folders.each_ref().map(|folders| folders.iter().cloned());
        before.chain(own.cloned().map(Location::Disk)).chain(after)
    }

    fn open(&self, project: &Project, folder: Location, name: &Path, is_system: bool) -> Option<Header> {
        let place = project.join(&folder, name);
        let header = match &place {
            // A change in the tree must show, even where the build calls the folder a system's.
            Location::Tree(path) => {
                Header::new(project.name(path), project.tree.has(path).then(|| project.tree.read(path).ok())??)
            }
            Location::Disk(path) if is_system || path.starts_with("/usr/include") => {
                Header::system(path.display().to_string(), self.disk.read(path)?)
            }
            Location::Disk(path) => Header::new(path.display().to_string(), self.disk.read(path)?),
        };
        self.answers.add_place(&header.path, [place, folder]);
        Some(header)
    }

    fn first(&self, project: &Project, folders: impl IntoIterator<Item = Location>, name: &Path) -> Option<Header> {
        folders.into_iter().find_map(|folder| self.open(project, folder, name, false))
    }

    /// The folders on the way up from the includer and from the file, and the `include` in each. A name in angle
    /// brackets is not looked for beside the sources, where a replacement for a system's header may lie.
    fn ancestors(&self, near: &Path, is_quoted: bool) -> Vec<Location> {
        let mut folders = Vec::new();
        for folder in near.ancestors().chain(self.folder.ancestors()) {
            let plain = (is_quoted || folder.as_os_str().is_empty()).then(|| folder.to_owned());
            for each in plain.into_iter().chain([folder.join("include")]).map(Location::Tree) {
                folders.extend((!folders.contains(&each)).then_some(each));
            }
        }
        folders
    }

    /// The file of that name whose path has most in common with the includer's, and then is shortest.
    fn nearest(&self, project: &Project, near: &Path, name: &Path) -> Option<Header> {
        let name: PathBuf = tidy(name).components().skip_while(|part| part.as_os_str() == "..").collect();
        let shared = |file: &Path, folder: &Path| file.iter().zip(folder).take_while(|(a, b)| a == b).count();
        let candidates = (project.reach == Reach::WholeTree).then(|| project.files_named(&name))?;
        let best = candidates.min_by_key(|file| {
            let kinship = (shared(file, near), shared(file, &self.folder), is_for_this_processor(file));
            (Reverse(kinship), file.iter().count())
        })?;
        self.open(project, Location::Tree(best.ancestors().nth(name.iter().count())?.into()), &name, false)
    }

    /// For `<x/y.h>` where the root has `include/x` or `include/x-generic`. A kernel or a C library then means its
    /// own header, though the system has one of that name too. `Some(None)` is one that its build would generate.
    fn in_own_family(&self, near: &Path, name: &Path) -> Option<Option<Header>> {
        let (project, mut parts) = (self.project, name.iter());
        let (family, rest) = (parts.next()?.to_str()?, parts.as_path());
        let has = |folder: &str| project.tree.has_folder(&Path::new("include").join(folder));
        let in_include = |name: &Path| {
            let found = project.files_named(name).find(|file| file.starts_with("include"))?;
            self.open(project, Location::Tree(found.ancestors().nth(name.iter().count())?.into()), name, false)
        };
        let generic = format!("{family}-generic");
        if project.reach != Reach::WholeTree || rest.as_os_str().is_empty() {
            return None;
        } else if !has(&generic) {
            return has(family).then(|| in_include(name))?.map(Some);
        }
        // Each processor has a folder of its own, and the generic one stands in for what that lacks.
        let top: PathBuf = self.folder.iter().take(2).collect();
        let is_meant = |file: &Path| {
            top.iter().count() == 2 && file.starts_with(&top)
                || is_for_this_processor(&file.iter().take(2).collect::<PathBuf>())
        };
        let own = project.files_named(name).filter(|file| is_meant(file));
        let own = own.min_by_key(|file| (!file.starts_with(&top), !file.starts_with(near), file.iter().count()));
        let open = |file: &Path| {
            self.open(project, Location::Tree(file.ancestors().nth(name.iter().count())?.into()), name, false)
        };
        Some(own.and_then(open).or_else(|| in_include(&Path::new(&generic).join(rest))))
    }

    fn find(&self, include: Include) -> Option<Header> {
        let mut forced = self.command.iter().flat_map(|command| &command.forced_includes);
        let name = forced.find(|path| in_directive(path) == include.name).map_or(Path::new(include.name), |path| path);
        let from = self.answers.place(include.from);
        if include.is_next {
            return self.next(name, from.as_ref(), include.is_cross);
        }
        let parent = |path: &Path| path.parent().map(PathBuf::from).unwrap_or_default();
        let (beside, near) = match from {
            Some([Location::Tree(path), _]) => (Location::Tree(parent(&path)), parent(&path)),
            Some([Location::Disk(path), _]) => (Location::Disk(parent(&path)), self.folder.clone()),
            None => (Location::Tree(self.folder.clone()), self.folder.clone()),
        };
        let named = |project| {
            let quoted = [&beside].into_iter().chain(&self.quote_folders).filter(|_| include.is_quoted);
            self.first(project, quoted.chain(&self.include_folders).cloned(), name)
        };
        let in_system = || self.system(include.is_cross).find_map(|folder| self.open(self.project, folder, name, true));
        if include.is_from_system {
            return named(self.project).or_else(in_system);
        }
        let guessed = |project| {
            self.first(project, self.ancestors(&near, true), name).or_else(|| self.nearest(project, &near, name))
        };
        let own = named(self.project).or_else(|| match (self.command, include.is_quoted) {
            (Some(_), _) => in_system().or_else(|| guessed(self.project)),
            (None, true) => guessed(self.project).or_else(in_system),
            (None, false) => self.first(self.project, self.ancestors(&near, false), name).or_else(|| {
                self.in_own_family(&near, name).unwrap_or_else(|| in_system().or_else(|| guessed(self.project)))
            }),
        });
        own.or_else(|| named(self.other?).or_else(|| guessed(self.other?)))
    }

    fn next(&self, name: &Path, from: Option<&[Location; 2]>, is_cross: bool) -> Option<Header> {
        let given = self.quote_folders.iter().chain(&self.include_folders).map(|folder| (folder.clone(), false));
        let all: Vec<_> = given.chain(self.system(is_cross).map(|folder| (folder, true))).collect();
        let passed = from.and_then(|[_, folder]| all.iter().position(|each| each.0 == *folder)).map_or(0, |at| at + 1);
        let mut rest = all
            .into_iter()
            .skip(passed)
            .filter(|each| from.is_none_or(|[own, _]| *own != self.project.join(&each.0, name)));
        rest.find_map(|(folder, is_system)| self.open(self.project, folder, name, is_system))
    }
}

/// Whether a folder on a path is named after the host's processor.
fn is_for_this_processor(file: &Path) -> bool {
    let names = match std::env::consts::ARCH {
        "x86_64" => ["x86_64", "x86", "amd64"],
        "aarch64" => ["aarch64", "arm64", "arm64"],
        other => [other; 3],
    };
    file.iter().any(|folder| names.iter().any(|name| folder == *name))
}

/// A path may hold what no `#include` can.
fn in_directive(path: &Path) -> String {
    path.to_string_lossy().replace(['"', '\\', '\n', '\r'], "\u{fffd}")
}

impl Environment for Search<'_> {
    fn include(&self, include: Include) -> Option<Header> {
        self.answers.header(include, || self.find(include))
    }

    fn predefined(&self) -> Option<Arc<str>> {
        Some(self.probed()?.predefined.as_str().into())
    }

    fn target(&self) -> Option<String> {
        Some(self.command.or(host::chosen_command())?.triple())
    }

    fn target_flags(&self) -> Vec<String> {
        self.command.or(host::chosen_command()).map(CompileCommand::target_flags).unwrap_or_default()
    }

    fn prelude(&self) -> String {
        let Some(command) = self.command else { return String::new() };
        let macros = command.macros.iter().map(|each| match each {
            Macro::Define(text) => {
                let (name, value) = text.split_once('=').unwrap_or((text, "1"));
                format!("#define {name} {}\n", value.lines().next().unwrap_or_default())
            }
            Macro::Undefine(name) => format!("#undef {name}\n"),
        });
        macros
            .chain(command.forced_includes.iter().map(|path| format!("#include \"{}\"\n", in_directive(path))))
            .collect()
    }

    fn is_complete(&self) -> bool {
        self.is_one_build || self.command.is_some()
    }

    fn varies(&self, name: &str) -> bool {
        // The compiler is not asked which features it has.
        let is_feature_test = name.starts_with("__has_") || name.starts_with("__is_");
        self.command.filter(|_| !name.starts_with("__has_include")).is_some_and(|command| {
            is_feature_test
                || command.varying_macros.iter().any(|each| each == name)
                || self.probed().is_some_and(|probed| probed.may_be_wrong_about(name, command.dropped_flags()))
        })
    }
}
