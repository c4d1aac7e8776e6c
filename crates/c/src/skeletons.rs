//! Compares two skeletons, once for each configuration that they tell apart.

use crate::lower::{Answers, Plan, has_configuration, lower};
use crate::settings::Settings;
use crate::source::FunctionRef;
use katdiff_c_syntax::types::Type;
use katdiff_core::{Error, Options, Outcome, Reason, Side, Verdict};
use katdiff_ir::code::Code;
use katdiff_skeleton::{Vocabulary, compare};
use std::cell::RefCell;

const MOST_CONFIGURATIONS: usize = 256;

/// One skeleton with these answers to settings. Those that it asks for beyond these are answered as on
/// this machine, and added.
pub(crate) fn lowered(
    functions: [FunctionRef; 2],
    side: Side,
    settings: &Settings,
    answers: &mut Answers,
) -> Result<Code, Error> {
    let other = functions[1 - side.index()];
    let variant = other.variants().find(|each| has_configuration(other.source, each.when, &[], answers));
    let other = variant.unwrap_or(other.usual()).returns;
    let other_returns = Some(if other == Type::VOID || other.int().is_some() { other } else { Type::DOUBLE });
    let plan = Plan { answers: Some(answers.clone()), other_returns, ..Plan::default() };
    let found = lower(functions[side.index()], settings, &plan).map_err(|error| error.on(side))?;
    answers.extend(found.asked);
    Ok(found.code)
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
