//! Compares two skeletons.

use crate::expand::expand;
use crate::interpret::CodeInterpreter;
use crate::vocabulary::Vocabulary;
use katdiff_core::graph::check_graphs;
use katdiff_core::{Budget, Error, Options, Outcome, Side, Verdict};
use katdiff_ir::code::Code;
use std::borrow::Borrow;
use std::cell::OnceCell;
use std::time::Instant;

/// `lower` gives a side's instructions. They take more memory than the search, so they are dropped once they are
/// expanded, and asked for again if there is a witness to replay.
pub fn compare<C: Borrow<Code>>(
    lower: impl Fn(Side) -> Result<C, Error>,
    mut vocabulary: Vocabulary,
    options: &Options,
) -> Result<Outcome, Error> {
    let (started, budget) = (Instant::now(), Budget::new(options));
    let mut graph = |side| Ok(expand(lower(side)?.borrow(), &mut vocabulary, options, &budget));
    let graphs = match [graph(Side::Left)?, graph(Side::Right)?] {
        [Ok(left), Ok(right)] => [left, right],
        [Err(reason), _] | [_, Err(reason)] => return Ok(Verdict::Unknown(reason).into()),
    };
    let codes = OnceCell::new();
    let interpreter = || {
        let lowered = [lower(Side::Left)?, lower(Side::Right)?];
        Ok(CodeInterpreter::new(&vocabulary, codes.get_or_init(|| lowered).each_ref().map(Borrow::borrow)))
    };
    check_graphs(&vocabulary.terms, graphs.each_ref(), &options.remaining(started), interpreter)
}
