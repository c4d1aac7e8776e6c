//! Turns what a search found into a certificate for `katdiff-verify`.
//!
//! The search's techniques write no proofs. It hands over only its states and the pairs that it claimed, and the
//! verifier's own checker makes a formula of those. A solver that logs its steps then refutes the formula. So a fault
//! in any technique leaves a formula that cannot be refuted.

mod cofactor;
pub(crate) mod evidence;
mod goals;
mod invariants;
mod lemmas;
mod loops;
mod programs;
mod relation;
mod script;
mod solver;

use crate::automaton::graph::Graph;
use crate::automaton::translate::given_start;
use crate::budget::Budget;
use crate::flags;
use crate::options::{Certify, Options, Traces};
use crate::outcome::{Error, Outcome, Reason, Verdict};
use crate::syntax::Terms;
use evidence::Evidence;
use katdiff_verify::{Claim, FORMAT, verify};
use programs::Lowered;
use script::{Failure, Script};
use std::time::Instant;

fn claim(terms: &Terms, options: &Options) -> Claim {
    let mut claim = Claim::default();
    claim.infinite_traces = options.traces == Traces::Infinite;
    let mut start: Vec<_> = given_start(terms, options).into_iter().collect();
    start.sort_unstable();
    claim.start =
        start.into_iter().map(|(variable, value)| (programs::word(&terms.variables, variable), value)).collect();
    claim
}

/// Adds its certificate to the outcome of a check that found the graphs equivalent.
pub(crate) fn certified(
    outcome: Outcome,
    terms: &Terms,
    graphs: [&Graph; 2],
    evidence: &[Evidence],
    options: &Options,
    budget: &Budget,
) -> Result<Outcome, Error> {
    let (lowered, claim) = (Lowered::new(terms, graphs), claim(terms, options));
    let write = |evidence, is_patient| write(&lowered, &claim, graphs, evidence, is_patient, options, budget);
    let written = match write(evidence, false) {
        // A place is visited once for each set of loops that it can be reached through. Invariants need no such sets.
        Err(Failure::Tangled) => match write(&[Evidence::Symbolic], true) {
            Err(Failure::GaveUp(_)) => write(evidence, true),
            written => written,
        },
        written => written,
    };
    let written = written.and_then(|text| {
        if options.certify == Certify::WriteAndVerify {
            verify(&text, &lowered.programs, &claim).map_err(|refusal| refusal.cause)?;
        }
        Ok(text)
    });
    match written {
        Ok(text) => Ok(Outcome { certificate: Some(text), ..outcome }),
        Err(Failure::GaveUp(reason)) => Ok(Outcome { verdict: Verdict::Unknown(reason), ..outcome }),
        Err(Failure::Tangled) => unreachable!("a patient tour goes on"),
        Err(Failure::Refused(cause)) => Err(unproved(cause)),
    }
}

pub(crate) fn unproved(cause: &str) -> Error {
    Error::new(0, format!("internal error: the proof of `equivalent` failed ({cause}); please report this"))
}

fn write(
    lowered: &Lowered,
    claim: &Claim,
    graphs: [&Graph; 2],
    evidence: &[Evidence],
    is_patient: bool,
    options: &Options,
    budget: &Budget,
) -> Result<String, Failure> {
    let mut script = Script::new(lowered, claim, budget)?;
    for (name, value) in &claim.start {
        script.say(format_args!("start {name} {value}"))?;
    }
    let mut hints = Vec::new();
    for part in evidence {
        match part {
            Evidence::Split(variable) => {
                script.list_values(*variable)?;
                script.say(format_args!("split {}", lowered.variable(*variable)))?;
            }
            Evidence::Case(case) => hints.extend(relation::write(case, is_patient, &mut script)?),
            Evidence::Symbolic => {
                invariants::write(&flags::invariants(lowered.terms, graphs, options, budget)?, graphs, &mut script)?;
            }
        }
    }
    let lemmas = goals::refute(&mut script.checker.circuit, hints, budget)?;
    script.declare_gates();
    script.text.push_str("lrat\n");
    lemmas.write(&script.checker.circuit, &mut script.text);
    Ok(script.text)
}

/// The outcome of checking certificates in place of a search. One of them must prove the graphs equivalent.
pub(crate) fn verified(text: &str, terms: &Terms, graphs: [&Graph; 2], options: &Options) -> Outcome {
    let (lowered, mut claim) = (Lowered::new(terms, graphs), claim(terms, options));
    claim.deadline = crate::budget::Budget::new(options).deadline();
    let ends = text.match_indices(FORMAT).map(|(at, _)| at).filter(|&at| at > 0).chain([text.len()]);
    let (mut start, mut first_refusal) = (0, None);
    for end in ends {
        let certificate = &text[std::mem::replace(&mut start, end)..end];
        match verify(certificate, &lowered.programs, &claim) {
            Ok(_) => return Outcome { certificate: Some(certificate.into()), ..Verdict::EQUIVALENT.into() },
            Err(refusal) => _ = first_refusal.get_or_insert(refusal),
        }
        if claim.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            break;
        }
    }
    let refusal = first_refusal.expect("any text has one end");
    Verdict::Unknown(Reason::Refused { line: refusal.line, cause: refusal.cause }).into()
}
