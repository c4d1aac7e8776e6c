//! Compares two skeletons, once for each configuration that they tell apart.

use crate::adapters::match_result_of_skeleton;
use crate::literal;
use katdiff_c_lower::{Answers, Body, FunctionRef, Hints, Module, Settings, has_configuration, value_type};
use katdiff_core::graph::Graph;
use katdiff_core::{Budget, Error, Options, Outcome, Reason, Side, Terms, Verdict};
use katdiff_ir::code::Code;
use katdiff_ir::{Function, Origin, Semantics, Symbol, ValueType};
use katdiff_skeleton::{Vocabulary, compare, expand};
use std::cell::RefCell;

const MOST_CONFIGURATIONS: usize = 256;

/// One skeleton with these answers to settings. Those that it asks for beyond these are answered as on
/// this machine, and added.
fn lowered(functions: [FunctionRef; 2], side: Side, settings: &Settings, answers: &mut Answers) -> Result<Code, Error> {
    let other = functions[1 - side.index()];
    let variant = other.variants().find(|each| has_configuration(other.source, each.when, &[], answers));
    let result = value_type(variant.unwrap_or(other.usual()).returns, &other.unit().types);
    let hints = Hints { configuration: answers.clone(), ..Hints::default() };
    let (code, asked) = alone(functions[side.index()], settings, &hints, &result).map_err(|error| error.on(side))?;
    answers.extend(asked);
    Ok(code)
}

/// The code of a skeleton whose other side has this result, and the settings that it asked for.
pub(crate) fn alone(
    function: FunctionRef,
    settings: &Settings,
    hints: &Hints,
    other: &ValueType,
) -> Result<(Code, Answers), Error> {
    let symbol = Module { source: function.source, settings, key: "" }.function(function);
    let Body { function: Function { mut code, .. }, error, asked, .. } =
        symbol.lower(Semantics::Skeleton, Origin::Source, hints)?;
    error.map_or(Ok(()), Err)?;
    match_result_of_skeleton(&mut code, other);
    code.tidy();
    Ok((code, asked))
}

pub(crate) fn compare_skeletons(
    functions: [FunctionRef; 2],
    settings: &Settings,
    options: &Options,
) -> Result<Outcome, Error> {
    let (mut pending, mut worst) = (vec![Answers::new()], None::<Outcome>);
    let mut certificates = None::<String>;
    for _ in 0..MOST_CONFIGURATIONS {
        let Some(answers) = pending.pop() else { break };
        let (given, answers) = (answers.len(), RefCell::new(answers));
        let lower = |side| lowered(functions, side, settings, &mut answers.borrow_mut());
        let mut outcome = compare(lower, Vocabulary::default(), options)?;
        let answers = answers.into_inner();
        pending.extend(
            (given..answers.len())
                .map(|last| [&answers[..last], &[(answers[last].0.clone(), !answers[last].1)]].concat()),
        );

        if let Some(certificate) = outcome.certificate.take() {
            certificates.get_or_insert_default().push_str(&certificate);
        }
        match &mut outcome.verdict {
            Verdict::Different(witness) => {
                witness.start.extend(answers.into_iter().map(|(setting, holds)| (setting, holds.into())));
                return Ok(outcome);
            }
            Verdict::Equivalent { only_on_returning_runs: false, .. } if worst.is_some() => {}
            _ if worst.as_ref().is_some_and(|worst| !worst.verdict.is_equivalent()) => {}
            _ => worst = Some(outcome),
        }
    }
    if let Some(outcome) = worst.as_mut().filter(|worst| worst.verdict.is_equivalent()) {
        outcome.certificate = certificates;
    }
    let too_many =
        format!("{}: it depends on too many open conditionals; settle some with -D and -U", functions[0].path());
    Ok(worst.filter(|_| pending.is_empty()).unwrap_or_else(|| Verdict::Unknown(Reason::Unsupported(too_many)).into()))
}

/// By index, each test's name, or the name and bit of its selector.
pub type TestNames = Vec<(String, Option<u32>)>;

/// The graph of one function, and the name of each of its tests. Ordinary C is taken statement by statement.
///
/// # Errors
///
/// It is not C, or its graph is too large.
pub fn graph(
    function: FunctionRef,
    settings: &Settings,
    options: &Options,
) -> Result<(Terms, Graph, TestNames), Error> {
    let (code, mut vocabulary) = if settings.reads_as_skeletons(function.source, function.source) {
        let code = lowered([function; 2], Side::Left, settings, &mut Vec::new())?;
        (code, Vocabulary::default())
    } else {
        literal::alone(function, settings)?
    };
    let graph = expand(&code, &mut vocabulary, options, &Budget::new(options))
        .map_err(|reason| Error::new(0, reason.to_string()))?;
    let names = vocabulary.test_names();
    Ok((vocabulary.terms, graph, names))
}
