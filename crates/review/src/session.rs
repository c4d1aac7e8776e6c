//! What the files of one run share: the two projects, their builds and what has been read.

use crate::branches::{ChangedBranch, changed_branches};
use crate::index::Index;
use crate::ledger::{Findings, Ledger, Stream};
use crate::line::{Finding, Line, Listener};
use crate::outline::included_names;
use crate::pair::{Pair, Verdicts};
use crate::request::Request;
use katdiff_c_lower::{Flagged, Source};
use katdiff_c_slice::{Extent, Outlines, Reader, Units, Version};
use katdiff_c_syntax::ReadError;
use katdiff_compare::agenda::Scope;
use katdiff_core::Budget;
use katdiff_ir::Origin;
use katdiff_project::database::{CompileCommand, Database, Macro};
use katdiff_project::files::has_extension;
use katdiff_project::git::Change;
use katdiff_project::headers::{Disk, Project, Search};
use katdiff_project::{Error, Result, parallel};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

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

/// What the work on one item of a run may use.
#[derive(Clone, Copy)]
pub struct Turn<'a, 's> {
    pub jobs: usize,
    pub stream: Option<&'a Stream<'s>>,
}

pub struct Session<'a> {
    pub request: &'a Request,
    scope: Scope,
    pub projects: [Project<'a>; 2],
    /// Where each side's compilation database is looked for. A bare repository has no such place.
    build_folders: [Option<&'a Path>; 2],
    databases: [OnceLock<Result<Option<Database>>>; 2],
    disk: Disk,
    pub outlines: &'a Outlines,
    verdicts: Verdicts,
}

/// What a command says about the language, besides its macros and folders.
fn dialect(command: &CompileCommand) -> (&str, &[String]) {
    (&command.compiler, &command.dialect_flags)
}

impl<'a> Session<'a> {
    /// Fails if the database that the user named cannot be read.
    pub fn new(
        request: &'a Request,
        scope: Scope,
        projects: [Project<'a>; 2],
        build_folders: [Option<&'a Path>; 2],
        outlines: &'a Outlines,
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
            outlines,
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

    /// The texts of the headers whose names are used outside the tree. A folder stands for all that are in it, and a
    /// header also for those that it may include.
    pub fn api(&self) -> Result<Vec<Arc<str>>> {
        let (tree, mut texts, mut headers) = (self.projects[0].tree, Vec::new(), Vec::new());
        for path in &self.request.api {
            let is_under = |file: &&PathBuf| {
                file.starts_with(path.strip_prefix(".").unwrap_or(path)) && has_extension(file, &["h"])
            };
            let files = if tree.has(path) { vec![path] } else { tree.files().iter().filter(is_under).collect() };
            if files.is_empty() {
                return Err(Error::Usage(format!("--api {}: the old side has no such header", path.display())));
            }
            headers.extend(files);
        }
        while let Some(&header) = headers.get(texts.len()) {
            let text = tree.read(header)?;
            for name in included_names(&text) {
                let name = name.trim_start_matches(['.', '/']);
                let included = tree.files().iter().filter(|file| file.ends_with(name) && !headers.contains(file));
                headers.extend(Vec::from_iter(included));
            }
            texts.push(text);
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

    fn read(&self, request: &Request, commands: &Build, inputs: &[Input; 2], extent: Extent, jobs: usize) -> Units {
        let settings = &request.settings;
        let searches = [0, 1].map(|side| {
            let (project, folders) = (&self.projects[side], &settings.include_folders);
            let search = Search::new(project, &self.disk, inputs[side].path, folders, commands[side].as_ref());
            if self.scope == Scope::Everything { search.or_from(&self.projects[1 - side]) } else { search }
        });
        let environments = searches.each_ref().map(|search| Flagged(settings, search));
        let roots = self.projects.each_ref().map(|project| project.name(Path::new("")));
        let versions = [0, 1].map(|side| {
            let Input { name, text, .. } = &inputs[side];
            Version { path: name, text, environment: &environments[side], root: &roots[side] }
        });
        // For a short file without headers, a thread costs more than it saves.
        let is_long = inputs[0].text.len() > SHORT_FILE || inputs[0].text.contains("#include");
        let primitives: Vec<&str> = settings.primitive_names().collect();
        let reader = Reader {
            outlines: self.outlines,
            extent,
            names: &primitives,
            is_parallel: is_long && parallel::threads(jobs) > 1,
            deadline: Budget::new(&self.request.options).deadline(),
        };
        // A driver must define all that the file refers to, and other flags may change anything.
        let needs_all =
            self.request.keeps_sources || commands[0].as_ref().map(dialect) != commands[1].as_ref().map(dialect);
        if needs_all { reader.read_whole(versions) } else { reader.read(versions) }
    }

    /// The two versions of a file, for a comparison in another file.
    pub fn other_file(&self, change: &Change, extent: Extent) -> Option<[Source; 2]> {
        let inputs = self.inputs(change).ok()?;
        self.sources(self.request, self.builds(&inputs).ok()?.first()?, &inputs, extent, 1)
    }

    /// The two versions of a file, unless one cannot be preprocessed.
    pub fn sources(
        &self,
        request: &Request,
        build: &Build,
        inputs: &[Input; 2],
        extent: Extent,
        jobs: usize,
    ) -> Option<[Source; 2]> {
        let [left, right] = self.read(request, build, inputs, extent, jobs);
        Some([left.ok()?, right.ok()?].map(|unit| Source::of_unit(unit, &request.settings)))
    }

    /// The line for a file that cannot be preprocessed.
    fn unread(&self, file: &str, fault: ReadError) -> Findings {
        let (cause, is_over_budget) = (fault.cause.clone(), fault.exhausted.is_some());
        let error = Error::in_file(file, fault.into());
        let finding = if is_over_budget { Finding::Unknown(error.to_string()) } else { Finding::Failed(error) };
        let mut line = Line { shared_cause: Some(cause), ..Line::new(file, file, finding) };
        line.notes.extend((self.scope == Scope::Changes && !is_over_budget).then(|| FLAGS_FOR_READING.into()));
        line.into()
    }

    /// Compares one reading of a file.
    pub fn compare(
        &self,
        request: &Request,
        build: &Build,
        inputs: &[Input; 2],
        index: Option<(&Index, &str)>,
        Turn { jobs, stream }: Turn,
    ) -> Findings {
        let extent = match self.scope {
            _ if !self.request.functions.is_empty() => Extent::Functions(&self.request.functions),
            Scope::Everything => Extent::File,
            Scope::Changes => Extent::Change { elsewhere: index.map_or(&[], |index| index.0.redefined_names()) },
        };
        let name = |side: usize| &inputs[side].name;
        let sources = match self.read(request, build, inputs, extent, jobs) {
            [Ok(left), Ok(right)] => [left, right].map(|unit| Source::of_unit(unit, &request.settings)),
            [Err(fault), _] => return self.unread(name(0), fault),
            [_, Err(fault)] => return self.unread(name(1), fault),
        };
        let is_source = request.settings.origins(sources.each_ref()) == [Origin::Source; 2]
            && !request.settings.reads_as_skeletons(&sources[0], &sources[1]);
        let branches = if is_source { self.changed_branches(&sources, inputs) } else { Vec::new() };
        // A branch that was skipped leads to another reading, which may take a verdict back.
        let stream = stream.filter(|_| branches.iter().all(|branch| branch.is_taken));
        let (sources, texts) = (Arc::new(sources), inputs.each_ref().map(|input| input.text.clone()));
        let pair = Pair { sources, texts, request, scope: self.scope, verdicts: &self.verdicts, index, jobs };
        Findings { branches, ..pair.findings(stream) }
    }

    /// Reports each item's findings in order.
    /// A bug in one comparison costs only that item.
    pub fn run<I: Sync>(
        &self,
        items: &[I],
        name: impl Fn(&I) -> String + Sync,
        work: impl Fn(&I, Turn) -> Findings + Sync,
        ledger: &mut Ledger,
        listener: &mut dyn Listener,
    ) {
        self.run_until(usize::MAX, items, name, work, ledger, listener);
    }

    /// Likewise, until so many lines of the run are `different`. Returns the items that were left out.
    pub fn run_until<'i, I: Sync>(
        &self,
        differences: usize,
        items: &'i [I],
        name: impl Fn(&I) -> String + Sync,
        work: impl Fn(&I, Turn) -> Findings + Sync,
        ledger: &mut Ledger,
        listener: &mut dyn Listener,
    ) -> &'i [I] {
        let (has_enough, mut reported) = (AtomicBool::new(false), 0);
        let inner_jobs = if items.len() <= 1 {
            self.request.jobs
        } else {
            (parallel::threads(self.request.jobs) / items.len()).max(1)
        };
        let stream = Stream(Mutex::new((ledger, listener)));
        let turn = Turn { jobs: inner_jobs, stream: (items.len() == 1).then_some(&stream) };
        let guarded = |index: usize| {
            let failed = |_| Line::failed_file(&name(&items[index]), Error::Panicked).into();
            let findings = || catch_unwind(AssertUnwindSafe(|| work(&items[index], turn))).unwrap_or_else(failed);
            (!has_enough.load(Ordering::Relaxed)).then(findings)
        };
        stream.expect(items.len());
        parallel::in_order(items.len(), self.request.jobs, guarded, |findings| {
            // What other threads have finished meanwhile is dropped, so that the report does not depend on them.
            if !has_enough.load(Ordering::Relaxed) {
                has_enough.store(stream.step(findings) >= differences, Ordering::Relaxed);
                reported += 1;
            }
        });
        &items[reported..]
    }
}
