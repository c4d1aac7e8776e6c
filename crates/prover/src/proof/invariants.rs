//! What stays true at a cut. Each location is kept, is a term over a few new unknowns, or is such an unknown.
//! Relations are guessed from the states that have arrived, and dropped when one arrives that breaks them.
//!
//! Every guess is checked against the state that enters and each that comes back, so a bad one only costs a proof.

use super::state::{Location, State};
use super::walker::{Walked, Walker};
use crate::solve::{Path, Role};
use crate::terms::{Extent, Op, Value, signed};
use katdiff_ir::Int;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// With more unknowns than this, facts about pairs of them are not guessed.
const MOST_LEADERS: usize = 12;

pub(super) struct Cut {
    /// The state that enters, and those that came back and were not covered.
    samples: Vec<State>,
    /// The state that stands for all, if it is up to date, and the path that all of them extend.
    general: Option<(State, Path)>,
    /// The new unknowns, each with the location whose value it is.
    leaders: Vec<(Value, Location)>,
    /// What holds of them.
    facts: Vec<Value>,
    /// The locations that some state has brought back changed.
    varying: BTreeSet<Location>,
    /// Whether states have come by paths that do not pass the entry.
    has_other_ways: bool,
}

/// Puts a sample's values in the place of the unknowns.
struct Instance {
    oldest: Value,
    replaced: FxHashMap<Value, Value>,
}

impl Cut {
    pub fn new(entry: State) -> Cut {
        Cut {
            samples: vec![entry],
            general: None,
            leaders: Vec::new(),
            facts: Vec::new(),
            varying: BTreeSet::new(),
            has_other_ways: false,
        }
    }

    pub fn right(&self) -> u32 {
        self.samples[0].sides[1].at
    }

    /// What came back before was about another entry.
    pub fn enter_again(&mut self, entry: State) {
        self.samples.truncate(if self.has_other_ways { usize::MAX } else { 1 });
        self.samples[0] = entry;
        self.general = None;
    }
}

