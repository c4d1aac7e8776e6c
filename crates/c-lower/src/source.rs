//! A C file that has been read, and its functions.

use crate::settings::{Mode, Settings};
use katdiff_c_syntax::target::chooses_machine;
use katdiff_c_syntax::tree::{Expr, Function, Part};
use katdiff_c_syntax::{Environment, Header, Include, Unit};
use katdiff_core::Error;
use rustc_hash::FxHashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// Gives the text of a header, or `None` if there is no such file.
pub type Includer<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// A C file with its headers, read in every configuration that its flags leave open.
pub struct Source {
    #[doc(hidden)]
    pub unit: Unit,
    /// For each name, in the order of the text, its definitions in `Unit::functions`.
    groups: Vec<Vec<usize>>,
    by_name: FxHashMap<String, usize>,
    objects: FxHashMap<String, Vec<usize>>,
    mentions_primitives: bool,
    pub(crate) is_decompiled: OnceLock<bool>,
}

/// A function that a [`Source`] defines, with all the forms that its configurations give it.
#[derive(Clone, Copy)]
pub struct FunctionRef<'a> {
    #[doc(hidden)]
    pub source: &'a Source,
    group: usize,
}

/// Headers beside the file and in the folders of the settings.
struct Folders<'a>(&'a Settings, Includer<'a>);

impl Environment for Folders<'_> {
    fn include(&self, include: Include) -> Option<Header> {
        let beside = include.is_quoted.then(|| Path::new(include.from).with_file_name(include.name));
        let places = beside.into_iter().chain(self.0.include_folders.iter().map(|folder| folder.join(include.name)));
        let plain = |place: &PathBuf| place.components().filter(|part| *part != Component::CurDir).collect::<PathBuf>();
        // A header that wraps the system's one includes it under its own name.
        let mut others = places.filter(|place| plain(place) != plain(&include.from.into()));
        others.find_map(|place| Some(Header::new(place.display().to_string(), self.1(&place)?.into())))
    }
}

/// An environment with the macros of the settings added.
#[doc(hidden)]
pub struct Flagged<'a, E: ?Sized>(pub &'a Settings, pub &'a E);

impl<E: Environment + ?Sized> Environment for Flagged<'_, E> {
    fn include(&self, include: Include) -> Option<Header> {
        self.1.include(include)
    }

    fn predefined(&self) -> Option<Arc<str>> {
        self.1.predefined()
    }

    fn target(&self) -> Option<String> {
        self.0.target.clone().or_else(|| self.1.target())
    }

    fn target_flags(&self) -> Vec<String> {
        let mut flags = self.1.target_flags();
        flags.retain(|flag| self.0.target.is_none() || !chooses_machine(flag));
        flags
    }

    fn prelude(&self) -> String {
        let defines = self.0.defines.iter().map(|each| each.split_once('=').unwrap_or((each, "1")));
        let defines = defines.map(|(name, value)| format!("#define {name} {}\n", value.replace('\n', " ")));
        let own: String = defines.chain(self.0.undefines.iter().map(|name| format!("#undef {name}\n"))).collect();
        // They override a build's macros, but come before the headers that it forces in.
        let build = self.1.prelude();
        let (macros, includes) = build.split_at(build.find("#include").unwrap_or(build.len()));
        [macros, &own, includes].concat()
    }

    fn is_complete(&self) -> bool {
        self.1.is_complete()
    }

    fn varies(&self, name: &str) -> bool {
        self.1.varies(name)
    }

    fn leaves_open(&self, name: &str) -> bool {
        self.0.open_macros.iter().chain(&self.0.ignored_calls).any(|open| open == name) || self.1.leaves_open(name)
    }
}

impl Source {
    /// Reads a file that includes nothing. `path` names it in messages.
    ///
    /// # Errors
    ///
    /// The file cannot be preprocessed. Faults inside a function are reported only when it is compared.
    pub fn new(path: &str, text: &str, settings: &Settings) -> Result<Source, Error> {
        Source::with_includes(path, text, settings, &|_| None)
    }

