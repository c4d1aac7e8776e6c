//! Reads a construct once for each set of configurations that sees it differently, and joins them after it.

use super::state::{Parsed, Parser, TOO_MANY};
use crate::failure::Resource;
use crate::item::Role;
use crate::presence::PresenceCondition;
use crate::token::TokenKind;
use crate::words::Word;
use katdiff_base::Error;

/// The most readings of one construct.
const MAX_VARIANTS: usize = 128;
/// Tokens are dropped from the window once this many have been passed.
const WINDOW: usize = 1 << 16;
/// Where configurations differ, a whole function may have to be read again.
const WINDOW_WITH_FORKS: usize = 1 << 21;

/// The lengths of all that a reading adds to.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    bindings: usize,
    obstacles: usize,
    has_fault: bool,
    lengths: usize,
    records: usize,
    declared: usize,
    unit: [usize; 5],
}

/// What follows an item of a list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Next {
    /// Another item, which is told this phase.
    Item(u8),
    End,
}

/// A position in a list, the phase there, and the configurations that have come so far.
type Waiting = (usize, u8, PresenceCondition);

type Reading<'p, 'a, T> = &'p mut dyn FnMut(&mut Parser<'a>) -> Parsed<T>;

impl<'a> Parser<'a> {
    #[inline]
    pub(super) fn mark(&self) -> Mark {
        Mark {
            bindings: self.scopes.len(),
            obstacles: self.function.obstacles.len(),
            has_fault: self.function.fault.is_some(),
            lengths: self.lengths.len(),
            records: self.defined_records.len(),
            declared: self.trace.declares.len(),
            unit: [self.functions.len(), self.objects.len(), self.items.len(), self.faults.len(), self.heads.len()],
        }
    }

    pub(super) fn objects_since(&self, mark: Mark) -> std::ops::Range<usize> {
        mark.unit[1]..self.objects.len()
    }

    pub(super) fn undo(&mut self, mark: Mark) {
        self.scopes.truncate(mark.bindings);
        self.function.obstacles.truncate(mark.obstacles);
        self.function.fault.take_if(|_| !mark.has_fault);
        self.lengths.truncate(mark.lengths);
        self.trace.declares.truncate(mark.declared);
        for (record, fields) in self.defined_records.drain(mark.records..).rev() {
            self.types[record].fields.truncate(fields);
            self.types[record].definitions -= 1;
        }
        self.functions.truncate(mark.unit[0]);
        self.objects.truncate(mark.unit[1]);
        self.items.truncate(mark.unit[2]);
        self.faults.truncate(mark.unit[3]);
        self.heads.truncate(mark.unit[4]);
    }

    /// This machine's comes last, so that it is read first and not when there have been too many.
    fn halves(&mut self, when: PresenceCondition, on: PresenceCondition) -> [PresenceCondition; 2] {
        let here = if self.input.conditions.holds_here(on) { on } else { !on };
        [!here, here].map(|part| self.input.conditions.and(when, part))
    }

    /// Reads from `start` for the parts of the current configurations, after a reading that forked on `on`.
    /// Each result has its configurations and the position of its end.
    fn parts<T>(
        &mut self,
        start: usize,
        on: PresenceCondition,
        parse: Reading<'_, 'a, T>,
    ) -> Vec<(PresenceCondition, usize, Parsed<T>)> {
        let (outer, mut found) = (self.when, Vec::new());
        let mut pending = self.halves(outer, on).to_vec();
        if start < self.base && !self.in_function {
            self.input.give_up(Resource::Configurations);
        }
        self.waiting += 1;
        while let Some(when) = pending.pop() {
            self.input.tick();
            self.allowance = self.allowance.saturating_sub(self.at.abs_diff(start) + 4);
            let is_spent = self.allowance == 0
                || self.input.error.is_some()
                || found.len() >= MAX_VARIANTS
                || start < self.base
                || self.input.conditions.steps() > self.last_step
                || self.input.conditions.is_full();
            let when = if is_spent {
                pending.drain(..).fold(when, |all, each| self.input.conditions.or(all, each))
            } else {
                when
            };
            (self.when, self.at, self.is_picking) = (when, start.max(self.base), is_spent);
            let mark = self.mark();
            let result = parse(self);
            (self.when, self.is_picking) = (when, false);
            if is_spent {
                let line = self.token(start.max(self.base)).line;
                self.obstacle(line, TOO_MANY);
                self.note_too_varied(mark.unit[2], when);
                self.uses_too_varied = self.input.conditions.or(self.uses_too_varied, when);
            }
            match self.fork.take().filter(|_| !is_spent) {
                Some(on) => {
                    self.undo(mark);
                    pending.extend(self.halves(when, on));
                }
                None => found.push((when, self.at, result)),
            }
        }
        (self.when, self.waiting) = (outer, self.waiting - 1);
        found
    }

