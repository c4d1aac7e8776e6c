//! Functions of the bits of selectors, as decision diagrams with any values at the leaves.
//!
//! They are hash-consed in one table, so that excluding one more value from a large set costs 32
//! nodes and not a copy of the set. A leaf may also say that the value is unknown.

use katdiff_core::Budget;
use katdiff_core::input::deeper;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::BuildHasher;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Diagram(u32);

pub(super) const ZERO: Diagram = Diagram(0);
pub(super) const ONE: Diagram = Diagram(1);

/// One reading of a selector.
pub(super) type Slot = u32;

/// A bit of a slot. High bits come first and slots are interleaved, which keeps sums and
/// comparisons small.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Level(u32);

impl Level {
    const LEAF: Level = Level(u32::MAX);

    pub fn new(slot: Slot, bit: u32) -> Self {
        Level((31 - bit) << 26 | slot)
    }

    pub fn slot(self) -> Slot {
        self.0 & ((1 << 26) - 1)
    }

    pub fn bit(self) -> u32 {
        31 - (self.0 >> 26)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Evaluated(u64),
    /// An index into the reasons.
    Missing(u32),
    Fork(Level, [Diagram; 2]),
}

/// Which slots a diagram reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reads {
    Nothing,
    Only(Slot),
    Several,
}

/// The table is full, or time is up.
#[derive(Clone, Copy, Debug)]
pub(super) struct TooLarge;

pub(super) type Built<T = Diagram> = Result<T, TooLarge>;

/// Each leaf with the set of points that lead to it.
pub(super) type Classes = Rc<[(Diagram, Diagram)]>;

pub(super) struct Diagrams<'a> {
    nodes: Vec<(Shape, Reads)>,
    /// Open addressing over `nodes`, at most half full: a part of each hash, and the node. 0 is vacant.
    ids: Vec<(u32, Diagram)>,
    /// Recent results of `choose`. A collision overwrites.
    choices: Vec<([Diagram; 3], Diagram)>,
    restrictions: FxHashMap<[Diagram; 2], Diagram>,
    budget: &'a Budget,
    limit: usize,
    /// Steps so far that made no node, which would otherwise be unbounded.
    work: usize,
}

impl<'a> Diagrams<'a> {
    pub fn new(budget: &'a Budget, limit: usize) -> Self {
        let mut table = Diagrams {
            nodes: Vec::new(),
            ids: Vec::new(),
            choices: Vec::new(),
            restrictions: FxHashMap::default(),
            budget,
            limit,
            work: 0,
        };
        for value in [0, 1] {
            table.value(value);
        }
        table
    }

    pub fn shape(&self, diagram: Diagram) -> Shape {
        self.nodes[diagram.0 as usize].0
    }

    pub fn reads(&self, diagram: Diagram) -> Reads {
        self.nodes[diagram.0 as usize].1
    }

    pub fn value(&mut self, value: u64) -> Diagram {
        self.intern(Shape::Evaluated(value), Reads::Nothing)
    }

    pub fn missing(&mut self, reason: u32) -> Diagram {
        self.intern(Shape::Missing(reason), Reads::Nothing)
    }

    fn intern(&mut self, shape: Shape, reads: Reads) -> Diagram {
        if 2 * self.nodes.len() >= self.ids.len() {
            self.grow();
        }
        let (hash, mask) = ((FxBuildHasher.hash_one(shape) >> 7) as u32 | 1 << 31, self.ids.len() - 1);
        let mut at = hash as usize & mask;
        loop {
            match self.ids[at] {
                (0, _) => break,
                (own, id) if own == hash && self.shape(id) == shape => return id,
                _ => at = (at + 1) & mask,
            }
        }
        self.ids[at] = (hash, Diagram(self.nodes.len() as u32));
        self.nodes.push((shape, reads));
        self.ids[at].1
    }

    fn grow(&mut self) {
        // A small cache stays in the processor's, and old entries are rarely asked for again.
        const CACHE: usize = 1 << 14;
        let length = if self.ids.len() < CACHE { (8 * self.ids.len()).max(32) } else { 2 * self.ids.len() };
        for entry in std::mem::replace(&mut self.ids, vec![(0, ZERO); length]).into_iter().filter(|entry| entry.0 != 0)
        {
            let mut at = entry.0 as usize & (length - 1);
            while self.ids[at].0 != 0 {
                at = (at + 1) & (length - 1);
            }
            self.ids[at] = entry;
        }
        self.choices = vec![([ZERO; 3], ZERO); (length / 4).min(CACHE).max(length / 64)];
    }

    fn cached(&mut self, operands: [Diagram; 3]) -> &mut ([Diagram; 3], Diagram) {
        let at = FxBuildHasher.hash_one(operands.map(|operand| operand.0)) as usize & (self.choices.len() - 1);
        &mut self.choices[at]
    }

