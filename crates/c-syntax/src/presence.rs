//! Presence conditions: sets of configurations. A setting is a question that `#if` asks and nothing answers, such as
//! `defined(_WIN32)`, and a configuration answers them all.

use crate::digest::Digest;
use katdiff_base::deeper;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// Starts the text of a setting that stands for a condition on others.
const SUMMARY: &str = "the condition";
const PRIME: u64 = (1 << 61) - 1;
/// Among the recent conjunctions, one that is only known not to be empty.
const SOME: PresenceCondition = PresenceCondition::ALWAYS;

/// A set of configurations, as a node of a decision diagram. Equal sets have equal numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PresenceCondition(u32);

impl PresenceCondition {
    pub const NEVER: PresenceCondition = PresenceCondition(0);
    pub const ALWAYS: PresenceCondition = PresenceCondition(1);
}

impl std::ops::Not for PresenceCondition {
    type Output = PresenceCondition;

    fn not(self) -> PresenceCondition {
        PresenceCondition(self.0 ^ 1)
    }
}

#[derive(Clone, Copy)]
struct Node {
    /// Counted from 1. The latest is on top, so that one more conditional costs one more node.
    setting: u32,
    /// Without and with the setting. The first is never negated.
    arms: [PresenceCondition; 2],
    /// The set's polynomial at a point that the settings' names choose, so their order does not matter.
    fingerprint: u64,
    /// Whether it has each of some sample configurations, of which the lowest is this machine's.
    samples: u64,
}

/// One open question.
pub struct Setting {
    pub text: String,
    /// Its answer with this machine's compiler and no flags.
    pub holds_here: bool,
    point: u64,
}

/// The settings of one file, and the sets made of them.
pub struct PresenceConditions {
    conditions: Vec<Setting>,
    by_text: FxHashMap<String, PresenceCondition>,
    nodes: Vec<Node>,
    ids: FxHashMap<(u32, [PresenceCondition; 2]), PresenceCondition>,
    /// Recent conjunctions by a hash of their operands. Keeping them all costs more than it saves.
    recent: Vec<([PresenceCondition; 2], PresenceCondition)>,
    /// How many conjunctions have been computed.
    steps: usize,
    /// Past this many, the file's conditionals count as too tangled.
    pub(crate) allowed_steps: usize,
    /// The results of [`PresenceConditions::within`].
    restrictions: FxHashMap<[PresenceCondition; 2], PresenceCondition>,
}

impl Default for PresenceConditions {
    fn default() -> Self {
        let never = Node { setting: 0, arms: [PresenceCondition::NEVER; 2], fingerprint: 0, samples: 0 };
        let (by_text, ids, recent, steps, restrictions) = Default::default();
        PresenceConditions {
            conditions: Vec::new(),
            by_text,
            nodes: vec![never],
            ids,
            recent,
            steps,
            allowed_steps: 0,
            restrictions,
        }
    }
}

impl PresenceConditions {
    fn node(&self, when: PresenceCondition) -> &Node {
        &self.nodes[when.0 as usize >> 1]
    }

    /// The configurations in which the question of this text holds.
    pub(crate) fn setting(&mut self, text: &str, holds_here: bool) -> PresenceCondition {
        if let Some(&known) = self.by_text.get(text) {
            return known;
        }
        self.conditions.push(Setting { text: text.into(), holds_here, point: Digest::of(text).low_bits() % PRIME });
        let when = self.fork(self.conditions.len() as u32, [PresenceCondition::NEVER, PresenceCondition::ALWAYS]);
        self.by_text.insert(text.into(), when);
        when
    }

