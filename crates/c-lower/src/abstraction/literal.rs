//! Makes skeletons of several versions of a function, in which statements that mean the same have one number.

use super::cases::switched;
use super::glossary::{Glossary, Rigour};
use super::lifetimes::drop_unnoticed;
use super::state::{Abstraction, Numbering};
use super::variables::flag_candidates;
use super::version::Version;
use crate::lower;
use katdiff_core::{Error, Side};
use katdiff_ir::code::Code;
use rustc_hash::FxHashSet;

/// The skeletons of some versions, and the text of each number.
///
/// # Errors
///
/// Their labels and jumps do not fit together.
pub fn abstracted(versions: &[Version], rigour: Rigour) -> Result<(Vec<Code>, Vec<String>), Error> {
    let switched = switched(versions);
    let mut is_flag: Vec<_> = versions.iter().map(|version| flag_candidates(&version.function)).collect();
    loop {
        let (mut glossary, mut escaped, mut made) = (Glossary::new(rigour), FxHashSet::default(), Vec::new());
        for (version, is_flag) in versions.iter().zip(&is_flag) {
            let numbering = Numbering::Shared(version, &switched, &mut glossary);
            let done = Abstraction::new(&version.function, version.types(), is_flag, numbering).run();
            escaped.extend(done.mentioned.iter().map(|&variable| &version.function.variables[variable as usize].name));
            made.push((done.into, done.usages));
        }
        // What is no flag on one side is none on the other, or only one would show its assignments.
        let mut has_changed = false;
        for (version, is_flag) in versions.iter().zip(&mut is_flag) {
            for (_, flag) in
                version.function.variables.iter().zip(is_flag).filter(|each| escaped.contains(&each.0.name))
            {
                has_changed |= std::mem::take(flag);
            }
        }
        if has_changed {
            continue;
        }
        let codes = versions.iter().zip(made).zip(Side::BOTH).map(|((version, (skeleton, usages)), side)| {
            let lowered = lower::skeleton(&skeleton, &version.unit.files[version.function.file].path);
            let mut code = lowered.map_err(|error| error.on(side))?;
            if rigour == Rigour::Strict {
                drop_unnoticed(&mut code, version, &usages);
            }
            Ok(code)
        });
        return Ok((codes.collect::<Result<_, Error>>()?, glossary.texts()));
    }
}