    pub fn fork(&mut self, level: Level, arms: [Diagram; 2]) -> Built {
        self.work += 1;
        if self.nodes.len().max(self.work / 8) > self.limit || self.budget.tick().is_err() {
            return Err(TooLarge);
        }
        if arms[0] == arms[1] {
            return Ok(arms[0]);
        }
        let own = Reads::Only(level.slot());
        let alone = arms.iter().all(|&arm| [Reads::Nothing, own].contains(&self.reads(arm)));
        Ok(self.intern(Shape::Fork(level, arms), if alone { own } else { Reads::Several }))
    }

    fn level(&self, diagram: Diagram) -> Level {
        if let Shape::Fork(level, _) = self.shape(diagram) { level } else { Level::LEAF }
    }

    fn arm(&self, diagram: Diagram, level: Level, value: usize) -> Diagram {
        match self.shape(diagram) {
            Shape::Fork(own, arms) if own == level => arms[value],
            _ => diagram,
        }
    }

    /// The first level that any of the diagrams reads.
    fn top(&self, diagrams: &[Diagram]) -> Option<Level> {
        diagrams.iter().map(|&diagram| self.level(diagram)).min().filter(|&level| level != Level::LEAF)
    }

    /// If-then-else. Where `cond` is unknown so is the result, unless the arms agree.
    pub fn choose(&mut self, cond: Diagram, then: Diagram, otherwise: Diagram) -> Built {
        let operands = [cond, then, otherwise];
        match operands {
            [ONE, ..] => return Ok(then),
            [ZERO, ..] => return Ok(otherwise),
            [_, ONE, ZERO] => return Ok(cond),
            _ if then == otherwise => return Ok(then),
            _ => {}
        }
        let Some(level) = self.top(&operands) else { return Ok(cond) };
        if self.shape(cond) == Shape::Fork(level, [ZERO, ONE]) && self.top(&[then, otherwise]) != Some(level) {
            return self.fork(level, [otherwise, then]);
        }
        if let (key, known) = *self.cached(operands)
            && key == operands
        {
            return Ok(known);
        }
        let mut arm = |value| {
            let [cond, then, otherwise] = operands.map(|operand| self.arm(operand, level, value));
            deeper(|| self.choose(cond, then, otherwise))
        };
        let arms = [arm(0)?, arm(1)?];
        let result = self.fork(level, arms)?;
        *self.cached(operands) = (operands, result);
        Ok(result)
    }

    pub fn not(&mut self, bit: Diagram) -> Built {
        self.choose(bit, ZERO, ONE)
    }

    pub fn and(&mut self, left: Diagram, right: Diagram) -> Built {
        self.choose(left, right, ZERO)
    }

    pub fn or(&mut self, left: Diagram, right: Diagram) -> Built {
        self.choose(left, ONE, right)
    }

    pub fn xor(&mut self, left: Diagram, right: Diagram) -> Built {
        let flipped = self.not(right)?;
        self.choose(left, flipped, right)
    }

    /// The halves of a set at a level, with the levels before it projected away.
    fn halves(&mut self, mut set: Diagram, level: Level) -> Built<[Diagram; 2]> {
        while let Shape::Fork(own, [low, high]) = self.shape(set)
            && own < level
        {
            set = self.or(low, high)?;
        }
        Ok([0, 1].map(|value| self.arm(set, level, value)))
    }

    /// A diagram that agrees with this one on the set `care`, and has only the leaves met there.
    pub fn restrict(&mut self, diagram: Diagram, care: Diagram) -> Built {
        let (Shape::Fork(level, arms), false) = (self.shape(diagram), care == ONE) else { return Ok(diagram) };
        if let Some(&known) = self.restrictions.get(&[diagram, care]) {
            return Ok(known);
        }
        let halves = self.halves(care, level)?;
        let result = deeper(|| match halves {
            [ZERO, half] => self.restrict(arms[1], half),
            [half, ZERO] => self.restrict(arms[0], half),
            [low, high] => {
                let arms = [self.restrict(arms[0], low)?, self.restrict(arms[1], high)?];
                self.fork(level, arms)
            }
        })?;
        if self.restrictions.len() > self.nodes.len().max(1 << 16) {
            self.restrictions.clear();
        }
        self.restrictions.insert([diagram, care], result);
        Ok(result)
    }

    /// The number that `bits` spell (lowest first) on the set `care`. `None` if it takes more than
    /// about `limit` values.
    pub fn number(&mut self, bits: &[Diagram], care: Diagram, limit: &mut usize) -> Built<Option<Diagram>> {
        let mut memo = FxHashMap::default();
        self.number_within(bits.to_vec(), care, limit, &mut memo)
    }