    /// Notes that the items from this one on were not read in all of these configurations. Whatever uses them is
    /// then not the function there either.
    pub(super) fn note_too_varied(&mut self, first_item: usize, when: PresenceCondition) {
        for item in &self.items[first_item..] {
            match item.role {
                Role::Function(index) => self.functions[index].obstacles.push((when, Error::new(item.line, TOO_MANY))),
                Role::Object(index) => self.objects[index].obstacles.push((when, Error::new(item.line, TOO_MANY))),
                _ => {
                    for &name in &item.declares {
                        let known = self.too_varied.entry(name).or_insert(PresenceCondition::NEVER);
                        *known = self.input.conditions.or(*known, when);
                    }
                }
            }
        }
    }

    /// Goes on where all readings have ended. If they have not ended alike, what is around them must fork.
    fn join(&mut self, ends: impl Iterator<Item = (PresenceCondition, usize)> + Clone) -> Parsed<()> {
        let last = ends.clone().map(|end| end.1).max().unwrap_or(self.at);
        for (when, end) in ends {
            if self.skip_others(end, when, last) < last {
                self.fork = Some(when);
                return self.refuse("the configurations disagree on where this ends");
            }
        }
        self.at = last;
        Ok(())
    }

    /// Passes the tokens that none of these configurations has, up to a limit.
    fn skip_others(&mut self, mut at: usize, when: PresenceCondition, limit: usize) -> usize {
        while at < limit {
            let token = self.token(at);
            if token.kind == TokenKind::End || self.input.conditions.meets(token.when, when) {
                break;
            }
            at += 1;
        }
        at
    }

    /// Reads one construct. If configurations see it differently, `combine` gets each reading, or refuses them.
    #[inline]
    pub(super) fn varying<T>(
        &mut self,
        mut parse: impl FnMut(&mut Self) -> Parsed<T>,
        combine: impl FnOnce(&mut Self, Vec<(PresenceCondition, T)>) -> Option<T>,
    ) -> Parsed<T> {
        let (start, mark, was_forked) = (self.at, self.mark(), self.fork.is_some());
        let result = parse(self);
        let Some(on) = self.fork.take_if(|_| !was_forked) else { return result };
        self.undo(mark);
        let found = self.parts(start, on, &mut parse);
        self.join(found.iter().map(|each| (each.0, each.1)))?;
        let readings: Option<Vec<_>> = found.into_iter().map(|(when, _, result)| Some((when, result.ok()?))).collect();
        readings.and_then(|readings| combine(self, readings)).map_or_else(
            || {
                self.fork = Some(on);
                self.refuse("the configurations disagree on what this is")
            },
            Ok,
        )
    }

