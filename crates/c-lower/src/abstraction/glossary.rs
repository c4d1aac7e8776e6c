//! The numbers that two versions of a function share.

use katdiff_c_syntax::Digest;
use katdiff_core::input::Names;
use rustc_hash::FxHashMap;
use std::hash::Hash;

/// Actions are told apart by their texts, so a text's further meanings have this, which no C has, and a number after it.
pub const OTHER_MEANING: char = '\0';

/// A statement or a condition.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Phrase {
    pub text: String,
    pub meaning: Digest,
}

impl Phrase {
    pub fn new(text: String, meaning: impl Hash) -> Self {
        Phrase { text, meaning: Digest::of(meaning) }
    }

    /// A phrase about this one, such as its being returned.
    pub fn after(self, words: &str) -> Self {
        Phrase::new(format!("{words} {}", self.text), (words, self.meaning))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rigour {
    /// Equal numbers mean the same, and faults and lifetimes are actions. Only this proves anything.
    Strict,
    /// Equal texts have equal numbers, and nothing else is seen. What differs even so is a plain difference.
    AsSpelled,
}

pub(super) struct Glossary {
    pub rigour: Rigour,
    texts: Names,
    numbers: FxHashMap<Digest, u32>,
    /// How many meanings each text has had.
    meanings: FxHashMap<u32, u32>,
}

impl Glossary {
    pub fn new(rigour: Rigour) -> Self {
        let (texts, numbers, meanings) = Default::default();
        Glossary { rigour, texts, numbers, meanings }
    }

    pub fn number(&mut self, Phrase { text, meaning }: Phrase) -> i32 {
        *self.numbers.entry(meaning).or_insert_with(|| {
            let number = self.texts.intern(&text);
            let count = *self.meanings.entry(number).and_modify(|count| *count += 1).or_insert(1);
            if count == 1 || self.rigour == Rigour::AsSpelled {
                return number;
            }
            self.texts.intern(&format!("{text}{OTHER_MEANING}{count}"))
        }) as i32
    }

    pub fn texts(&self) -> Vec<String> {
        (0..self.texts.count() as u32).map(|number| self.texts.name(number).into()).collect()
    }
}