    /// Like [`Source::new`], with a way to read headers: those in quotes beside the file, and any
    /// in [`Settings::include_folders`].
    pub fn with_includes(path: &str, text: &str, settings: &Settings, includer: Includer) -> Result<Source, Error> {
        Source::in_environment(path, text, settings, &Folders(settings, includer))
    }

    /// Like [`Source::new`], with the headers, the compiler's macros and the flags that an environment gives.
    pub fn in_environment(
        path: &str,
        text: &str,
        settings: &Settings,
        environment: &dyn Environment,
    ) -> Result<Source, Error> {
        Ok(Source::of_unit(Unit::read(path, text, &Flagged(settings, environment))?, settings))
    }

    /// The unit must have been read in a [`Flagged`] environment.
    #[doc(hidden)]
    pub fn of_unit(unit: Unit, settings: &Settings) -> Source {
        let (mut groups, mut by_name, mut objects) =
            (Vec::<Vec<usize>>::new(), FxHashMap::default(), FxHashMap::<_, Vec<_>>::default());
        for (index, function) in unit.functions.iter().enumerate() {
            let known = by_name.get(&function.name).copied();
            // A second definition in the very same configurations is a function of its own, and an error.
            match known
                .filter(|&group: &usize| groups[group].iter().all(|&other| unit.functions[other].when != function.when))
            {
                Some(group) => groups[group].push(index),
                None => {
                    by_name.entry(function.name.clone()).or_insert(groups.len());
                    groups.push(vec![index]);
                }
            }
        }
        unit.objects
            .iter()
            .enumerate()
            .for_each(|(index, object)| objects.entry(object.name.clone()).or_default().push(index));
        let mentions_primitives = settings.primitives().any(|(name, _)| is_primitive(&unit, name));
        Source { unit, groups, by_name, objects, mentions_primitives, is_decompiled: OnceLock::new() }
    }

    /// The path that it was given.
    pub fn path(&self) -> &str {
        &self.unit.files[0].path
    }

    /// The functions that the file itself defines, in order. Those of its headers are left out.
    pub fn functions(&self) -> impl Iterator<Item = FunctionRef<'_>> {
        let all = (0..self.groups.len()).map(|group| FunctionRef { source: self, group });
        all.filter(|function| function.variants().any(|each| self.unit.files.is_own(each.file, each.lines.0)))
    }

    /// The function of this name, which may be one of a header of the project.
    pub fn function(&self, name: &str) -> Option<FunctionRef<'_>> {
        Some(FunctionRef { source: self, group: *self.by_name.get(name)? })
    }

    /// The definitions of an object at file scope.
    #[doc(hidden)]
    pub fn object(&self, name: &str) -> impl Iterator<Item = &Function> + Clone {
        self.objects.get(name).into_iter().flatten().map(|&index| &self.unit.objects[index])
    }

    /// Whether another file's definition may take the place of one that looks ordinary.
    pub(crate) fn has_weak_pragma(&self) -> bool {
        self.unit.items.iter().any(|item| item.text.starts_with("weak "))
    }

    /// The path and text of each of the project's headers that the file read.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &Arc<str>)> {
        let own = self.unit.files.iter().filter(|file| !file.is_system);
        own.filter_map(|file| Some((file.path.as_str(), file.text.as_ref()?)))
    }

    /// The headers that were not found, with their quotes or brackets, if this machine would need them.
    pub fn missing_headers(&self) -> impl Iterator<Item = &str> {
        let needed = self.unit.files.missing.iter().filter(|missing| self.unit.conditions.holds_here(missing.when));
        needed.map(|missing| missing.name.as_str())
    }

    /// Text outside the functions that is not C, and so may hide one.
    pub fn faults(&self) -> &[Error] {
        &self.unit.faults
    }

    /// Whether the file declares or calls `pact`, `pbool`, `pval` or another spelling of them.
    pub fn is_skeleton(&self) -> bool {
        self.mentions_primitives
    }
}

