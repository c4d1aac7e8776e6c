//! Reads the slices of two versions, and again as long as that shows that they lack something.

use crate::files::{FileId, Files};
use crate::inclusions::{ComputedIncludes, Inclusions, Version};
use crate::index::Index;
use crate::name::Name;
use crate::outlines::Outlines;
use crate::slice::{Extent, Slice};
use index_vec::IndexVec;
use katdiff_c_syntax::dialect::Dialect;
use katdiff_c_syntax::lexical::NEVER_DEFINED;
use katdiff_c_syntax::{Limits, Precision, ReadError, Resource, Unit};
use rustc_hash::FxHashSet;
use std::ops::ControlFlow;
use std::time::Instant;

/// A slice that still grows after so many readings is given up for the whole unit.
const MOST_READINGS: usize = 24;

/// Where the whole of a file of this size is wanted, its headers cost less than reading it twice would.
const LARGE_FILE: usize = 1 << 20;

/// Each side's unit, or why it cannot be preprocessed.
pub type Units = [Result<Unit, ReadError>; 2];

/// How two versions are read.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub outlines: &'a Outlines,
    pub extent: Extent<'a>,
    /// Names whose declarations are read although nothing may need them.
    pub names: &'a [&'a str],
    /// Whether each side gets a thread.
    pub is_parallel: bool,
    pub deadline: Option<Instant>,
}

/// What the readings of two versions have found out so far.
#[derive(Default)]
struct Progress {
    computed: [ComputedIncludes; 2],
    precision: Precision,
    readings: usize,
}

/// Why a slice is not the last.
enum Setback {
    /// It has grown, or must be read with less precision.
    ReadAgain,
    /// More headers have turned up.
    ExploreAgain,
    /// Outlines do not describe this unit.
    Unsliceable,
}

fn is_too_tangled(unit: &Result<Unit, ReadError>) -> bool {
    matches!(unit, Err(ReadError { exhausted: Some(Resource::Configurations), .. }))
}

/// Whether the reader has made the file up, as it does for the compiler's macros.
fn is_built_in(path: &str) -> bool {
    path.starts_with('<')
}

fn read_side(Version { path, text, environment, .. }: Version, limits: Limits) -> Result<Unit, ReadError> {
    Unit::read_within(path, text, environment, limits)
}

impl Progress {
    /// Adds what one side's reading shows to be lacking.
    fn learn(&mut self, side: usize, unit: &Result<Unit, ReadError>, slice: &mut Slice) -> ControlFlow<Setback> {
        let unit = match (unit, self.precision) {
            (Ok(unit), _) => unit,
            (_, Precision::Exact) if is_too_tangled(unit) => return self.coarsen(Precision::Summarised),
            (_, Precision::Summarised) if is_too_tangled(unit) && slice.is_independent_of_headers() => {
                return self.coarsen(Precision::WithoutHeaders);
            }
            _ => return ControlFlow::Continue(()),
        };
        let mut has_new_header = false;
        for (from, header) in unit.files.computed.iter().filter(|(_, header)| !is_built_in(&header.path)) {
            let known = self.computed[side].entry(unit.files[*from].path.clone()).or_default();
            if known.iter().all(|each| each.path != header.path) {
                known.push(header.clone());
                has_new_header = true;
            }
        }
        let (size, paths) = (slice.selection.size, &slice.inclusions[side].by_path);
        if has_new_header {
            return ControlFlow::Break(Setback::ExploreAgain);
        } else if !unit.files.iter().all(|file| is_built_in(&file.path) || paths.contains_key(&file.path)) {
            return ControlFlow::Break(Setback::Unsliceable);
        } else if self.precision != Precision::WithoutHeaders {
            slice.add_needs_of(unit);
        }
        if slice.selection.size > size { ControlFlow::Break(Setback::ReadAgain) } else { ControlFlow::Continue(()) }
    }

    fn coarsen(&mut self, precision: Precision) -> ControlFlow<Setback> {
        self.precision = precision;
        ControlFlow::Break(Setback::ReadAgain)
    }
}

