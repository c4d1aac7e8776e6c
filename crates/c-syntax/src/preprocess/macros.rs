//! Macro definitions. Under open conditionals one name may have several.

use crate::digest::Digest;
use crate::presence::{PresenceCondition, PresenceConditions};
use crate::token::Token;
use crate::words::{Word, Words, w};
use std::rc::Rc;

pub(super) struct Macro {
    /// `None` for a macro without parentheses. A variadic one has its `...` last.
    pub parameters: Option<Vec<Word>>,
    pub is_variadic: bool,
    pub body: Vec<Token>,
    pub file: u16,
    pub line: u32,
}

impl Macro {
    pub fn parameter(&self, word: Word) -> Option<usize> {
        self.parameters.as_ref()?.iter().position(|&parameter| parameter == word)
    }

    /// Whether the body's first token opens a parenthesis that its last closes.
    pub fn is_in_parentheses(&self) -> bool {
        let mut depth = 0;
        let close = self.body.iter().position(|token| {
            depth += i32::from(token.word == w::OPEN) - i32::from(token.word == w::CLOSE);
            depth == 0
        });
        close.is_some_and(|close| close > 0 && close + 1 == self.body.len())
    }

    fn is_same(&self, other: &Macro) -> bool {
        (&self.parameters, self.is_variadic) == (&other.parameters, other.is_variadic)
            && self.body.iter().map(|token| token.word).eq(other.body.iter().map(|token| token.word))
    }

    pub fn digest(&self, words: &Words) -> Digest {
        let body = self.body.iter().map(|token| self.parameter(token.word).ok_or(words.text(token.word)));
        Digest::of((self.parameters.as_ref().map(Vec::len), self.is_variadic, body.collect::<Vec<_>>()))
    }
}

/// All that is known of one name.
#[derive(Clone)]
pub(super) struct Entry {
    /// The project's definitions, in configurations that do not overlap.
    pub variants: Vec<(PresenceCondition, Rc<Macro>)>,
    /// Where the project has defined or undefined it. Elsewhere it is up to the build and the system.
    pub settled: PresenceCondition,
    /// The definition of this machine's compiler or system headers.
    pub system: Option<Rc<Macro>>,
    pub is_used: bool,
}

#[derive(Default)]
pub(super) struct Macros {
    /// By word: one more than an index into `entries`, or 0.
    slots: Vec<u32>,
    pub entries: Vec<(Word, Entry)>,
}

impl Macros {
    #[inline]
    pub fn get(&self, name: Word) -> Option<&Entry> {
        Some(&self.entries[self.slots.get(name.index())?.checked_sub(1)? as usize].1)
    }

    pub fn entry(&mut self, name: Word) -> &mut Entry {
        if self.slots.len() <= name.index() {
            self.slots.resize(name.index() + 1, 0);
        }
        if self.slots[name.index()] == 0 {
            let entry = Entry { variants: Vec::new(), settled: PresenceCondition::NEVER, system: None, is_used: false };
            self.entries.push((name, entry));
            self.slots[name.index()] = self.entries.len() as u32;
        }
        &mut self.entries[self.slots[name.index()] as usize - 1].1
    }

    /// `#define` or, without a definition, `#undef` in the project's own files.
    pub fn set(
        &mut self,
        name: Word,
        definition: Option<Rc<Macro>>,
        when: PresenceCondition,
        conditions: &mut PresenceConditions,
    ) {
        let entry = self.entry(name);
        entry.clear(when, conditions);
        entry.settled = conditions.or(entry.settled, when);
        let Some(definition) = definition else { return };
        match entry.variants.iter_mut().find(|variant| variant.1.is_same(&definition)) {
            Some(variant) => variant.0 = conditions.or(variant.0, when),
            None => entry.variants.push((when, definition)),
        }
    }

    /// Where the project has undefined a name, it is up to others again.
    pub fn reopen(&mut self, name: Word, when: PresenceCondition, conditions: &mut PresenceConditions) {
        let entry = self.entry(name);
        let undefined = entry.variants.iter().fold(when, |rest, variant| conditions.and(rest, !variant.0));
        if entry.system.is_none() {
            entry.settled = conditions.and(entry.settled, !undefined);
        }
    }

    /// `#define` or `#undef` in a system header, which is read once for all configurations.
    pub fn set_system(
        &mut self,
        name: Word,
        definition: Option<Rc<Macro>>,
        when: PresenceCondition,
        conditions: &mut PresenceConditions,
    ) {
        let entry = self.entry(name);
        entry.clear(when, conditions);
        (entry.settled, entry.system) = (conditions.and(entry.settled, !when), definition);
    }
}

impl Entry {
    fn clear(&mut self, when: PresenceCondition, conditions: &mut PresenceConditions) {
        self.variants.retain_mut(|variant| {
            variant.0 = conditions.and(variant.0, !when);
            variant.0 != PresenceCondition::NEVER
        });
    }

    /// Its definition on this machine.
    pub fn here(&self, conditions: &PresenceConditions) -> Option<&Rc<Macro>> {
        match conditions.holds_here(self.settled) {
            true => self.variants.iter().find(|variant| conditions.holds_here(variant.0)).map(|variant| &variant.1),
            false => self.system.as_ref(),
        }
    }
}
