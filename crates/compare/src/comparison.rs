//! Compares the functions and objects of two versions of a file.

use crate::matching::Matching;
use crate::proof::{Failures, Proof};
use crate::skeletons::compare_skeletons;
use crate::tree::{Tree, Versions};
use katdiff_c_lower::{FunctionRef, Settings, Source, Symbol};
use katdiff_core::{Error, Options, Outcome, Side, Traces, Verdict};

/// Two files, and what has changed between them.
pub struct Comparison<'a> {
    pub(crate) matching: Matching<'a>,
    pub(crate) failures: Failures,
}

impl<'a> Comparison<'a> {
    /// Finds what has changed. For many functions of two files, this is cheaper than [`check`] for each.
    pub fn new(sources: [&'a Source; 2], settings: &'a Settings) -> Self {
        Comparison { matching: Matching::new(Versions { key: "", sources }, settings), failures: Failures::default() }
    }

    /// Takes the two for the versions of the file with this key in a whole program.
    #[doc(hidden)]
    pub fn in_tree(mut self, tree: &'a dyn Tree, key: &'a str) -> Self {
        (self.matching.tree, self.matching.root.key) = (Some(tree), key);
        self
    }

    /// Decides whether a function of the left file and one of the right do the same.
    ///
    /// # Errors
    ///
    /// One of them is not C.
    pub fn functions(&self, functions: [FunctionRef<'a>; 2], options: &Options) -> Result<Outcome, Error> {
        self.symbols(
            [0, 1].map(|side| self.matching.module(side, self.matching.root).function(functions[side])),
            options,
        )
    }

    /// Decides whether the object of this name at file scope starts with the same bytes on both sides.
    ///
    /// # Errors
    ///
    /// One side does not define it.
    pub fn object(&self, name: &str, options: &Options) -> Result<Outcome, Error> {
        let [left, right] = Side::BOTH.map(|side| {
            let found = self.matching.module(side.index(), self.matching.root).object(name);
            found.ok_or_else(|| Error::new(0, format!("`{name}` is not defined")).on(side))
        });
        self.symbols([left?, right?], options)
    }

    /// Decides whether two definitions do the same, in whichever files they stand.
    pub(crate) fn symbols(&self, symbols: [Symbol<'a>; 2], options: &Options) -> Result<Outcome, Error> {
        let (settings, functions) = (self.matching.settings, symbols[0].function.zip(symbols[1].function));
        if let Some((left, right)) = functions
            && settings.reads_as_skeletons(left.source, right.source)
        {
            return compare_skeletons([left, right], settings, options);
        }
        let outcome =
            |failures: &Failures, options: &Options| Proof::new(&self.matching, failures, options).outcome(symbols);
        if options.traces != Traces::Finite || settings.literal || functions.is_none() {
            return outcome(&self.failures, options);
        }
        let mut all_runs = options.clone();
        all_runs.traces = Traces::Infinite;
        let strict = outcome(&Failures::default(), &all_runs)?;
        let is_enough = !strict.verdict.is_equivalent() && outcome(&self.failures, options)?.verdict.is_equivalent();
        Ok(if is_enough { Verdict::EQUIVALENT_WHEN_RETURNING.into() } else { strict })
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
