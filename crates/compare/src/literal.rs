//! Compares two versions of a function statement by statement.

use katdiff_c_lower::abstraction::{FAULT, FAULT_IN, LIFETIME, OTHER_MEANING, Rigour, Version, abstracted, resumes};
use katdiff_c_lower::{FunctionRef, Settings};
use katdiff_c_syntax::Unit;
use katdiff_c_syntax::tree::{Function, Part, Stmt, Storage};
use katdiff_core::{Error, Event, Options, Outcome, Reason, Side, TestValue, Traces, Verdict, Witness};
use katdiff_ir::code::Code;
use katdiff_skeleton::Vocabulary;
use std::time::Instant;

const TOO_LARGE: &str = "too many jumps leave the scopes of too many variables";

fn path<'a>(function: &Function, unit: &'a Unit) -> &'a str {
    &unit.files[function.file].path
}

fn unknown(function: &Function, unit: &Unit, line: u32, cause: &str) -> Outcome {
    Verdict::Unknown(Reason::Unsupported(format!("{}:{line}: {cause}", path(function, unit)))).into()
}

/// Whether the functions run the same statements in the same order. What they call is taken to be the same.
pub(crate) fn compare(functions: [FunctionRef; 2], settings: &Settings, options: &Options) -> Result<Outcome, Error> {
    let (started, units) = (Instant::now(), functions.map(FunctionRef::unit));
    let [left, right] = functions.map(|function| {
        let configured = function.variants().map(|each| (function.unit().conditions.fingerprint(each.when), each));
        configured.collect::<Vec<_>>()
    });
    let are_aligned = left.len() == right.len() && left.iter().zip(&right).all(|(left, right)| left.0 == right.0);
    let mut outcome = Outcome::from(Verdict::EQUIVALENT);
    for (row, column) in (0..left.len()).flat_map(|row| (0..right.len()).map(move |column| (row, column))) {
        if are_aligned && row != column {
            continue;
        }
        let pair = [left[row].1, right[column].1];
        outcome = compare_variants(pair, units, settings, &options.remaining(started))?;
        let meet = are_aligned
            || left.len().min(right.len()) == 1
            || (0..2).all(|side| units[side].conditions.holds_here(pair[side].when));
        match outcome.verdict {
            Verdict::Equivalent { .. } => {}
            Verdict::Different(_) if !meet => {
                return Ok(unknown(
                    pair[1],
                    units[1],
                    pair[1].lines.0,
                    "other conditionals choose among its definitions",
                ));
            }
            _ => break,
        }
    }
    Ok(outcome)
}

fn compare_variants(
    pair: [&Function; 2],
    units: [&Unit; 2],
    settings: &Settings,
    options: &Options,
) -> Result<Outcome, Error> {
    let (started, mut options) = (Instant::now(), options.clone());
    if let Some((side, fault)) = Side::BOTH.into_iter().find_map(|side| Some((side, pair[side.index()].fault.clone()?)))
    {
        return Err(fault.on(side));
    }
    let mut versions = Vec::new();
    for (function, unit) in pair.into_iter().zip(units) {
        match (function.obstacles.first(), Version::new(function, unit, settings)) {
            (Some((_, obstacle)), _) => return Ok(unknown(function, unit, obstacle.line, &obstacle.message)),
            (_, None) => return Ok(unknown(function, unit, function.lines.0, TOO_LARGE)),
            (_, Some(version)) => versions.push(version),
        }
    }
    // A `longjmp` may leave a loop that has no exit of its own.
    if pair.into_iter().any(resumes) {
        options.traces = Traces::Infinite;
    }
    let attempt = |rigour| {
        let (codes, texts) = match abstracted(&versions, rigour) {
            Ok(made) => made,
            // Two configurations may each have the same label.
            Err(error) if let Some(side) = error.side.filter(|side| has_conditionals(pair[side.index()])) => {
                return Ok(unknown(pair[side.index()], units[side.index()], error.line, &error.message));
            }
            Err(error) => return Err(error),
        };
        let vocabulary = Vocabulary::with_texts(texts);
        katdiff_skeleton::compare(|side| Ok(&codes[side.index()]), vocabulary, &options.remaining(started))
    };
    let strict = attempt(Rigour::Strict)?;
    let (side, line, cause) = match &strict.verdict {
        Verdict::Equivalent { .. } if have_one_head(pair, units) => return Ok(strict),
        Verdict::Equivalent { .. } => (1, pair[1].lines.0, "the parameters or the return type differ".into()),
        Verdict::Different(witness) => match attempt(Rigour::AsSpelled)? {
            spelled if spelled.verdict.is_equivalent() => doubt(witness),
            spelled => return Ok(spelled),
        },
        _ => return Ok(strict),
    };
    Ok(unknown(pair[side], units[side], line, &format!("the control flow is the same, but {cause}")))
}

