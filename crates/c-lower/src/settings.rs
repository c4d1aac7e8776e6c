//! How C is read and compared.

/// What the statements and conditions of a function mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Skeletons if either file declares or calls `pact`, `pbool` or `pval`, and else ordinary C.
    #[default]
    Auto,
    /// Only those three calls are seen, and local variables are computed.
    Skeleton,
    /// What can be observed is compared: calls, memory, the result and faults.
    Ordinary,
}

/// How C is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// What statements and conditions mean.
    pub mode: Mode,
    /// Other spellings of `pact`.
    pub actions: Vec<String>,
    /// Other spellings of `pbool`.
    pub tests: Vec<String>,
    /// Other spellings of `pval`.
    pub selectors: Vec<String>,
    /// In ordinary C, functions that have no effects.
    pub pure: Vec<String>,
    /// In ordinary C, functions that do not return.
    pub noreturn: Vec<String>,
    /// In ordinary C, functions and macros whose calls do not count, such as a logger. The effects of their arguments do.
    pub ignored_calls: Vec<String>,
    /// Definitions that are meant to change. Their users are compared as if they had not.
    pub accepted: Vec<String>,
    /// In ordinary C, compares statements as they are spelled, and does not follow values.
    pub literal: bool,
    /// In ordinary C, signed overflow wraps, as under `-fwrapv`. Otherwise a change may not begin to rely on that.
    pub wrapv: bool,
    /// Any types may overlap, as under `-fno-strict-aliasing`.
    #[doc(hidden)]
    pub aliases_freely: bool,
    /// Whether the left and the right side are a decompiler's text, whose types are guesses. Without it, their names decide.
    pub decompiled: Option<[bool; 2]>,
    /// Macros, each as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// Names that are known not to be macros.
    pub undefines: Vec<String>,
    /// Macros whose definitions in the project are passed over.
    #[doc(hidden)]
    pub open_macros: Vec<String>,
    /// Where headers are looked for, by [`Source::with_includes`](crate::Source::with_includes).
    pub include_folders: Vec<std::path::PathBuf>,
    /// The triple of the machine whose types and macros hold, such as `arm-none-eabi`. Without one it is that of the
    /// [`Environment`](crate::Environment), or else the host.
    pub target: Option<String>,
    /// Reads -128 to -1 as the number of a test or action as 128 to 255. A decompiler that has no
    /// prototypes may narrow such an argument to `char`.
    pub byte_arguments: bool,
    /// The read-only memory of the decompiled program, as segments with their addresses.
    pub constants: std::sync::Arc<[(u64, Vec<u8>)]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Primitive {
    Action,
    Test,
    Selector,
}

impl Settings {
    pub(crate) fn primitives(&self) -> impl Iterator<Item = (&str, Primitive)> {
        let kinds = [
            ("pact", &self.actions, Primitive::Action),
            ("pbool", &self.tests, Primitive::Test),
            ("pval", &self.selectors, Primitive::Selector),
        ];
        kinds.into_iter().flat_map(|(usual, others, kind)| {
            [usual].into_iter().chain(others.iter().map(String::as_str)).map(move |name| (name, kind))
        })
    }

    #[doc(hidden)]
    pub fn primitive(&self, name: &str) -> Option<Primitive> {
        self.primitives().find(|&(known, _)| known == name).map(|(_, kind)| kind)
    }

    /// `pact`, `pbool`, `pval` and their other spellings.
    #[doc(hidden)]
    pub fn primitive_names(&self) -> impl Iterator<Item = &str> {
        self.primitives().map(|(name, _)| name)
    }

    /// Whether a name is `pact`, `pbool`, `pval` or another spelling of one.
    pub fn is_primitive(&self, name: &str) -> bool {
        self.primitive(name).is_some()
    }
}
