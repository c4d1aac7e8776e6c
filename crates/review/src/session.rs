//! What the files of one run share: the two projects, their builds and what has been read.

use crate::branches::{ChangedBranch, changed_branches};
use crate::index::Index;
use crate::ledger::{Findings, Ledger};
use crate::line::{Line, Listener};
use crate::pair::{Pair, Verdicts};
use crate::request::Request;
use katdiff_c::subjects::Touch;
use katdiff_c::{Comparison, Source};
use katdiff_compare::agenda::Scope;
use katdiff_ir::Origin;
use katdiff_project::database::{CompileCommand, Database, Macro};
use katdiff_project::files::has_extension;
use katdiff_project::git::Change;
use katdiff_project::headers::{Disk, Project, Search};
use katdiff_project::{Error, Result, parallel};
use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

const SHORT_FILE: usize = 50_000;
const FLAGS_FOR_READING: &str =
    "if a branch that your build skips is the cause, pass -D NAME, -U NAME or -p compile_commands.json";

/// One side's version of a file.
pub struct Input<'a> {
    /// In its tree.
    pub path: &'a Path,
    pub name: String,
    pub text: Arc<str>,
}

/// Each side's command for a file, if a database has one.
pub type Build = [Option<CompileCommand>; 2];

pub struct Session<'a> {
    pub request: &'a Request,
    scope: Scope,
    pub projects: [Project<'a>; 2],
    /// Where each side's compilation database is looked for. A bare repository has no such place.
    build_folders: [Option<&'a Path>; 2],
    databases: [OnceLock<Result<Option<Database>>>; 2],
    disk: Disk,
    verdicts: Verdicts,
}

impl<'a> Session<'a> {
    /// Fails if the database that the user named cannot be read.
    pub fn new(
        request: &'a Request,
        scope: Scope,
        projects: [Project<'a>; 2],
        build_folders: [Option<&'a Path>; 2],
    ) -> Result<Self> {
        let databases = match &request.database {
            Some(path) => [Some(Database::read(path)?), None].map(|database| OnceLock::from(Ok(database))),
            None => Default::default(),
        };
        Ok(Session {
            request,
            scope,
            projects,
            build_folders,
            databases,
            disk: Disk::default(),
            verdicts: Verdicts::default(),
        })
    }

    fn database(&self, side: usize) -> Result<Option<&Database>> {
        let side =
            if self.request.database.is_some() || self.build_folders[0] == self.build_folders[1] { 0 } else { side };
        let find = || {
            self.build_folders[side]
                .filter(|folder| Path::new(".").join(folder).is_dir())
                .map_or(Ok(None), Database::find)
        };
        self.databases[side].get_or_init(find).as_ref().map(Option::as_ref).map_err(Error::clone)
    }

    /// There is at least one. A side that has no command takes the other's, so that both are read in the same
    /// configurations.
    pub fn builds(&self, inputs: &[Input; 2]) -> Result<Vec<Build>> {
        let own = |side: usize| match self.database(side)? {
            Some(database) => database.builds_of(&self.projects[side].checked_out(inputs[side].path)),
            None => Ok(Vec::new()),
        };
        let all = [own(0)?, own(1)?];
        let build = |at: usize| [0, 1].map(|side| all[side].get(at).or(all[1 - side].get(at)).cloned());
        Ok((0..all[0].len().max(all[1].len()).max(1)).map(build).collect())
    }

    /// A side that lacks the file has an empty one.
    pub fn inputs<'c>(&self, change: &'c Change) -> Result<[Input<'c>; 2]> {
        let paths = [&change.old, &change.new];
        let input = |side: usize| -> Result<Input<'c>> {
            let path = paths[side].as_deref().or(paths[1 - side].as_deref()).unwrap_or(Path::new(""));
            let text = paths[side].as_ref().map_or(Ok("".into()), |path| self.projects[side].tree.read(path))?;
            Ok(Input { path, name: self.projects[side].name(path), text })
        };
        Ok([input(0)?, input(1)?])
    }

    /// The texts of the headers whose names are used outside the tree. A folder stands for all that are in it.
    pub fn api(&self) -> Result<Vec<Arc<str>>> {
        let (tree, mut texts) = (self.projects[0].tree, Vec::new());
        for path in &self.request.api {
            let is_under = |file: &&PathBuf| {
                file.starts_with(path.strip_prefix(".").unwrap_or(path)) && has_extension(file, &["h"])
            };
            let files = if tree.has(path) { vec![path] } else { tree.files().iter().filter(is_under).collect() };
            if files.is_empty() {
                return Err(Error::Usage(format!("--api {}: the old side has no such header", path.display())));
            }
            files.into_iter().try_for_each(|file| tree.read(file).map(|text| texts.push(text)))?;
        }
        Ok(texts)
    }

    /// The headers that flags name for a file of the right side: with `-include`, or as the value of a macro.
    pub fn forced_includes(&self, path: &Path) -> Vec<PathBuf> {
        let commands = || self.database(1).ok()??.commands_for(&self.projects[1].checked_out(path)).ok();
        let commands = commands().unwrap_or_default();
        let recorded = commands.iter().flat_map(|command| &command.macros).map(Macro::text);
        let macros = recorded.chain(self.request.settings.defines.iter().map(String::as_str));
        let values = macros.filter_map(|text| Some(text.split_once('=')?.1.trim_matches(['"', '<', '>']).into()));
        values.chain(commands.iter().flat_map(|command| command.forced_includes.clone())).collect()
    }

    pub fn changed_branches(&self, sources: &[Source; 2], inputs: &[Input; 2]) -> Vec<ChangedBranch> {
        let roots = self.projects.each_ref().map(|project| project.name(Path::new("")));
        let (units, texts) =
            (sources.each_ref().map(|source| &source.unit), inputs.each_ref().map(|input| &*input.text));
        changed_branches(units, texts, roots.each_ref().map(String::as_str))
    }

    /// The names that mean something else on the two sides, unless more than names changed.
    pub fn changed_names(&self, inputs: &[Input; 2]) -> Option<HashSet<String>> {
        let [left, right] = inputs.each_ref().map(|input| {
            let directives = input.text.lines().filter_map(|line| Some(line.trim_start().strip_prefix('#')?.trim()));
            directives.filter(|line| ["include", "undef", "pragma"].iter().any(|start| line.starts_with(start)))
        });
        let sources = left.eq(right).then(|| self.read(inputs, 1).ok())??;
        let comparison = Comparison::new(sources.each_ref(), &self.request.settings);
        // Read alone, the header is the file whose macros may steer what it includes.
        let is_by_names =
            comparison.unexplained().iter().all(|each| each.is_include && each.touch == Touch::OtherContext);
        is_by_names.then(|| comparison.changed_names().into_iter().collect())
    }

    /// In the file's first build.
    pub fn read(&self, inputs: &[Input; 2], jobs: usize) -> Result<[Source; 2]> {
        self.read_as(self.request, &self.builds(inputs)?[0], inputs, jobs)
    }

    pub fn read_as(
        &self,
        request: &Request,
        commands: &Build,
        inputs: &[Input; 2],
        jobs: usize,
    ) -> Result<[Source; 2]> {
        let settings = &request.settings;
        let read = |side: usize| {
            let Input { path, name, text } = &inputs[side];
            let search =
                Search::new(&self.projects[side], &self.disk, path, &settings.include_folders, commands[side].as_ref());
            let search =
                if self.scope == Scope::Everything { search.or_from(&self.projects[1 - side]) } else { search };
            Source::in_environment(name, text, settings, &search).map_err(|error| Error::in_file(name, error))
        };
        // For a short file without headers, a thread costs more than it saves.
        let jobs = if inputs[0].text.len() > SHORT_FILE || inputs[0].text.contains("#include") { jobs } else { 1 };
        let mut sources = parallel::map(&[0, 1], jobs, |&side| read(side)).into_iter();
        let mut next = || sources.next().expect("each side has a result");
        Ok([next()?, next()?])
    }

    /// Compares one reading of a file. `jobs` are the threads that this pair may use.
    pub fn compare(
        &self,
        request: &Request,
        build: &Build,
        inputs: &[Input; 2],
        index: Option<(&Index, &str)>,
        jobs: usize,
    ) -> Findings {
        match self.read_as(request, build, inputs, jobs) {
            Ok(sources) => {
                let is_source = request.settings.origins(sources.each_ref()) == [Origin::Source; 2]
                    && !request.settings.reads_as_skeletons(&sources[0], &sources[1]);
                let branches = if is_source { self.changed_branches(&sources, inputs) } else { Vec::new() };
                let (sources, texts) = (Arc::new(sources), inputs.each_ref().map(|input| input.text.clone()));
                let pair = Pair { sources, texts, request, scope: self.scope, verdicts: &self.verdicts, index, jobs };
                Findings { branches, ..pair.findings() }
            }
            Err(error) => {
                let mut line = Line::failed_file(&inputs[usize::from(self.scope == Scope::Changes)].name, error);
                line.notes.extend((self.scope == Scope::Changes).then(|| FLAGS_FOR_READING.into()));
                line.into()
            }
        }
    }

    /// Reports each item's findings in order. `work` also gets the threads that it may use.
    /// A bug in one comparison costs only that item.
    pub fn run<I: Sync>(
        &self,
        items: &[I],
        name: impl Fn(&I) -> String + Sync,
        work: impl Fn(&I, usize) -> Findings + Sync,
        ledger: &mut Ledger,
        listener: &mut dyn Listener,
    ) {
        let inner_jobs = if items.len() <= 1 {
            self.request.jobs
        } else {
            (parallel::threads(self.request.jobs) / items.len()).max(1)
        };
        let guarded = |index: usize| {
            let failed = |_| Line::failed_file(&name(&items[index]), Error::Panicked).into();
            Some(catch_unwind(AssertUnwindSafe(|| work(&items[index], inner_jobs))).unwrap_or_else(failed))
        };
        listener.expect(items.len());
        parallel::in_order(items.len(), self.request.jobs, guarded, |findings| listener.step(ledger.enter(findings)));
    }
}