    fn number_within(
        &mut self,
        bits: Vec<Diagram>,
        care: Diagram,
        limit: &mut usize,
        memo: &mut FxHashMap<(Vec<Diagram>, Diagram), Diagram>,
    ) -> Built<Option<Diagram>> {
        if let Some(&missing) = bits.iter().find(|&&bit| matches!(self.shape(bit), Shape::Missing(_))) {
            return Ok(Some(missing));
        }
        let top = self.top(&bits);
        let key = (bits, if top.is_some() { care } else { ONE });
        if let Some(&known) = memo.get(&key) {
            return Ok(Some(known));
        }
        let result = if let Some(level) = top {
            let mut arms = Vec::new();
            for (value, half) in self.halves(care, level)?.into_iter().enumerate().filter(|&(_, half)| half != ZERO) {
                let bits = key.0.iter().map(|&bit| self.arm(bit, level, value)).collect();
                let Some(arm) = deeper(|| self.number_within(bits, half, limit, memo))? else { return Ok(None) };
                arms.push(arm);
            }
            self.fork(level, [arms[0], arms[arms.len() - 1]])?
        } else {
            let Some(left) = limit.checked_sub(1) else { return Ok(None) };
            *limit = left;
            self.value(key.0.iter().rev().fold(0, |value, &bit| value << 1 | u64::from(bit == ONE)))
        };
        memo.insert(key, result);
        Ok(Some(result))
    }

    pub fn classes(&mut self, diagram: Diagram) -> Built<Classes> {
        self.classes_within(diagram, &mut FxHashMap::default())
    }

    fn classes_within(&mut self, diagram: Diagram, memo: &mut FxHashMap<Diagram, Classes>) -> Built<Classes> {
        let Shape::Fork(level, arms) = self.shape(diagram) else { return Ok(Rc::new([(diagram, ONE)])) };
        if let Some(known) = memo.get(&diagram) {
            return Ok(known.clone());
        }
        let mut sides = Vec::new();
        for (value, arm) in arms.into_iter().enumerate() {
            sides.extend(deeper(|| self.classes_within(arm, memo))?.iter().map(|&(leaf, set)| (leaf, value, set)));
        }
        sides.sort();
        let classes = sides.chunk_by(|a, b| a.0 == b.0).map(|same_leaf| {
            let mut sets = [ZERO; 2];
            same_leaf.iter().for_each(|&(_, value, set)| sets[value] = set);
            Ok((same_leaf[0].0, self.fork(level, sets)?))
        });
        let classes: Classes = classes.collect::<Built<_>>()?;
        memo.insert(diagram, classes.clone());
        Ok(classes)
    }

    /// The coarsest partition that tells apart whatever either diagram does.
    pub fn refine(&mut self, pair: [Diagram; 2], memo: &mut FxHashMap<[Diagram; 2], Diagram>) -> Built {
        if let Some(&known) = memo.get(&pair) {
            return Ok(known);
        }
        let result = match self.top(&pair) {
            None => self.value(memo.len() as u64),
            Some(level) => {
                let mut arm = |value| self.refine(pair.map(|diagram| self.arm(diagram, level, value)), memo);
                let arms = [arm(0)?, arm(1)?];
                self.fork(level, arms)?
            }
        };
        memo.insert(pair, result);
        Ok(result)
    }

    /// Adds the slots that a diagram reads to a sorted list.
    pub fn add_slots(&self, diagram: Diagram, slots: &mut Vec<Slot>) {
        let (mut seen, mut pending, mut next) = (FxHashSet::default(), Vec::new(), Some(diagram));
        while let Some(diagram) = next.take().or_else(|| pending.pop()) {
            let Shape::Fork(level, arms) = self.shape(diagram) else { continue };
            if let Err(at) = slots.binary_search(&level.slot()) {
                slots.insert(at, level.slot());
            }
            if self.reads(diagram) == Reads::Several && seen.insert(diagram) {
                pending.extend(arms);
            }
        }
    }

    /// What a set says about the slots in `kept` alone.
    pub fn project(&mut self, set: Diagram, kept: &[Slot], memo: &mut FxHashMap<Diagram, Diagram>) -> Built {
        let (Shape::Fork(level, [low, high]), Reads::Several) = self.nodes[set.0 as usize] else {
            return Ok(if matches!(self.reads(set), Reads::Only(slot) if !kept.contains(&slot)) { ONE } else { set });
        };
        if let Some(&known) = memo.get(&set) {
            return Ok(known);
        }
        let arms = deeper(|| Ok([self.project(low, kept, memo)?, self.project(high, kept, memo)?]))?;
        let result = if kept.contains(&level.slot()) { self.fork(level, arms)? } else { self.or(arms[0], arms[1])? };
        memo.insert(set, result);
        Ok(result)
    }
}
