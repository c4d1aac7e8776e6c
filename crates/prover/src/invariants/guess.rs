//! Guesses a loop invariant from the states that have reached the head of the loop, which are its samples.
//!
//! A location that no round changes keeps its first term. For each other location, the guesser looks for a term over
//! the representatives so far that fits all samples, as `p + 4*i` fits a pointer that moves with `i`. If there is none,
//! the location gets a representative of its own. A wrong guess is caught by the checker, and only costs another round.

use super::check::Checker;
use super::invariant::{Instance, LoopInvariant, Representative, represented};
use crate::execute::{Executor, Location, State};
use crate::ids::{Expr, PairedObject, Path};
use crate::solve::Role;
use crate::strategy::Attempt;
use crate::terms::{Extent, Op, signed};
use katdiff_ir::Int;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Facts are guessed about this many representatives, and from this many tests.
const MOST_REPRESENTATIVES: usize = 12;

pub(crate) struct Guesser<'e, 'a> {
    pub executor: &'e mut Executor<'a>,
    /// Whether it guesses facts too, and has the solver test its guesses.
    pub is_thorough: bool,
}

impl<'a> Guesser<'_, 'a> {
    fn checker(&mut self, is_thorough: bool) -> Checker<'_, 'a> {
        Checker { executor: self.executor, is_thorough }
    }

    /// Adds a state that the invariant does not cover, so that the next guess will.
    pub fn add_sample(&mut self, invariant: &mut LoopInvariant, state: State) -> Attempt {
        invariant.has_other_ways |= !self.executor.solver.paths.extends(state.path, invariant.samples[0].path);
        let mut nothing = Instance::new(self.executor, &[], &state);
        for location in invariant.samples[0].locations().chain(state.locations()).collect::<BTreeSet<_>>() {
            let first = self.executor.held(&invariant.samples[0], location);
            if !invariant.varying.contains(&location)
                && !self.checker(self.is_thorough).fits(first, location, &state, &mut nothing)?
            {
                invariant.varying.insert(location);
            }
        }
        invariant.samples.push(state);
        invariant.general = None;
        Ok(())
    }

    /// The state from which a round is walked. It stands for all the samples, and is guessed anew if one was added.
    pub fn general_state(&mut self, invariant: &mut LoopInvariant) -> Attempt<State> {
        let mut escaped: BTreeSet<(usize, PairedObject)> = BTreeSet::new();
        while invariant.general.is_none() {
            escaped.extend(invariant.samples.iter().flat_map(|sample| {
                (0..2).flat_map(|side| sample.sides[side].escaped.iter().map(move |&slot| (side, slot)))
            }));
            for sample in &mut invariant.samples {
                escaped.iter().for_each(|&(side, slot)| self.executor.escape_if_alive(sample, side, slot));
            }
            let general = self.generalised(invariant)?;
            let hidden: Vec<_> =
                invariant.samples.iter().flat_map(|sample| invariant.hidden_slots(self.executor, sample)).collect();
            invariant.general = hidden.is_empty().then_some(general);
            escaped.extend(hidden);
        }
        Ok(invariant.general.as_ref().map_or_else(|| invariant.samples[0].clone(), |general| general.0.clone()))
    }

    /// Guesses a general state, and gives the path that all samples extend with it.
    fn generalised(&mut self, invariant: &mut LoopInvariant) -> Attempt<(State, Path)> {
        let (samples, mut general) = (&invariant.samples, invariant.samples[0].clone());
        let ways = samples.iter().filter(|_| invariant.has_other_ways);
        let start = ways.fold(general.path, |start, sample| self.executor.solver.paths.common(start, sample.path));
        general.unmatched_loops = samples.iter().map(|sample| sample.unmatched_loops).max().unwrap_or(0);
        // Memories and counters come first, since other values tend to be made from them.
        let mut varying: Vec<Location> = invariant.varying.iter().copied().collect();
        varying.retain(
            |location| !matches!(*location, Location::Slot(side, slot) if general.sides[side].escaped.contains(&slot)),
        );
        varying.sort_by_cached_key(|&location| {
            let last = self.executor.held(&samples[samples.len() - 1], location);
            let is_derived =
                matches!(self.executor.terms().op(last), Op::Load(_) | Op::Apply(_) | Op::Extend(_) | Op::Truncate);
            (
                matches!(location, Location::Variable(..)),
                is_derived,
                if is_derived { last.index() } else { self.executor.terms().width(last).into() },
            )
        });
        self.put_parts_last(&mut varying, samples);
        let (mut representatives, mut forms) = (Vec::new(), FxHashMap::<Vec<Expr>, Expr>::default());
        for location in varying {
            let values: Vec<Expr> = samples.iter().map(|sample| self.executor.held(sample, location)).collect();
            let whole = self.executor.terms().width(values[0]);
            let width = self.executor.terms().filled_width(&values).unwrap_or(whole);
            let values: Vec<Expr> =
                values.into_iter().map(|value| self.executor.terms().truncate(value, width)).collect();
            let known = match forms.get(&values) {
                Some(&known) => Some(known),
                None => self.form(location, &values, &representatives, samples)?,
            };
            let form = known.unwrap_or_else(|| {
                representatives.push((self.executor.terms().fresh(width), location));
                representatives[representatives.len() - 1].0
            });
            general.set(location, self.executor.terms().extend(*forms.entry(values).or_insert(form), false, whole));
        }
        invariant.facts = if self.is_thorough { self.facts(&general, &representatives, samples)? } else { Vec::new() };
        general.path = self.executor.solver.assume(start, Expr::TRUE, Role::Generalised);
        invariant
            .facts
            .iter()
            .for_each(|&fact| general.path = self.executor.solver.assume(general.path, fact, Role::Known));
        invariant.representatives = representatives;
        Ok((general, start))
    }

    /// Moves a variable to the end if it holds the low bits of a wider one, so that the wider one is the
    /// representative. If that is just its extension, the order stays, since then the narrow one says more.
    fn put_parts_last(&mut self, varying: &mut [Location], samples: &[State]) {
        let variables = varying.iter().filter(|location| matches!(location, Location::Variable(..)));
        let all: Vec<(Location, Vec<Expr>)> = variables
            .map(|&location| (location, samples.iter().map(|sample| self.executor.held(sample, location)).collect()))
            .collect();
        let terms = &mut self.executor.solver.terms;
        let mut is_part = |own: &[Expr], other: &[Expr]| {
            let ([narrow, wide], pairs) = ([own[0], other[0]].map(|value| terms.width(value)), own.iter().zip(other));
            narrow < wide
                && pairs.clone().all(|(&own, &other)| terms.truncate(other, narrow) == own)
                && [false, true]
                    .into_iter()
                    .all(|is_signed| pairs.clone().any(|(&own, &other)| terms.extend(own, is_signed, wide) != other))
        };
        let parts: Vec<Location> =
            all.iter().filter(|own| all.iter().any(|other| is_part(&own.1, &other.1))).map(|each| each.0).collect();
        varying.sort_by_key(|location| parts.contains(location));
    }

    /// Turns a term of a sample into one over the representatives, by replacing the values that the sample has for
    /// them.
    fn abstracted(&mut self, value: Expr, representatives: &[Representative], sample: &State) -> Expr {
        let mut replaced = FxHashMap::default();
        for &(unknown, location) in representatives {
            let own = represented(self.executor, (unknown, location), sample);
            // Sums are flat, so `i + 1` is no subterm of `p + i + 1`. If `u` stands for `i + 1`, `i` becomes `u - 1`.
            let sum = self.executor.solver.terms.linear(&[(own, 1)]);
            if let [(only, 1)] = sum.parts[..]
                && only != own
            {
                let constant = self.executor.solver.terms.constant(sum.constant, self.executor.solver.terms.width(own));
                replaced.entry(only).or_insert(self.executor.solver.terms.subtract(unknown, constant));
            }
            if self.executor.terms().known(own).is_none() {
                replaced.entry(own).or_insert(unknown);
            }
        }
        replaced
            .keys()
            .copied()
            .min()
            .map_or(value, |oldest| self.executor.terms().substitute(value, oldest, &mut replaced))
    }

    /// Looks for one term over the representatives so far that gives the value of a location in every sample.
    fn form(
        &mut self,
        location: Location,
        values: &[Expr],
        representatives: &[Representative],
        samples: &[State],
    ) -> Attempt<Option<Expr>> {
        let width = self.executor.terms().width(values[0]);
        let is_kin = |other: Location| std::mem::discriminant(&other) == std::mem::discriminant(&location);
        let kin: Vec<Representative> = representatives.iter().copied().filter(|each| is_kin(each.1)).collect();
        let mut candidates: Vec<Expr> = kin
            .iter()
            .map(|each| each.0)
            .filter(|&unknown| self.executor.solver.terms.width(unknown) == width)
            .collect();
        let mut pointers = Vec::new();
        if matches!(location, Location::Variable(..)) {
            candidates.extend(
                [samples.len() - 1, 0].map(|index| self.abstracted(values[index], representatives, &samples[index])),
            );
            // What one side keeps in a slot, the other may keep in a variable.
            for &(memory, _) in
                representatives.iter().filter(|each| matches!(each.1, Location::Slot(..)) && width.is_multiple_of(8))
            {
                let start = self.executor.terms().offset(0);
                candidates.push(self.executor.terms().load(memory, start, Extent::Bytes(width / 8)));
            }
            for &(unknown, other) in &kin {
                let others: Vec<Expr> =
                    samples.iter().take(2).map(|sample| represented(self.executor, (unknown, other), sample)).collect();
                let is_unsigned = matches!(other, Location::Variable(side, variable)
                    if self.executor.flows[side].code.variables[variable].ty == Int::unsigned(self.executor.solver.terms.width(unknown)));
                for is_signed in [!is_unsigned, is_unsigned] {
                    let terms = &mut self.executor.solver.terms;
                    let [general, first, second] = [unknown, others[0], others[others.len() - 1]]
                        .map(|value| terms.resize(value, is_signed, width));
                    candidates.push(general);
                    // If both move by constants, one may be a multiple of the other.
                    let (own_step, step) = (
                        terms.subtract(values[1.min(values.len() - 1)], values[0]),
                        terms.subtract(others[others.len() - 1], others[0]),
                    );
                    let steps = terms
                        .known(own_step)
                        .zip(terms.known(step))
                        .map(|(own, step)| (signed(own, width), signed(step, terms.width(unknown))));
                    let factor = steps.and_then(|(own, step)| {
                        own.checked_div(step).filter(|factor| *factor != 0 && factor.wrapping_mul(step) == own)
                    });
                    let moves_alike = own_step == terms.subtract(second, first);
                    if let Some(factor) = factor.or(moves_alike.then_some(1)) {
                        candidates.push(terms.sum(&[
                            (values[0], 1),
                            (general, factor as u64),
                            (first, factor.wrapping_neg() as u64),
                        ]));
                        pointers.extend(
                            candidates.last().filter(|_| terms.width(unknown) < width && is_signed != is_unsigned),
                        );
                    }
                }
            }
        }
        let mut seen = BTreeSet::new();
        candidates.retain(|&candidate| seen.insert(candidate));
        let mut instances: Vec<Instance> =
            samples.iter().map(|sample| Instance::new(self.executor, representatives, sample)).collect();
        let is_thorough = self.is_thorough;
        // What the normal form shows comes first, as it is cheap and seldom a coincidence. But a pointer that moves
        // with a narrower index has its simplest form only if that does not wrap around.
        let tries = [(&pointers, true), (&candidates, false), (&candidates, true)];
        for (candidates, asks_solver) in tries.into_iter().filter(|each| is_thorough || !each.1) {
            'candidates: for &candidate in candidates {
                for (sample, instance) in samples.iter().zip(&mut instances) {
                    if !self.checker(asks_solver).fits(candidate, location, sample, instance)? {
                        continue 'candidates;
                    }
                }
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    /// The conditions that hold in all samples. The candidates are the tests at the loops' heads, the tests on the way
    /// back to them, and comparisons of each representative with its first value and with small constants.
    fn facts(&mut self, general: &State, representatives: &[Representative], samples: &[State]) -> Attempt<Vec<Expr>> {
        let counters: Vec<Representative> = representatives
            .iter()
            .copied()
            .filter(|each| matches!(each.1, Location::Variable(..)))
            .take(MOST_REPRESENTATIVES)
            .collect();
        let Some(oldest) = representatives.iter().map(|each| each.0).min() else { return Ok(Vec::new()) };
        let mut tests: Vec<Expr> = (0..2).filter_map(|side| Some(self.executor.branch(general, side)?.0)).collect();
        let mut candidates = BTreeSet::new();
        if let [left, right] = tests[..] {
            let same = self.executor.terms().equal(left, right);
            candidates.extend([same, self.executor.terms().not(same)]);
        }
        if let Some(last) = samples[1..].last() {
            let start = self.executor.solver.paths.common(last.path, samples[0].path);
            let passed: Vec<Expr> = self
                .executor
                .solver
                .paths
                .since(last.path, start)
                .filter(|conjunct| conjunct.1 == Role::Branch)
                .map(|conjunct| conjunct.0)
                .take(MOST_REPRESENTATIVES)
                .collect();
            tests.extend(passed.into_iter().map(|test| self.abstracted(test, representatives, last)));
        }
        let mut pairs = Vec::new();
        for test in tests {
            let atom = self.executor.terms().literal(test).0;
            candidates.extend([atom, self.executor.terms().not(atom)]);
            if matches!(self.executor.terms().op(atom), Op::Less(_) | Op::Equal) {
                pairs.push([0, 1].map(|index| self.executor.solver.terms.operand(atom, index)));
            }
        }
        let bounds = self.executor.flows[0].bounds(general.sides[0].at);
        for (unknown, location) in counters {
            let (first, width) =
                (represented(self.executor, (unknown, location), &samples[0]), self.executor.terms().width(unknown));
            let [zero, one] = [0, 1].map(|number| self.executor.solver.terms.constant(number, width));
            pairs.extend([[unknown, first], [unknown, zero], [unknown, one]].into_iter().filter(|_| width > 1));
            for &bound in bounds.iter().filter(|_| width > 1) {
                let bound = self.executor.terms().constant(bound, width);
                candidates.extend(
                    [[unknown, bound], [bound, unknown]].map(|[a, b]| self.executor.solver.terms.less(true, a, b)),
                );
            }
        }
        for (pair, is_signed) in
            pairs.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]).flat_map(|pair| [(pair, true), (pair, false)])
        {
            let is_less = self.executor.terms().less(is_signed, pair[0], pair[1]);
            candidates.insert(self.executor.terms().not(is_less));
        }
        let mut facts: Vec<Expr> = candidates.into_iter().filter(|&candidate| candidate > oldest).collect();
        for sample in samples {
            let (mut instance, mut kept) = (Instance::new(self.executor, representatives, sample), Vec::new());
            for fact in facts {
                let own = instance.of(self.executor, fact);
                kept.extend(self.checker(self.is_thorough).holds(sample.path, own)?.then_some(fact));
            }
            facts = kept;
        }
        Ok(facts)
    }
}
