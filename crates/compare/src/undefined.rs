//! Asks of two sides that do the same, if all arithmetic wraps and any types may overlap, whether the new one relies on
//! that where the old one did not.

use crate::linking::Linked;
use katdiff_c_lower::Settings;
use katdiff_c_syntax::Promise;
use katdiff_core::{Budget, Reason, Witness};
use katdiff_ir::code::Code;
use katdiff_ir::undefined::Hazards;
use katdiff_prover::find_undefined;

pub(crate) enum Reliance {
    NotFound,
    /// Only a value on the way to a result may overflow, or one that is not used.
    Harmless,
    Shown(Witness),
}

/// The sides are linked, and not yet tidy.
pub(crate) fn reliance(sides: &[Linked; 2], settings: &Settings, budget: &Budget) -> Result<Reliance, Reason> {
    let mut promises = sides[1].bodies.iter().flat_map(|body| body.0.module.source.unit.promises.values().flatten());
    let may_alias = promises.any(|promise| matches!(promise, Promise::Protection(name) if name == "may_alias"));
    let old = Hazards {
        overflow: !settings.wrapv,
        aliasing: !settings.aliases_freely && !may_alias,
        overlap: true,
        is_eager: true,
        is_pedantic: true,
    };
    // A `memcpy` may also stand for assignments, whose operands could not overlap in part either.
    let overlap = sides[0].references.keys().any(|name| name.ends_with("memmove"));
    let explicit = |side: usize, hazards: Hazards| -> Code {
        let mut code = sides[side].code.clone();
        code.tidy_with_hazards(hazards);
        code
    };
    let before = explicit(0, old);
    let search = |is_eager| {
        find_undefined([&before, &explicit(1, Hazards { overlap, is_eager, is_pedantic: false, ..old })], budget)
    };
    // Where both sides check each operation, their checks mostly cancel, so this is the cheaper search.
    if search(true)?.is_none() {
        return Ok(Reliance::NotFound);
    }
    Ok(search(false)?.map_or(Reliance::Harmless, Reliance::Shown))
}
