//! Compares a definition together with the functions and objects that are a part of it.
//!
//! A static function that does the same on both sides stays a call, and any other is inlined. While two functions are being
//! compared, calls of them count as the same, so recursion ends.

use crate::captures::drop_unobserved_ends;
use crate::doubts::{self, have_one_context, placed};
use crate::hints::reaches;
use crate::inlining::{self, Stage};
use crate::interfaces::{escapes, have_one_shape, is_only_called, mentioned, presence, users};
use crate::linking::{Linked, Linker, Reference};
use crate::matching::Matching;
use crate::undefined::{self, Reliance};
use crate::{confirm, literal};
use katdiff_base::deeper;
use katdiff_c_lower::{Module, Symbol};
use katdiff_core::{Budget, Error, Options, Outcome, Reason, Verdict};
use katdiff_ir::Semantics;
use katdiff_prover::Effort;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Mutex;

/// How many definitions of one side are tried as the new name of one of the other.
const MOST_CANDIDATES: usize = 4;

/// How many macros a reason names.
const MOST_NAMED: usize = 4;

/// What is inlined after each failure. Two rounds reach the callees of callees.
const STAGES: [Stage; 4] = [Stage::Unbalanced, Stage::Unbalanced, Stage::Small, Stage::SmallAnywhere];

/// A left and a right definition.
type Pair<'a> = [Symbol<'a>; 2];

/// The pairs that could not be shown to do the same, which all proofs about one file share.
#[derive(Default)]
pub(crate) struct Failures(Mutex<FxHashMap<[(String, String); 2], Failure>>);

#[derive(Clone, Copy, PartialEq)]
enum Failure {
    /// The prover failed, and would again.
    Unproved,
    Other,
}

impl Failures {
    fn key(pair: Pair) -> [(String, String); 2] {
        pair.map(|symbol| (symbol.module.key.into(), symbol.name.into()))
    }

    fn get(&self, pair: Pair) -> Option<Failure> {
        self.0.lock().ok()?.get(&Failures::key(pair)).copied()
    }

    fn add(&self, pair: Pair, failure: Failure) {
        self.0.lock().into_iter().for_each(|mut all| _ = all.entry(Failures::key(pair)).or_insert(failure));
    }
}