/// A statistics library may have a `pval(double)` of its own, and any program a variable of that name.
fn is_primitive(unit: &Unit, name: &str) -> bool {
    let Some(word) = unit.words.find(name) else { return false };
    let mut users =
        unit.functions.iter().filter(|function| function.globals.iter().any(|global| global.name == name)).peekable();
    if users.peek().is_none() {
        let others = ["double", "float", "struct"].map(|keyword| unit.words.find(keyword));
        let is_object = unit.objects.iter().any(|object| object.name == name)
            || unit.functions.iter().any(|each| each.name == name && each.returns.is_float());
        return !is_object
            && unit.items.iter().any(|item| {
                item.declares == [word] && item.mentions.iter().all(|each| !others.contains(&Some(*each)))
            });
    }
    users.any(|function| {
        function.exprs_in(Part::Stmt(function.body)).any(|id| match function[id] {
            Expr::Call(callee, _) if function.callee(id).is_some_and(|global| global.name == name) => {
                let types = unit
                    .types
                    .signature(function.ty(callee))
                    .into_iter()
                    .flat_map(|each| each.parameters.iter().flatten().chain([&each.returns]));
                types
                    .into_iter()
                    .all(|&ty| !ty.is_float() && unit.types.record(unit.types.target(ty).unwrap_or(ty)).is_none())
            }
            _ => false,
        })
    })
}

impl Settings {
    /// Whether functions of these two files are compared as skeletons.
    pub fn reads_as_skeletons(&self, left: &Source, right: &Source) -> bool {
        self.mode == Mode::Skeleton || self.mode == Mode::Auto && (left.is_skeleton() || right.is_skeleton())
    }
}

impl<'a> FunctionRef<'a> {
    /// One for each head that some configuration gives it.
    #[doc(hidden)]
    pub fn variants(self) -> impl Iterator<Item = &'a Function> + Clone {
        self.source.groups[self.group].iter().map(move |&index| &self.source.unit.functions[index])
    }

    #[doc(hidden)]
    pub fn unit(self) -> &'a Unit {
        &self.source.unit
    }

    /// The variant of this machine, or else the first.
    #[doc(hidden)]
    pub fn usual(self) -> &'a Function {
        let here = self.variants().find(|each| self.source.unit.conditions.holds_here(each.when));
        here.unwrap_or(&self.source.unit.functions[self.source.groups[self.group][0]])
    }

    /// The function's name.
    pub fn name(self) -> &'a str {
        &self.usual().name
    }

    /// The file that holds it: the one that was given, or a header.
    pub fn path(self) -> &'a str {
        &self.source.unit.files[self.usual().file].path
    }

    /// Its first and last line.
    pub fn lines(self) -> (u32, u32) {
        let usual = self.usual();
        let alike = self.variants().filter(|each| each.file == usual.file);
        alike.fold(usual.lines, |all, each| (all.0.min(each.lines.0), all.1.max(each.lines.1)))
    }

    #[doc(hidden)]
    pub fn is_static(self) -> bool {
        self.variants().all(|each| each.traits.is_static)
    }

    /// The same on two sides if the same configurations define it, and 1 if all do.
    #[doc(hidden)]
    pub fn presence(self) -> u64 {
        self.source.unit.conditions.fingerprint_of_parts(self.variants().map(|each| each.when))
    }

    /// Whether its body may take the place of a call: it cannot be overridden, and does not depend on having a frame or on where it stands.
    #[doc(hidden)]
    pub fn can_be_inlined(self) -> bool {
        let needs_frame = |name: &str| {
            name.contains("alloca") && !name.contains("allocat")
                || name.ends_with("_address") && name.starts_with("__builtin")
                || name.contains("setjmp")
                || matches!(name, "__builtin_FUNCTION" | "__builtin_LINE" | "__builtin_FILE")
        };
        self.variants().all(|each| {
            !each.is_variadic
                && (each.traits.is_static || each.traits.unexplained.is_none())
                && !each.globals.iter().any(|global| needs_frame(&global.name))
        })
    }
}
