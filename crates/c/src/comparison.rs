//! Compares the functions and objects of two versions of a file.

use crate::callees::{Definition, Proof, Unlike};
use crate::settings::Settings;
use crate::skeletons::compare_skeletons;
use crate::source::{FunctionRef, Source};
use katdiff_c_syntax::changes::Changes;
use katdiff_core::{Error, Options, Outcome, Traces, Verdict};

/// Two files, and what has changed between them.
pub struct Comparison<'a> {
    pub(crate) sources: [&'a Source; 2],
    pub(crate) settings: &'a Settings,
    pub(crate) changes: Changes,
    unlike: Unlike,
}

impl<'a> Comparison<'a> {
    /// Finds what has changed. For many functions of two files, this is cheaper than [`check`] for each.
    pub fn new(sources: [&'a Source; 2], settings: &'a Settings) -> Self {
        Comparison {
            sources,
            settings,
            unlike: Unlike::default(),
            changes: Changes::between(sources.map(|source| &source.unit)),
        }
    }

    /// Decides whether a function of the left file and one of the right do the same.
    ///
    /// # Errors
    ///
    /// One of them is not C.
    pub fn functions(&self, functions: [FunctionRef<'a>; 2], options: &Options) -> Result<Outcome, Error> {
        if self.settings.reads_as_skeletons(self.sources[0], self.sources[1]) {
            return compare_skeletons(functions, self.settings, options);
        }
        let outcome = |unlike: &Unlike, options: &Options| {
            Proof::new(self.sources, self.settings, &self.changes, unlike, options)
                .outcome(Definition::Functions(functions))
        };
        if options.traces != Traces::Finite || self.settings.literal {
            return outcome(&self.unlike, options);
        }
        let mut all_runs = options.clone();
        all_runs.traces = Traces::Infinite;
        let strict = outcome(&Unlike::default(), &all_runs)?;
        let is_enough = !strict.verdict.is_equivalent() && outcome(&self.unlike, options)?.verdict.is_equivalent();
        Ok(if is_enough { Verdict::EQUIVALENT_WHEN_RETURNING.into() } else { strict })
    }

    /// Decides whether the object of this name at file scope starts with the same bytes on both sides.
    ///
    /// # Errors
    ///
    /// One side does not define it.
    pub fn object(&self, name: &str, options: &Options) -> Result<Outcome, Error> {
        Proof::new(self.sources, self.settings, &self.changes, &self.unlike, options)
            .outcome(Definition::Objects([name; 2]))
    }
}

/// Decides whether two functions do the same.
///
/// # Errors
///
/// One of them is not C.
pub fn check(left: FunctionRef, right: FunctionRef, settings: &Settings, options: &Options) -> Result<Outcome, Error> {
    if settings.reads_as_skeletons(left.source, right.source) {
        return compare_skeletons([left, right], settings, options);
    }
    Comparison::new([left.source, right.source], settings).functions([left, right], options)
}