    fn fork(&mut self, setting: u32, arms: [PresenceCondition; 2]) -> PresenceCondition {
        if arms[0] == arms[1] {
            return arms[0];
        }
        if arms[0].0 & 1 == 1 {
            return !self.fork(setting, arms.map(|arm| !arm));
        }
        if let Some(&known) = self.ids.get(&(setting, arms)) {
            return known;
        }
        let Setting { point, holds_here, .. } = self.conditions[setting as usize - 1];
        let [low, high] = arms.map(|arm| u128::from(self.fingerprint(arm)));
        let fingerprint = ((low * u128::from(PRIME + 1 - point) + high * u128::from(point)) % u128::from(PRIME)) as u64;
        // Most conditionals of a file must be answered as on this machine for its code to be there at all.
        let flips = (point.rotate_left(3) & point.rotate_left(24) & point.rotate_left(45)) << 1;
        let holds = if holds_here { !flips } else { flips };
        let samples = holds & self.samples(arms[1]) | !holds & self.samples(arms[0]);
        self.nodes.push(Node { setting, arms, fingerprint, samples });
        let when = PresenceCondition((self.nodes.len() as u32 - 1) << 1);
        self.ids.insert((setting, arms), when);
        when
    }

    fn arms(&self, when: PresenceCondition, setting: u32) -> [PresenceCondition; 2] {
        let node = self.node(when);
        if node.setting == setting { node.arms.map(|arm| PresenceCondition(arm.0 ^ when.0 & 1)) } else { [when; 2] }
    }

    #[inline]
    pub(crate) fn and(&mut self, left: PresenceCondition, right: PresenceCondition) -> PresenceCondition {
        match [left.min(right), left.max(right)] {
            [PresenceCondition::ALWAYS, other] => other,
            [low, high] if low == high => low,
            [low, high] if low == PresenceCondition::NEVER || low == !high => PresenceCondition::NEVER,
            operands => self.conjunction(operands),
        }
    }

    fn conjunction(&mut self, operands: [PresenceCondition; 2]) -> PresenceCondition {
        if let Some(known) = self.recent.get(self.slot(operands)).filter(|known| known.0 == operands && known.1 != SOME)
        {
            return known.1;
        }
        if self.is_full() {
            return operands[0];
        }
        let top = self.node(operands[0]).setting.max(self.node(operands[1]).setting);
        let [left, right] = operands.map(|operand| self.arms(operand, top));
        let arms = deeper(|| [self.and(left[0], right[0]), self.and(left[1], right[1])]);
        let result = self.fork(top, arms);
        self.remember(operands, result);
        result
    }

    fn remember(&mut self, operands: [PresenceCondition; 2], result: PresenceCondition) {
        self.steps += 1;
        if self.recent.len() < 2 * self.nodes.len() {
            self.recent = vec![
                ([PresenceCondition::NEVER; 2], PresenceCondition::NEVER);
                (8 * self.nodes.len()).next_power_of_two().max(1 << 10)
            ];
        }
        let slot = self.slot(operands);
        self.recent[slot] = (operands, result);
    }