impl Reader<'_> {
    /// The units hold the same slice, so they can be compared as if they were whole. A function whose body is left
    /// out is only declared: it is the same on both sides, but for what it calls.
    pub fn read(&self, versions: [Version; 2]) -> Units {
        let mut progress = Progress::default();
        while self.is_worth_slicing(versions) {
            match self.explore(versions, &mut progress) {
                ControlFlow::Continue(units) => return units,
                ControlFlow::Break(Setback::Unsliceable) => break,
                ControlFlow::Break(_) => {}
            }
        }
        self.read_whole(versions)
    }

    pub fn read_whole(&self, versions: [Version; 2]) -> Units {
        let read = |precision| {
            let limits = Limits { deadline: self.deadline, precision, ..Limits::default() };
            self.on_both(|side| read_side(versions[side], limits))
        };
        let exact = Some(read(Precision::Exact)).filter(|units| !units.iter().any(is_too_tangled));
        exact.unwrap_or_else(|| read(Precision::Summarised))
    }

    fn is_worth_slicing(&self, versions: [Version; 2]) -> bool {
        let has_headers = |version: &Version| {
            version.text.len() < LARGE_FILE
                && (version.text.contains("include") || version.environment.prelude().contains("#include"))
        };
        (!self.extent.is_whole_file() || versions.iter().all(has_headers))
            && versions.iter().all(|version| Dialect::of(version.text) == Dialect::C)
            && self.deadline.is_none_or(|deadline| Instant::now() < deadline)
    }

    fn on_both<T: Send>(&self, work: impl Fn(usize) -> T + Sync) -> [T; 2] {
        std::thread::scope(|scope| {
            let spawn = || std::thread::Builder::new().spawn_scoped(scope, || work(1)).ok();
            let (thread, left) = (self.is_parallel.then(spawn).flatten(), work(0));
            let right = thread.map(|thread| thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause)));
            [left, right.unwrap_or_else(|| work(1))]
        })
    }

    /// Finds the headers, and reads their slices.
    fn explore(&self, versions: [Version; 2], progress: &mut Progress) -> ControlFlow<Setback, Units> {
        let mut files = Files::default();
        let inclusions = [0, 1]
            .map(|side| Inclusions::explore(side, versions[side], &progress.computed[side], &mut files, self.outlines));
        let index = Index::new(&files);
        // Outlines pass over the branches that need one of these.
        if NEVER_DEFINED.iter().any(|name| index.is_replaced(Name::of(name))) {
            return ControlFlow::Break(Setback::Unsliceable);
        }
        let mut slice = Slice::new(&index, &inclusions, self.extent, self.names);
        while progress.readings < MOST_READINGS {
            progress.readings += 1;
            match self.read_slice(versions, &index, &mut slice, progress) {
                ControlFlow::Break(Setback::ReadAgain) => {}
                other => return other,
            }
        }
        ControlFlow::Break(Setback::Unsliceable)
    }

    fn read_slice(
        &self,
        versions: [Version; 2],
        index: &Index,
        slice: &mut Slice,
        progress: &mut Progress,
    ) -> ControlFlow<Setback, Units> {
        let (inclusions, precision, size) = (slice.inclusions, progress.precision, slice.selection.size);
        let texts: IndexVec<FileId, _> = index.files.all.indices().map(|file| slice.selection.excerpt(file)).collect();
        let macros = if precision == Precision::WithoutHeaders { index.macro_names() } else { FxHashSet::default() };
        let is_macro = |name: &str| macros.contains(&Name::of(name));
        let read = |side: usize| {
            // A file that the slice does not know is left empty, until the next reading has it.
            let excerpt = |path: &str| match inclusions[side].by_path.get(path) {
                Some(&file) => texts[file].clone(),
                None => (!is_built_in(path)).then(|| "".into()),
            };
            let limits =
                Limits { excerpts: Some(&excerpt), is_macro: Some(&is_macro), deadline: self.deadline, precision };
            read_side(versions[side], limits)
        };
        // What one side lacks, the other nearly always lacks too, so it is only read if that costs no time.
        let [old, new] = if self.is_parallel { self.on_both(read).map(Some) } else { [None, None] };
        let new = new.unwrap_or_else(|| read(1));
        progress.learn(1, &new, slice)?;
        let old = old.unwrap_or_else(|| read(0));
        progress.learn(0, &old, slice)?;
        if let (Ok(old), Ok(new)) = (&old, &new) {
            slice.add_changes_between([old, new]);
        }
        if precision == Precision::WithoutHeaders && !slice.is_independent_of_headers() {
            progress.coarsen(Precision::Summarised)?;
        } else if slice.selection.size > size {
            return ControlFlow::Break(Setback::ReadAgain);
        }
        let unread: FxHashSet<String> = slice.unread_functions().map(String::from).collect();
        ControlFlow::Continue([old, new].map(|unit| {
            unit.map(|unit| Unit { unread: unread.clone(), used_unread: slice.used_unread(&unit), ..unit })
        }))
    }
}