    /// Reads a list, each item once for each set of configurations that sees it alike, in the order of the text.
    pub(super) fn each<T>(
        &mut self,
        mut item: impl FnMut(&mut Self, u8) -> Parsed<(Option<T>, Next)>,
        mut keep: impl FnMut(&mut Self, PresenceCondition, T),
    ) -> Parsed<()> {
        let (outer, mut phase) = (self.when, 0);
        // The configurations that wait for their turn, with the earliest last, and those that have ended.
        let (mut pending, mut ends) = (Vec::<Waiting>::new(), Vec::new());
        if self.fork.is_some() {
            return self.refuse("the configurations disagree");
        }
        loop {
            // Sets of configurations can no longer be told apart, so the list might never end.
            if self.input.conditions.is_full() {
                self.input.tick();
                (self.when, self.fork) = (outer, None);
                return Err(Box::new(Error::new(0, TOO_MANY)));
            }
            let (start, mark, when, waits) = (self.at, self.mark(), self.when, pending.len());
            self.waiting += waits;
            let result = item(self, phase);
            let found = match (self.fork.take(), result) {
                (None, Ok((value, next))) if waits == 0 && ends.is_empty() => {
                    value.into_iter().for_each(|value| keep(self, when, value));
                    let Next::Item(next) = next else { return Ok(()) };
                    phase = next;
                    continue;
                }
                (None, result) => vec![(when, self.at, result)],
                (Some(on), _) => {
                    self.undo(mark);
                    let first = self.skip_others(start, when, usize::MAX);
                    let guard = self.token(first).when;
                    match self.input.conditions.decide(guard, when) {
                        // Those that lack the first token must wait, or they would read what follows on their own.
                        None if start >= self.base => [(guard, first), (!guard, first + 1)]
                            .map(|(part, at)| {
                                (self.input.conditions.and(when, part), at, Ok((None, Next::Item(phase))))
                            })
                            .into(),
                        _ => self.parts(start, on, &mut |this| item(this, phase)),
                    }
                }
            };
            self.waiting -= waits;
            for (when, end, result) in found {
                let (value, next) = match result {
                    Ok(done) => done,
                    Err(error) => {
                        (self.when, self.fork) = (outer, (when != outer && !self.is_picking).then_some(when));
                        return Err(error);
                    }
                };
                value.into_iter().for_each(|value| keep(self, when, value));
                let Next::Item(phase) = next else {
                    ends.push((when, end));
                    continue;
                };
                self.wait(&mut pending, (end, phase, when));
            }
            let Some(next) = self.next_in_turn(&mut pending) else { break };
            (self.at, phase, self.when) = next;
        }
        self.when = outer;
        self.join(ends.into_iter())
    }

    fn wait(&mut self, pending: &mut Vec<Waiting>, (at, phase, when): Waiting) {
        let place = pending.partition_point(|each| (each.0, each.1) > (at, phase));
        match pending.get_mut(place).filter(|each| (each.0, each.1) == (at, phase)) {
            Some(same) => same.2 = self.input.conditions.or(same.2, when),
            None => pending.insert(place, (at, phase, when)),
        }
    }

    /// The configurations that have the earliest token. Those that catch up with others join them at once, since
    /// sets that stay apart grow more intricate with every conditional.
    fn next_in_turn(&mut self, pending: &mut Vec<Waiting>) -> Option<Waiting> {
        loop {
            let (at, phase, when) = pending.pop()?;
            let Some(&(ahead, ..)) = pending.last() else { return Some((at, phase, when)) };
            let limit = ahead.max(at + 1);
            match self.skip_others(at, when, limit) {
                first if first < limit => return Some((first, phase, when)),
                _ => self.wait(pending, (limit, phase, when)),
            }
        }
    }

    /// Whether some configuration has this word next. It does not fork.
    pub(super) fn may_follow(&mut self, word: Word) -> bool {
        let (mut at, mut rest) = (self.at, self.when);
        while rest != PresenceCondition::NEVER && !self.input.conditions.is_full() {
            let token = self.token(at);
            if token.kind == TokenKind::End || token.word == word && self.input.conditions.meets(token.when, rest) {
                return token.word == word;
            }
            (at, rest) = (at + 1, self.input.conditions.and(rest, !token.when));
        }
        false
    }

    /// Adds the tokens that have been passed to the trace.
    pub(super) fn trace_up(&mut self, when: PresenceCondition) {
        let from = self.trace.from.max(self.base) - self.base;
        let passed = self.window.get(from..(self.at - self.base).min(self.window.len())).unwrap_or_default();
        self.trace.add(passed, when, &mut self.input);
    }

    /// Drops the tokens that have been passed, if they are many and no reading waits for them.
    #[inline]
    pub(super) fn slide(&mut self, least: Option<usize>) {
        let window = if self.input.conditions.steps() == 0 { WINDOW } else { WINDOW_WITH_FORKS };
        if self.at - self.base > least.unwrap_or(window) && self.waiting == 0 {
            if self.in_function {
                self.trace_up(self.function.when);
            }
            self.window.drain(..self.at - self.base);
            self.base = self.at;
        }
    }
}
