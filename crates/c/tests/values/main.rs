//! Holds the verdicts on generated pairs of ordinary C against running both sides.
//!
//! Even seeds make safe edits and odd ones an unsafe edit, but only a run says that a pair differs.
//!
//! | variable | meaning |
//! | --- | --- |
//! | `KATDIFF_TEST_PAIRS` | how many pairs |
//! | `KATDIFF_TEST_SEED` | the seed of the first pair; the others count up from it |
//! | `KATDIFF_TEST_KEEP` | a folder for each pair that fails or is safe but unproved, as `<kinds>-<seed>` |
//! | `KATDIFF_TEST_WITNESSES` | how many confirmed differences are compiled with their drivers |
//! | `KATDIFF_TEST_SANITIZE` | if set, the programs are checked for undefined behaviour |

mod tally;
mod witnesses;

use katdiff_c::{Settings, Source, check};
use katdiff_core::{Error, Verdict};
use katdiff_testkit::functions::campaign::{keep, number, options};
use katdiff_testkit::functions::execute::{Harness, Runs};
use katdiff_testkit::functions::{Intent, pairs};
use std::time::{Duration, Instant};
use tally::{Answer, Tally};

/// Enough to make starting the compiler and the linker cheap.
const FAMILIES_PER_BATCH: usize = 40;

fn verdict(files: &[String; 2], is_literal: bool) -> Result<Verdict, Error> {
    let mut settings = Settings::default();
    // The programs are compiled with `-fwrapv`.
    (settings.literal, settings.wrapv) = (is_literal, true);
    let sources = [Source::new("left.c", &files[0], &settings)?, Source::new("right.c", &files[1], &settings)?];
    // `f` comes after the static functions that it calls.
    let [left, right] = sources.each_ref().map(|source| source.functions().last().expect("a function"));
    Ok(check(left, right, &settings, &options())?.verdict)
}

#[test]
fn verdicts_agree_with_execution() {
    let first = number("KATDIFF_TEST_SEED", 0);
    let mut families = pairs::families(first..first + number("KATDIFF_TEST_PAIRS", 300)).peekable();
    let harness = Harness::new(std::env::var_os("KATDIFF_TEST_SANITIZE").is_some());
    let mut tally = Tally::default();
    let (mut generator_bugs, mut falsely_equivalent, mut panics) = (Vec::new(), Vec::new(), Vec::new());
    let mut dead_faults = 0;
    let (start, mut checking) = (Instant::now(), Duration::ZERO);

    while families.peek().is_some() {
        let batch: Vec<_> = families.by_ref().take(FAMILIES_PER_BATCH).collect();
        let mut outcomes = harness.run(&batch).into_iter();
        for (family, pair) in batch.iter().flat_map(|family| family.pairs.iter().map(move |pair| (family, pair))) {
            let runs = outcomes.next().expect("an outcome for each pair");
            let name = format!("{}-{}", pair.kinds.join("+"), pair.seed);
            let files = family.files(pair);
            let before = Instant::now();
            // A panic must not cost a long run its results, nor hide the seed.
            let result = std::panic::catch_unwind(|| verdict(&files, false));
            checking += before.elapsed();
            let answer = match &result {
                Ok(Ok(Verdict::Equivalent { .. })) => Answer::Equivalent,
                Ok(Ok(Verdict::Different(_))) => Answer::Different,
                _ => Answer::Undecided,
            };
            tally.add(pair, runs, answer);

            let (is_safe, is_equivalent) = (pair.intent == Intent::Safe, answer == Answer::Equivalent);
            let failures = match runs {
                Runs::Broken => Some(&mut generator_bugs),
                Runs::Differ | Runs::DifferByFault if is_safe => Some(&mut generator_bugs),
                Runs::DifferByFault if is_equivalent && !harness.differs_without_dead_code(family, pair.seed) => {
                    dead_faults += 1;
                    None
                }
                Runs::Differ | Runs::DifferByFault if is_equivalent => Some(&mut falsely_equivalent),
                Runs::Differ | Runs::DifferByFault
                    if verdict(&files, true).is_ok_and(|literal| literal.is_equivalent()) =>
                {
                    Some(&mut falsely_equivalent)
                }
                _ => result.is_err().then_some(&mut panics),
            };
            if failures.is_some() || is_safe && !is_equivalent {
                keep(&name, &files);
            }
            if let Some(failures) = failures {
                failures.push(format!("{name} ({runs:?})"));
            }
        }
    }

    println!("{tally}{:.1?} in all, {checking:.1?} of it in katdiff", start.elapsed());
    println!("{dead_faults} equivalent pairs differ at -O0, by a fault of a value that is never used");
    assert!(
        falsely_equivalent.is_empty() && generator_bugs.is_empty() && panics.is_empty(),
        "equivalent, but a run tells them apart: {falsely_equivalent:#?}\n\
         bugs of the generator: {generator_bugs:#?}\n\
         katdiff panicked: {panics:#?}"
    );
    let safe = tally.safe();
    assert!(
        safe.equivalent * 100 >= safe.pairs * 95,
        "only {} of {} safe pairs are proved",
        safe.equivalent,
        safe.pairs
    );
}