enum Finding<'a> {
    Same,
    Unknown(Reason),
    Unproved(Box<[Linked<'a>; 2]>),
    /// Its statements are not the same, or only the new side is undefined.
    Decided(Box<Outcome>),
}

fn doubt<'a>(pair: Pair, cause: &str) -> Finding<'a> {
    Finding::Unknown(Reason::Unsupported(placed(pair[1], cause)))
}

pub(crate) struct Proof<'p, 'a> {
    matching: &'p Matching<'a>,
    failures: &'p Failures,
    options: &'p Options,
    budget: Budget,
    /// The pairs that are being compared, or were found the same while those were.
    alike: Vec<Pair<'a>>,
}

impl<'p, 'a> Proof<'p, 'a> {
    pub fn new(matching: &'p Matching<'a>, failures: &'p Failures, options: &'p Options) -> Self {
        Proof { matching, failures, options, budget: Budget::new(options), alike: Vec::new() }
    }

    pub fn outcome(mut self, pair: Pair<'a>) -> Result<Outcome, Error> {
        self.alike.push(pair);
        Ok(match self.compare(pair)? {
            Finding::Same => Verdict::EQUIVALENT.into(),
            Finding::Unknown(reason) => Verdict::Unknown(reason).into(),
            Finding::Decided(outcome) => *outcome,
            Finding::Unproved(sides) => match self.explain(pair, &sides) {
                // Where values cannot decide, the statements may still be the same.
                Outcome { verdict: Verdict::Unknown(_), .. }
                    if matches!(self.compare_statements(pair), Some(Ok(Finding::Same))) =>
                {
                    Verdict::EQUIVALENT.into()
                }
                outcome => outcome,
            },
        })
    }

    /// Whether a static function does the same wherever it is called, since all that calls it does.
    pub fn holds_for_callers(&mut self, pair: Pair<'a>) -> bool {
        let (mut pending, mut seen) = (vec![pair[0].name], vec![pair[0].name]);
        let modules = pair.map(|symbol| symbol.module);
        while let Some(name) = pending.pop() {
            let callers = modules.iter().flat_map(|module| users(name, &module.source.unit));
            let callers: Vec<&str> = callers.map(|tree| tree.name.as_str()).collect();
            let is_hidden = |module: &Module<'a>| module.symbol(name).is_none_or(is_only_called);
            if callers.is_empty() || !modules.iter().all(is_hidden) {
                return false;
            }
            for caller in callers.into_iter().filter(|caller| !seen.contains(caller)).collect::<BTreeSet<_>>() {
                seen.push(caller);
                // A caller that is itself meant to change vouches for nothing.
                let both = modules[0].symbol(caller).zip(modules[1].symbol(caller));
                match both.filter(|_| !self.matching.settings.accepted.iter().any(|name| name == caller)) {
                    Some((left, right)) if self.are_alike([left, right]) => {}
                    _ => pending.push(caller),
                }
            }
        }
        true
    }

    /// Runs the bodies of the callees too, where a difference is only confirmed without them.
    fn explain(&mut self, pair: Pair<'a>, sides: &[Linked<'a>; 2]) -> Outcome {
        let (sources, effort) = (pair.map(|symbol| symbol.module.source), self.effort(pair));
        let explained = |this: &Self, sides: &[Linked; 2]| {
            katdiff_prover::explain([&sides[0].code, &sides[1].code], effort, this.options, &this.budget)
        };
        let mut outcome = explained(self, sides);
        if confirm::passes_a_body(&outcome, sources)
            && let Some(sides) = self.with_all_bodies(pair)
        {
            let mut whole = explained(self, &sides);
            confirm::assume(&mut whole, sources);
            if confirm::is_confirmed(&whole) {
                return whole;
            }
        }
        confirm::assume(&mut outcome, sources);
        outcome
    }

    fn with_all_bodies(&mut self, pair: Pair<'a>) -> Option<[Linked<'a>; 2]> {
        let mut linker = Linker::new(self.matching, pair);
        loop {
            let mut sides = self.link(&mut linker).ok().filter(|sides| !inlining::is_bloated(sides))?;

            let more = inlining::to_run(&linker, &sides)?;
            if more.is_empty() {
                linker.finish(&mut sides);
                return Some(sides);
            }
            linker.inlined.extend(more);
        }
    }

    /// Whether its own text, or a declaration in it, differs.
    fn is_changed(&self, pair @ [left, right]: Pair<'a>) -> bool {
        left.name != right.name
            || self.matching.changes_between(pair.map(|symbol| symbol.module)).definitions.contains(left.name)
    }

    fn effort(&self, pair: Pair<'a>) -> Effort {
        let calls_a_part =
            || pair[0].trees().into_iter().flat_map(mentioned).any(|name| self.matching.is_part_of_users(name));
        if self.is_changed(pair) || pair[0].module.key != pair[1].module.key || calls_a_part() {
            Effort::Full
        } else {
            Effort::Brief
        }
    }

    fn mean_the_same(&mut self, references: [&Reference<'a>; 2]) -> bool {
        let is_addressed = references.iter().any(|each| each.usage.is_addressed);
        self.are_same(references.map(|each| each.user), references.map(|each| &*each.name), is_addressed)
    }

    /// Whether what two names mean to their users can stand for each other.
    fn are_same(&mut self, users: Pair<'a>, names: [&str; 2], is_addressed: bool) -> bool {
        let (matching, own) = (self.matching, [0, 1].map(|side| users[side].module.symbol(names[side])));
        if names[0] == names[1] && matching.settings.accepted.iter().any(|name| name == names[0]) {
            return true;
        }
        let is_part = |symbol: &Symbol| symbol.function.is_none() || symbol.is_static();
        // An external function has a verdict of its own.
        if names[0] == names[1] && !own.iter().flatten().any(is_part) && !matching.is_part_of_users(names[0]) {
            return true;
        }
        let meanings = [0, 1].map(|side| {
            let by_other = || {
                matching.namesake(1 - side, own[1 - side]?).filter(|each| each.name == names[side] && !each.is_static())
            };
            matching.meaning(side, users[side].module, names[side]).or_else(by_other)
        });
        let [Some(left), Some(right)] = meanings else { return false };
        let has_identity =
            |symbol: Symbol| symbol.has_state() || escapes(symbol.name, &symbol.module.source.unit, true);
        // The agenda says so if one definition in one file exists under other conditions.
        let may_match = left == right
            || self.alike.first() == Some(&[left, right])
            || presence(left) == presence(right)
                && (matching.are_twins([left, right]) || !is_addressed && ![left, right].into_iter().any(has_identity));
        may_match && left.function.is_some() == right.function.is_some() && self.are_alike([left, right])
    }

    fn are_alike(&mut self, pair: Pair<'a>) -> bool {
        let known = self.alike.len();
        if self.alike.contains(&pair) || self.failures.get(pair).is_some() {
            return self.alike.contains(&pair);
        }
        self.alike.push(pair);
        let is_alike = have_one_shape(pair) && matches!(deeper(|| self.compare(pair)), Ok(Finding::Same));
        if !is_alike {
            self.alike.truncate(known);
            self.failures.add(pair, Failure::Other);
        }
        is_alike
    }

    /// What has the same tokens, and names only what is the same, is the same without being understood.
    fn is_untouched(&mut self, pair: Pair<'a>) -> bool {
        let (modules, trees) = (pair.map(|symbol| symbol.module), pair.map(Symbol::trees));
        if self.is_changed(pair)
            || trees.iter().flatten().any(|tree| tree.fault.is_some())
            || !have_one_context(modules)
        {
            return false;
        }
        let is_file_untouched =
            modules[0].key == modules[1].key && self.matching.changes_between(modules).definitions.is_empty();
        trees[0].iter().flat_map(|tree| mentioned(tree)).all(|name| {
            is_file_untouched && !self.matching.is_part_of_users(name) || self.are_same(pair, [name; 2], false)
        })
    }

    fn prove(&self, linker: &Linker<'p, 'a>, sides: &mut [Linked<'a>; 2]) -> Result<bool, Reason> {
        let effort = self.effort(linker.roots);
        let prove = |sides: &[Linked; 2]| {
            katdiff_prover::prove([&sides[0].code, &sides[1].code], effort, self.options, &self.budget)
        };
        if prove(sides)? {
            return Ok(true);
        }
        // The analysis reads callees, which most proofs can do without.
        let is_due = effort == Effort::Full && linker.programs[0].semantics == Semantics::Source;
        let changed = [0, 1].map(|side| is_due && drop_unobserved_ends(&linker.programs[side], &mut sides[side]));
        Ok(changed.contains(&true) && prove(sides)?)
    }

    fn compare(&mut self, pair: Pair<'a>) -> Result<Finding<'a>, Error> {
        if self.is_untouched(pair) {
            return Ok(Finding::Same);
        }
        if self.matching.settings.literal
            && let Some(finding) = self.compare_statements(pair)
        {
            return finding;
        }
        let (mut linker, mut stages, mut first) = (Linker::new(self.matching, pair), STAGES.iter(), None);
        loop {
            let mut sides = self.link(&mut linker)?;
            if let Some(shown) = first.take_if(|_| inlining::is_bloated(&sides)) {
                self.failures.add(pair, Failure::Unproved);
                return Ok(Finding::Unproved(Box::new(shown)));
            }
            linker.finish(&mut sides);
            if self.failures.get(pair) == Some(Failure::Unproved) {
                return Ok(Finding::Unproved(sides.into()));
            }
            match self.prove(&linker, &mut sides) {
                Ok(true) => return self.check_proof(linker, &sides),
                Ok(false) => {}
                Err(reason) => return Ok(Finding::Unknown(reason)),
            }
            let stages = stages.by_ref().filter(|_| self.effort(pair) == Effort::Full);
            let more = stages.map(|&stage| inlining::promising(&linker, &sides, stage)).find(|more| !more.is_empty());
            // What the user wrote as calls is best shown as calls.
            let shown = first.take().unwrap_or(sides);
            let Some(more) = more else {
                self.failures.add(pair, Failure::Unproved);
                return Ok(Finding::Unproved(shown.into()));
            };
            linker.inlined.extend(more);
            first = Some(shown);
        }
    }

    /// Looks for what a proof about the code has not covered.
    fn check_proof(&mut self, mut linker: Linker<'p, 'a>, sides: &[Linked<'a>; 2]) -> Result<Finding<'a>, Error> {
        let cause = doubts::of_heads(sides)
            .or_else(|| doubts::of_references(sides, |references| self.mean_the_same(references)))
            .or_else(|| doubts::of_files(sides))
            .or_else(|| self.changed_in_unexplained_text(sides));
        if let Some(cause) = cause {
            return Ok(doubt(linker.roots, &cause));
        }
        match self.check_definedness(&mut linker, sides)? {
            Finding::Same => self.prove_worst_case(linker, sides),
            other => Ok(other),
        }
    }

    /// The proof has given undefined behaviour a meaning, which a compiler need not.
    fn check_definedness(
        &mut self,
        linker: &mut Linker<'p, 'a>,
        proved: &[Linked<'a>; 2],
    ) -> Result<Finding<'a>, Error> {
        if proved[0].code.semantics != Semantics::Source || linker.roots[0].function.is_none() {
            return Ok(Finding::Same);
        }
        let mut sides = self.link(linker)?;
        linker.adapt(&mut sides);
        Ok(match undefined::reliance(&sides, self.matching.settings, &self.budget) {
            Ok(Reliance::NotFound) => Finding::Same,
            Ok(Reliance::Harmless) => {
                self.matching
                    .overflowing
                    .lock()
                    .into_iter()
                    .for_each(|mut all| _ = all.insert(linker.roots[1].name.into()));
                Finding::Same
            }
            Ok(Reliance::Shown(witness)) => match witness.partings.first().filter(|first| !first.is_confirmed) {
                Some(first) => {
                    let assumed = first.assumptions.join(", and ");
                    doubt(linker.roots, &format!("assuming {assumed}, {}", first.description))
                }
                None => Finding::Decided(Box::new(Verdict::Different(witness).into())),
            },
            Err(reason) => Finding::Unknown(reason),
        })
    }

    fn changed_in_unexplained_text(&mut self, sides: &[Linked<'a>; 2]) -> Option<String> {
        let roots = sides.each_ref().map(|side| side.bodies[0].0);
        for (side, (symbol, body)) in (0..2).flat_map(|side| sides[side].bodies.iter().map(move |each| (side, each))) {
            let other =
                sides[1 - side].bodies.iter().map(|each| each.0).find(|each| each.module.key == symbol.module.key);
            let users = inlining::oriented(side, *symbol, other.unwrap_or(roots[1 - side]));
            for name in &body.unexplained {
                let changes = self.matching.changes_between(users.map(|user| user.module));
                if changes.declarations.contains(name) || !self.are_same(users, [name; 2], true) {
                    return Some(format!("`{name}` has changed, and is named in text that has no model"));
                }
            }
        }
        None
    }

    /// Proves two sides again, with the worst that headers which were not found may hold.
    fn prove_worst_case(&mut self, linker: Linker<'p, 'a>, sides: &[Linked<'a>; 2]) -> Result<Finding<'a>, Error> {
        let (pair, bodies) = (linker.roots, || sides.iter().flat_map(|side| &side.bodies).map(|each| &*each.1));
        let macros = reaches(bodies(), pair.map(|symbol| symbol.module.source));
        let names: Vec<String> = macros.keys().take(MOST_NAMED).map(|name| format!("`{name}`")).collect();
        let lvalue = bodies().find_map(|body| body.doubtful_lvalue.as_ref());
        let risks = [
            (!names.is_empty()).then(|| {
                format!("a macro that was not found ({}) jumps, uses a local or spells its arguments", names.join(", "))
            }),
            lvalue.map(|text| format!("a type that was not found, as that of `{text}`, is volatile")),
        ];
        let risks: Vec<String> = risks.into_iter().flatten().collect();
        if risks.is_empty() {
            return Ok(Finding::Same);
        }
        let mut linker = linker.in_worst_case(&macros);
        let mut sides = self.link(&mut linker)?;
        linker.finish(&mut sides);
        Ok(match self.prove(&linker, &mut sides) {
            Ok(true) => Finding::Same,
            Ok(false) => doubt(pair, &format!("it does the same unless {}", risks.join(", or "))),
            Err(reason) => Finding::Unknown(reason),
        })
    }

    /// `None` for objects, which have no statements, and where the same statements may mean something else.
    fn compare_statements(&mut self, pair: Pair<'a>) -> Option<Result<Finding<'a>, Error>> {
        have_one_context(pair.map(|symbol| symbol.module)).then_some(())?;
        match literal::compare([pair[0].function?, pair[1].function?], self.matching.settings, self.options) {
            Ok(outcome) if outcome.verdict.is_equivalent() => {}
            other => return Some(other.map(|outcome| Finding::Decided(outcome.into()))),
        }
        let (trees, changes) =
            (pair.map(Symbol::trees).concat(), self.matching.changes_between(pair.map(|symbol| symbol.module)));
        let unexplained =
            trees.iter().flat_map(|tree| &tree.unexplained).find(|name| changes.declarations.contains(*name));
        let mut names = trees.iter().flat_map(|tree| mentioned(tree));
        let changed =
            unexplained.map(String::as_str).or_else(|| names.find(|name| !self.are_same(pair, [name; 2], false)));
        Some(Ok(changed.map_or(Finding::Same, |name| {
            doubt(pair, &format!("the control flow is the same, but `{name}`, which it uses, has changed"))
        })))
    }

    /// Links both sides, and again while that shows more that was renamed or must be inlined. Nothing is lowered twice.
    fn link(&mut self, linker: &mut Linker<'p, 'a>) -> Result<[Linked<'a>; 2], Error> {
        loop {
            let (sides, known) = (linker.link(&self.alike)?, self.alike.len());
            self.pair_renamed(&sides);
            if self.alike[known..].iter().any(|[left, right]| left != right) {
                continue;
            }
            let effort = self.effort(linker.roots);
            let more =
                inlining::required(self.matching, linker, &sides, effort, |references| self.mean_the_same(references));
            if more.is_empty() {
                return Ok(sides);
            }
            linker.inlined.extend(more);
        }
    }

    /// Finds what only one side uses, and the other has in another file or under another name.
    fn pair_renamed(&mut self, sides: &[Linked<'a>; 2]) {
        let matching = self.matching;
        let [old, new] = [0, 1].map(|side| {
            let lonely = sides[side].references.iter().filter(|each| !sides[1 - side].references.contains_key(each.0));
            let lonely = lonely.map(|each| &each.1.all[0]);
            Vec::from_iter(
                lonely.filter_map(|each| Some((each, matching.meaning(side, each.user.module, &each.name)?))),
            )
        });
        let mut is_taken = vec![false; new.len()];
        for (index, (right, _)) in new.iter().enumerate() {
            let left = sides[0].references.values().map(|own| &own.all[0]).find(|left| left.name == right.name);
            is_taken[index] = left.is_some_and(|left| self.mean_the_same([left, right]));
        }
        let is_nameless = |side: usize, symbol: Symbol<'a>| {
            (symbol.is_static() || matching.is_part_of_users(symbol.name)) && matching.namesake(side, symbol).is_none()
        };
        let candidates: Vec<usize> = (0..new.len())
            .filter(|&index| !is_taken[index] && is_nameless(1, new[index].1))
            .take(MOST_CANDIDATES)
            .collect();
        for (left, _) in old.iter().filter(|each| is_nameless(0, each.1)).take(MOST_CANDIDATES) {
            let found = candidates.iter().find(|&&index| !is_taken[index] && self.mean_the_same([left, new[index].0]));
            found.copied().into_iter().for_each(|index| is_taken[index] = true);
        }
    }
}
