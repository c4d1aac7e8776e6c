//! Counts the outcomes by kind of edit.

use katdiff_testkit::functions::Intent;
use katdiff_testkit::functions::execute::Runs;
use katdiff_testkit::functions::pairs::Pair;
use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Equivalent,
    Different,
    /// Unknown, or an error.
    Undecided,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub pairs: u32,
    pub equivalent: u32,
    undecided: u32,
    told_apart: u32,
    only_by_fault: u32,
    /// Safe pairs with no other kind of edit, which show whose fault a missed proof is.
    alone: u32,
    alone_equivalent: u32,
}

#[derive(Default)]
pub struct Tally(BTreeMap<(Intent, &'static str), Counts>);

const ALL: &str = "(all)";

impl Tally {
    pub fn add(&mut self, pair: &Pair, runs: Runs, answer: Answer) {
        let (is_equivalent, is_alone) = (answer == Answer::Equivalent, pair.kinds.len() == 1);
        for kind in pair.kinds.iter().chain([&ALL]) {
            let counts = self.0.entry((pair.intent, kind)).or_default();
            counts.pairs += 1;
            counts.equivalent += u32::from(is_equivalent);
            counts.undecided += u32::from(answer == Answer::Undecided);
            counts.told_apart += u32::from(runs != Runs::Agree);
            counts.only_by_fault += u32::from(runs == Runs::DifferByFault);
            counts.alone += u32::from(is_alone);
            counts.alone_equivalent += u32::from(is_alone && is_equivalent);
        }
    }

    pub fn safe(&self) -> Counts {
        self.0.get(&(Intent::Safe, ALL)).copied().unwrap_or_default()
    }
}

fn share(part: u32, whole: u32) -> String {
    format!("{part} ({:3.0}%)", 100.0 * f64::from(part) / f64::from(whole.max(1)))
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut row = |name: &str, cells: [&str; 5]| {
            writeln!(out, "{name:20}{}", cells.map(|cell| format!("{cell:>15}")).concat())
        };
        let rows = |intent| self.0.iter().filter(move |((of, _), _)| *of == intent).map(|((_, kind), it)| (kind, it));
        row("safe edit", ["pairs", "equivalent", "undecided", "alone", "equivalent"])?;
        for (kind, it) in rows(Intent::Safe) {
            let [pairs, undecided, alone] = [it.pairs, it.undecided, it.alone].map(|count| count.to_string());
            let shares = [share(it.equivalent, it.pairs), share(it.alone_equivalent, it.alone)];
            row(kind, [&pairs, &shares[0], &undecided, &alone, &shares[1]])?;
        }
        row("unsafe edit", ["pairs", "told apart", "only by fault", "equivalent", "undecided"])?;
        for (kind, it) in rows(Intent::Unsafe) {
            let [pairs, by_fault, equivalent, undecided] =
                [it.pairs, it.only_by_fault, it.equivalent, it.undecided].map(|count| count.to_string());
            row(kind, [&pairs, &share(it.told_apart, it.pairs), &by_fault, &equivalent, &undecided])?;
        }
        Ok(())
    }
}