    fn slot(&self, [left, right]: [PresenceCondition; 2]) -> usize {
        let hash = (u64::from(left.0) << 32 | u64::from(right.0)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (hash >> 36) as usize & self.recent.len().wrapping_sub(1)
    }

    pub(crate) fn or(&mut self, left: PresenceCondition, right: PresenceCondition) -> PresenceCondition {
        !self.and(!left, !right)
    }

    /// Once this holds, answers are wrong and the file must be refused.
    pub(crate) fn is_full(&self) -> bool {
        self.steps > self.allowed_steps
    }

    /// Whether `when` holds in all configurations of `among`, or in none.
    #[inline]
    pub(crate) fn decide(&mut self, when: PresenceCondition, among: PresenceCondition) -> Option<bool> {
        if !self.meets(when, among) { Some(false) } else { (!self.meets(!when, among)).then_some(true) }
    }

    /// Whether some configuration is in both. It builds no nodes, and ends at the first that it finds.
    #[inline]
    pub(crate) fn meets(&mut self, left: PresenceCondition, right: PresenceCondition) -> bool {
        match [left.min(right), left.max(right)] {
            [low, high] if low == PresenceCondition::NEVER || low == !high => false,
            [low, high] if low == PresenceCondition::ALWAYS || low == high => true,
            operands => self.samples(left) & self.samples(right) != 0 || self.search(operands),
        }
    }

    fn search(&mut self, operands: [PresenceCondition; 2]) -> bool {
        if let Some(known) = self.recent.get(self.slot(operands)).filter(|known| known.0 == operands) {
            return known.1 != PresenceCondition::NEVER;
        }
        let top = self.node(operands[0]).setting.max(self.node(operands[1]).setting);
        let [left, right] = operands.map(|operand| self.arms(operand, top));
        let meets = self.is_full() || deeper(|| self.meets(left[0], right[0]) || self.meets(left[1], right[1]));
        self.remember(operands, if meets { SOME } else { PresenceCondition::NEVER });
        meets
    }

    /// A simpler set that agrees with `when` on the configurations of `among`.
    pub(crate) fn within(&mut self, when: PresenceCondition, among: PresenceCondition) -> PresenceCondition {
        if let Some(holds) = self.decide(when, among) {
            return if holds { PresenceCondition::ALWAYS } else { PresenceCondition::NEVER };
        }
        if among == PresenceCondition::ALWAYS || self.is_full() {
            return when;
        }
        if let Some(&known) = self.restrictions.get(&[when, among]) {
            return known;
        }
        let top = self.node(when).setting.max(self.node(among).setting);
        let result = deeper(|| match (self.arms(when, top), self.arms(among, top)) {
            ([_, arm], [PresenceCondition::NEVER, care]) | ([arm, _], [care, PresenceCondition::NEVER]) => {
                self.within(arm, care)
            }
            ([low, high], [care_low, care_high]) if low == high => {
                let care = self.or(care_low, care_high);
                self.within(low, care)
            }
            ([low, high], [care_low, care_high]) => {
                let arms = [self.within(low, care_low), self.within(high, care_high)];
                self.fork(top, arms)
            }
        });
        self.steps += 1;
        self.restrictions.insert([when, among], result);
        result
    }

    pub(crate) fn steps(&self) -> usize {
        self.steps
    }

    /// The set itself if it depends on at most so many settings, and else a new setting that stands for it.
    ///
    /// That forgets how the set is related to others, which adds configurations that cannot be, but loses none. The
    /// new setting's text depends only on the set, so it means the same in every file.
    pub(crate) fn summarised(&mut self, when: PresenceCondition, most_settings: usize) -> PresenceCondition {
        let (mut pending, mut seen, mut support) = (vec![when], FxHashSet::default(), BTreeSet::new());
        while let Some(part) = pending.pop() {
            let node = self.node(part);
            if node.setting != 0 && seen.insert(part.0 >> 1) {
                support.insert(self.conditions[node.setting as usize - 1].text.as_str());
                pending.extend(node.arms);
            }
        }
        if support.len() <= most_settings {
            return when;
        }
        let named: Vec<&str> = support.into_iter().filter(|text| !text.starts_with(SUMMARY)).take(2).collect();
        let here = if self.holds_here(when) { when } else { !when };
        let text = format!("{SUMMARY} {:x} on {} and more", self.fingerprint(here), named.join(", "));
        let setting = self.setting(&text, true);
        if here == when { setting } else { !setting }
    }

    /// The same number for the same set in any file.
    pub fn fingerprint(&self, when: PresenceCondition) -> u64 {
        let own = self.node(when).fingerprint;
        if when.0 & 1 == 1 { (PRIME + 1 - own) % PRIME } else { own }
    }

    /// The fingerprint of the union of sets that are equal or do not overlap.
    pub fn fingerprint_of_parts(&self, parts: impl Iterator<Item = PresenceCondition>) -> u64 {
        let distinct: BTreeSet<PresenceCondition> = parts.collect();
        distinct.into_iter().fold(0, |sum, part| (sum + self.fingerprint(part)) % PRIME)
    }

    /// Whether it has the configuration of this machine's compiler with no flags.
    pub fn holds_here(&self, when: PresenceCondition) -> bool {
        self.samples(when) & 1 == 1
    }

    fn samples(&self, when: PresenceCondition) -> u64 {
        if when.0 & 1 == 1 { !self.node(when).samples } else { self.node(when).samples }
    }

    /// The first setting that a set depends on, and the set without and with it.
    pub fn split(&self, when: PresenceCondition) -> Option<(&Setting, [PresenceCondition; 2])> {
        let top = self.node(when).setting;
        Some((self.conditions.get((top as usize).checked_sub(1)?)?, self.arms(when, top)))
    }
}