fn has_conditionals(function: &Function) -> bool {
    function.parts().any(|part| matches!(part, Part::Stmt(id) if matches!(function[id], Stmt::Only(..))))
}

fn have_one_head(pair: [&Function; 2], units: [&Unit; 2]) -> bool {
    let [left, right] = [0, 1].map(|side| {
        let (function, types) = (pair[side], &units[side].types);
        let parameters = function.variables.iter().filter(|variable| variable.storage == Storage::Parameter);
        let all = parameters.map(|parameter| parameter.ty).chain([function.returns]);
        (all.map(|ty| types.digest(ty)).collect::<Vec<_>>(), function.is_variadic, function.traits.unexplained)
    });
    left == right
}

/// The side, the line and the cause of a difference that the texts of the statements do not show.
fn doubt(witness: &Witness) -> (usize, u32, String) {
    let step = &witness.steps[witness.parts_at];
    let ends = Side::BOTH.map(|side| {
        step.on(side).map_or(("", 0), |taken| match &taken.event {
            Event::Action(text) => (text.as_str(), taken.line),
            _ => ("", taken.line),
        })
    });
    let spelled = |text: &'_ str| text.split(OTHER_MEANING).next().unwrap_or_default().to_owned();
    let mut texts = ends.iter().map(|end| end.0).chain(step.tests.iter().map(|test| test.0.as_str()));
    let faulting = step
        .tests
        .iter()
        .find_map(|(text, value)| text.strip_prefix(FAULT_IN).filter(|_| *value == TestValue::Bool(true)));
    if let Some(side) = ends.iter().position(|end| end.0.starts_with(LIFETIME)) {
        (side, ends[side].1, format!("here {} on this side only", spelled(ends[side].0)))
    } else if let Some(text) = texts.find(|text| text.contains(OTHER_MEANING)) {
        let text = spelled(text.strip_prefix(FAULT_IN).unwrap_or(text).trim());
        (1, ends[1].1, format!("a name in `{text}` is declared differently"))
    } else if let Some((side, part)) = ends.iter().position(|end| end.0 == FAULT).zip(faulting) {
        (side, ends[side].1, format!("`{}` may fault here where the other side does not evaluate it", part.trim()))
    } else {
        (1, ends[1].1, "the statements before this one have other types".into())
    }
}

/// The skeleton of one function, with its statements and conditions as they are spelled.
pub(crate) fn alone(source: FunctionRef, settings: &Settings) -> Result<(Code, Vocabulary), Error> {
    let function = source.usual();
    if let Some(error) = function.fault.iter().chain(function.obstacles.iter().map(|each| &each.1)).next() {
        return Err(error.clone());
    }
    let version =
        Version::new(function, source.unit(), settings).ok_or_else(|| Error::new(function.lines.0, TOO_LARGE))?;
    let (mut codes, texts) = abstracted(&[version], Rigour::AsSpelled)?;
    Ok((codes.swap_remove(0), Vocabulary::with_texts(texts)))
}
