//! Names that lowering treats in ways of their own. What library functions do is in [`katdiff_ir::library`].

use katdiff_ir::library::{Behaviour, LibraryFunction};

pub(crate) fn is_failed_assertion(name: &str) -> bool {
    LibraryFunction::named(name).is_some_and(|function| function.behaviour == Behaviour::FailsAssertion)
}

pub(super) fn uses_float_environment(name: &str) -> bool {
    let ends = ["round", "env", "except", "exceptflag", "mode"];
    let starts = ["feset", "feget", "fetest", "feclear", "fehold", "feupdate", "feenable"];
    starts.iter().filter_map(|start| name.strip_prefix(start)).any(|rest| ends.contains(&rest))
}

pub(super) fn reads_canary(name: &str) -> bool {
    matches!(name, "__readfsqword" | "__readgsdword")
}