impl Walker<'_> {
    /// What a sample has in the place of an unknown, which may be narrower than its location.
    fn led(&mut self, (unknown, location): (Value, Location), sample: &State) -> Value {
        let whole = self.held(sample, location);
        self.solver.terms.truncate(whole, self.solver.terms.width(unknown))
    }

    fn instance(&mut self, leaders: &[(Value, Location)], sample: &State) -> Instance {
        let replaced: FxHashMap<Value, Value> =
            leaders.iter().map(|&leader| (leader.0, self.led(leader, sample))).collect();
        Instance { oldest: replaced.keys().copied().min().unwrap_or_else(|| self.terms().fresh(1)), replaced }
    }

    fn holds(&mut self, path: Path, cond: Value) -> Walked<bool> {
        self.tick()?;
        Ok(if self.strategy.is_thorough {
            self.solver.proves(path, cond, false)?
        } else {
            self.solver.decide(path, cond) == Some(true)
        })
    }

    /// Whether a sample has at a location what a form says, with zeros above.
    fn fits(&mut self, form: Value, location: Location, sample: &State, instance: &mut Instance) -> Walked<bool> {
        let (expected, own) =
            (self.terms().substitute(form, instance.oldest, &mut instance.replaced), self.held(sample, location));
        let expected = self.solver.terms.extend(expected, false, self.solver.terms.width(own));
        if expected == own {
            return Ok(true);
        }
        self.tick()?;
        self.tick()?;
        // Most guesses are wrong, and simulation shows that at once.
        if !self.strategy.is_thorough && self.solver.may_differ(expected, own) {
            return Ok(false);
        }
        let pair = [expected, own];
        Ok(if self.strategy.is_thorough {
            self.solver.are_equal(sample.path, pair)?
        } else {
            self.solver.have_one_form(sample.path, pair)?
        })
    }

    /// Whether the general state stands for this one too. If not, it will the next time.
    pub(super) fn covers(&mut self, cut: &mut Cut, mut state: State) -> Walked<bool> {
        let is_covered = match cut.general.clone() {
            Some((general, start)) => self.is_instance(cut, &general, start, &mut state)?,
            None => false,
        };
        if is_covered || self.strategy.is_thorough && self.solver.is_impossible(state.path)? {
            return Ok(true);
        }
        cut.has_other_ways |= !self.solver.paths.extends(state.path, cut.samples[0].path);
        let mut nothing = self.instance(&[], &state);
        for location in cut.samples[0].locations().chain(state.locations()).collect::<BTreeSet<_>>() {
            let first = self.held(&cut.samples[0], location);
            if !cut.varying.contains(&location) && !self.fits(first, location, &state, &mut nothing)? {
                cut.varying.insert(location);
            }
        }
        cut.samples.push(state);
        cut.general = None;
        Ok(false)
    }

    fn is_instance(&mut self, cut: &Cut, general: &State, start: Path, state: &mut State) -> Walked<bool> {
        for side in 0..2 {
            general.sides[side].escaped.iter().for_each(|&slot| self.publish_if_alive(state, side, slot));
        }
        let is_alike = (0..2).all(|side| general.sides[side].escaped == state.sides[side].escaped);
        if !is_alike
            || !self.solver.paths.extends(state.path, start)
            || state.idle_loops > general.idle_loops
            || !self.hidden_slots(cut, state).is_empty()
        {
            return Ok(false);
        }
        let mut instance = self.instance(&cut.leaders, state);
        for location in general.locations().chain(state.locations()).collect::<BTreeSet<_>>() {
            let form = self.held(general, location);
            if !self.fits(form, location, state, &mut instance)? {
                return Ok(false);
            }
        }
        for &fact in &cut.facts {
            let own = self.terms().substitute(fact, instance.oldest, &mut instance.replaced);
            if !self.holds(state.path, own)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The private slots whose addresses an unknown would hide, on either side.
    fn hidden_slots(&mut self, cut: &Cut, state: &State) -> Vec<(usize, u32)> {
        let values: Vec<Value> = cut.leaders.iter().map(|leader| self.held(state, leader.1)).collect();
        let slots = values.into_iter().flat_map(|value| self.solver.terms.slots_in(value));
        slots
            .flat_map(|slot| [(0, slot), (1, slot)])
            .filter(|&(side, slot)| state.sides[side].private.get(slot).is_some())
            .collect()
    }

    pub(super) fn general_state(&mut self, cut: &mut Cut) -> Walked<State> {
        let mut escaped: BTreeSet<(usize, u32)> = BTreeSet::new();
        while cut.general.is_none() {
            escaped.extend(cut.samples.iter().flat_map(|sample| {
                (0..2).flat_map(|side| sample.sides[side].escaped.iter().map(move |&slot| (side, slot)))
            }));
            for sample in &mut cut.samples {
                escaped.iter().for_each(|&(side, slot)| self.publish_if_alive(sample, side, slot));
            }
            let general = self.generalised(cut)?;
            let hidden: Vec<_> = cut.samples.iter().flat_map(|sample| self.hidden_slots(cut, sample)).collect();
            cut.general = hidden.is_empty().then_some(general);
            escaped.extend(hidden);
        }
        Ok(cut.general.as_ref().map_or_else(|| cut.samples[0].clone(), |general| general.0.clone()))
    }

    fn generalised(&mut self, cut: &mut Cut) -> Walked<(State, Path)> {
        let (samples, mut general) = (&cut.samples, cut.samples[0].clone());
        let ways = samples.iter().filter(|_| cut.has_other_ways);
        let start = ways.fold(general.path, |start, sample| self.solver.paths.common(start, sample.path));
        general.idle_loops = samples.iter().map(|sample| sample.idle_loops).max().unwrap_or(0);
        // Memories and counters come first, since other values tend to be made from them.
        let mut varying: Vec<Location> = cut.varying.iter().copied().collect();
        varying.retain(
            |location| !matches!(*location, Location::Slot(side, slot) if general.sides[side].escaped.contains(&slot)),
        );
        varying.sort_by_cached_key(|&location| {
            let last = self.held(&samples[samples.len() - 1], location);
            let is_derived = matches!(self.terms().op(last), Op::Load(_) | Op::Apply(_) | Op::Extend(_) | Op::Truncate);
            (
                matches!(location, Location::Variable(..)),
                is_derived,
                if is_derived { last.index() } else { self.terms().width(last).into() },
            )
        });
        self.put_parts_last(&mut varying, samples);
        let (mut leaders, mut forms) = (Vec::new(), FxHashMap::<Vec<Value>, Value>::default());
        for location in varying {
            let values: Vec<Value> = samples.iter().map(|sample| self.held(sample, location)).collect();
            let whole = self.terms().width(values[0]);
            let width = self.terms().filled_width(&values).unwrap_or(whole);
            let values: Vec<Value> = values.into_iter().map(|value| self.terms().truncate(value, width)).collect();
            let known = match forms.get(&values) {
                Some(&known) => Some(known),
                None => self.form(location, &values, &leaders, samples)?,
            };
            let form = known.unwrap_or_else(|| {
                leaders.push((self.terms().fresh(width), location));
                leaders[leaders.len() - 1].0
            });
            general.set(location, self.terms().extend(*forms.entry(values).or_insert(form), false, whole));
        }
        cut.facts = if self.strategy.is_thorough { self.facts(&general, &leaders, samples)? } else { Vec::new() };
        general.path = self.solver.assume(start, Value::TRUE, Role::Cut);
        cut.facts.iter().for_each(|&fact| general.path = self.solver.assume(general.path, fact, Role::Known));
        cut.leaders = leaders;
        Ok((general, start))
    }

    /// What is the low part of another location follows from that, unless that only extends it.
    fn put_parts_last(&mut self, varying: &mut [Location], samples: &[State]) {
        let variables = varying.iter().filter(|location| matches!(location, Location::Variable(..)));
        let all: Vec<(Location, Vec<Value>)> = variables
            .map(|&location| (location, samples.iter().map(|sample| self.held(sample, location)).collect()))
            .collect();
        let terms = &mut self.solver.terms;
        let mut is_part = |own: &[Value], other: &[Value]| {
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

    /// A term with the unknowns in the place of the values that a sample has for them.
    fn abstracted(&mut self, value: Value, leaders: &[(Value, Location)], sample: &State) -> Value {
        let mut replaced = FxHashMap::default();
        for &(unknown, location) in leaders {
            let own = self.led((unknown, location), sample);
            // Sums are flat, so `i + 1` is no part of `p + i + 1`. Its summand `i` is the unknown less 1.
            let sum = self.solver.terms.linear(&[(own, 1)]);
            if let [(only, 1)] = sum.parts[..]
                && only != own
            {
                let constant = self.solver.terms.constant(sum.constant, self.solver.terms.width(own));
                replaced.entry(only).or_insert(self.solver.terms.subtract(unknown, constant));
            }
            if self.terms().known(own).is_none() {
                replaced.entry(own).or_insert(unknown);
            }
        }
        replaced.keys().copied().min().map_or(value, |oldest| self.terms().substitute(value, oldest, &mut replaced))
    }

    /// A term over the unknowns so far that all samples have at a location.
    fn form(
        &mut self,
        location: Location,
        values: &[Value],
        leaders: &[(Value, Location)],
        samples: &[State],
    ) -> Walked<Option<Value>> {
        let width = self.terms().width(values[0]);
        let is_kin = |other: Location| std::mem::discriminant(&other) == std::mem::discriminant(&location);
        let kin: Vec<(Value, Location)> = leaders.iter().copied().filter(|leader| is_kin(leader.1)).collect();
        let mut candidates: Vec<Value> =
            kin.iter().map(|leader| leader.0).filter(|&unknown| self.solver.terms.width(unknown) == width).collect();
        let mut pointers = Vec::new();
        if matches!(location, Location::Variable(..)) {
            candidates
                .extend([samples.len() - 1, 0].map(|index| self.abstracted(values[index], leaders, &samples[index])));
            // What one side keeps in a slot, the other may keep in a variable.
            for &(memory, _) in
                leaders.iter().filter(|leader| matches!(leader.1, Location::Slot(..)) && width.is_multiple_of(8))
            {
                let start = self.terms().offset(0);
                candidates.push(self.terms().load(memory, start, Extent::Bytes(width / 8)));
            }
            for &(unknown, other) in &kin {
                let others: Vec<Value> =
                    samples.iter().take(2).map(|sample| self.led((unknown, other), sample)).collect();
                let is_unsigned = matches!(other, Location::Variable(side, variable)
                    if self.programs[side].code.variables[variable].ty == Int::unsigned(self.solver.terms.width(unknown)));
                for is_signed in [!is_unsigned, is_unsigned] {
                    let terms = &mut self.solver.terms;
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
        let mut instances: Vec<Instance> = samples.iter().map(|sample| self.instance(leaders, sample)).collect();
        let is_thorough = self.strategy.is_thorough;
        // What the normal form shows comes first, as it is cheap and seldom a coincidence. But a pointer that moves with
        // a narrower index has its simplest form only if that does not wrap around.
        let tries = [(&pointers, true), (&candidates, false), (&candidates, true)];
        let mut found = None;
        'tries: for (candidates, asks_solver) in tries.into_iter().filter(|each| is_thorough || !each.1) {
            self.strategy.is_thorough = asks_solver;
            'candidates: for &candidate in candidates {
                for (sample, instance) in samples.iter().zip(&mut instances) {
                    if !self.fits(candidate, location, sample, instance)? {
                        continue 'candidates;
                    }
                }
                found = Some(candidate);
                break 'tries;
            }
        }
        self.strategy.is_thorough = is_thorough;
        Ok(found)
    }

    /// Bounds and the like that hold in all samples: what the loop has tested on the way back, what its heads
    /// compare, and how the unknowns lie to where they started.
    fn facts(&mut self, general: &State, leaders: &[(Value, Location)], samples: &[State]) -> Walked<Vec<Value>> {
        let counters: Vec<(Value, Location)> = leaders
            .iter()
            .copied()
            .filter(|leader| matches!(leader.1, Location::Variable(..)))
            .take(MOST_LEADERS)
            .collect();
        let Some(oldest) = leaders.iter().map(|leader| leader.0).min() else { return Ok(Vec::new()) };
        let mut tests: Vec<Value> = (0..2).filter_map(|side| Some(self.branch(general, side)?.0)).collect();
        let mut candidates = BTreeSet::new();
        if let [left, right] = tests[..] {
            let same = self.terms().equal(left, right);
            candidates.extend([same, self.terms().not(same)]);
        }
        if let Some(last) = samples[1..].last() {
            let start = self.solver.paths.common(last.path, samples[0].path);
            let passed: Vec<Value> = self
                .solver
                .paths
                .since(last.path, start)
                .filter(|conjunct| conjunct.1 == Role::Branch)
                .map(|conjunct| conjunct.0)
                .take(MOST_LEADERS)
                .collect();
            tests.extend(passed.into_iter().map(|test| self.abstracted(test, leaders, last)));
        }
        let mut pairs = Vec::new();
        for test in tests {
            let atom = self.terms().literal(test).0;
            candidates.extend([atom, self.terms().not(atom)]);
            if matches!(self.terms().op(atom), Op::Less(_) | Op::Equal) {
                pairs.push([0, 1].map(|index| self.solver.terms.operand(atom, index)));
            }
        }
        let bounds = self.programs[0].bounds(general.sides[0].at);
        for (unknown, location) in counters {
            let (first, width) = (self.led((unknown, location), &samples[0]), self.terms().width(unknown));
            let [zero, one] = [0, 1].map(|number| self.solver.terms.constant(number, width));
            pairs.extend([[unknown, first], [unknown, zero], [unknown, one]].into_iter().filter(|_| width > 1));
            for &bound in bounds.iter().filter(|_| width > 1) {
                let bound = self.terms().constant(bound, width);
                candidates
                    .extend([[unknown, bound], [bound, unknown]].map(|[a, b]| self.solver.terms.less(true, a, b)));
            }
        }
        for (pair, is_signed) in
            pairs.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]).flat_map(|pair| [(pair, true), (pair, false)])
        {
            let is_less = self.terms().less(is_signed, pair[0], pair[1]);
            candidates.insert(self.terms().not(is_less));
        }
        let mut facts: Vec<Value> = candidates.into_iter().filter(|&candidate| candidate > oldest).collect();
        for sample in samples {
            let (mut instance, mut kept) = (self.instance(leaders, sample), Vec::new());
            for fact in facts {
                let own = self.terms().substitute(fact, instance.oldest, &mut instance.replaced);
                kept.extend(self.holds(sample.path, own)?.then_some(fact));
            }
            facts = kept;
        }
        Ok(facts)
    }
}
