//! What the tokens of the current item at file scope add up to.

use crate::digest::{Digest, Digester};
use crate::preprocess::Preprocessor;
use crate::presence::PresenceCondition;
use crate::token::{Token, TokenKind};
use crate::words::{Word, Words, defines_symbol, w};

#[derive(Default)]
pub(super) struct Trace {
    /// The position of the first token that has not been added.
    pub from: usize,
    pub declares: Vec<Word>,
    digester: Digester,
    mentions: Vec<Word>,
    /// By word: whether it is among them.
    is_mentioned: Vec<bool>,
    /// Digesting many bytes at once is several times faster than token by token.
    bytes: Vec<u8>,
    /// Whether an `asm` or an `alias` has been passed, whose strings may name symbols.
    names_symbols: bool,
    /// What `__LINE__` and `__FILE__` gave.
    pub places: Vec<String>,
}

impl Trace {
    pub fn start(&mut self, at: usize) {
        self.from = at;
        self.digester = Digester::default();
        self.declares.clear();
        self.places.clear();
        self.names_symbols = false;
        self.mentions.drain(..).for_each(|name| self.is_mentioned[name.index()] = false);
    }

    /// Adds the tokens that follow `from`, as the configurations of `when` have them.
    pub fn add(&mut self, tokens: &[Token], when: PresenceCondition, input: &mut Preprocessor) {
        self.from += tokens.len();
        for token in tokens {
            if token.when != PresenceCondition::ALWAYS && token.when != when {
                match input.conditions.within(token.when, when) {
                    PresenceCondition::NEVER => continue,
                    PresenceCondition::ALWAYS => {}
                    own => self.bytes.extend([0xfe].into_iter().chain(input.conditions.fingerprint(own).to_le_bytes())),
                }
            }
            match token.kind {
                _ if token.is_name() => self.mention(token.word, &input.words),
                TokenKind::Name => self.names_symbols |= token.word == w::ASM,
                TokenKind::Place => self.places.push(input.words.text(token.word).into()),
                TokenKind::String if self.names_symbols => {
                    let text = input.words.text(token.word).replace("\\n", " ").replace("\\t", " ");
                    for name in text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|name| !name.is_empty()) {
                        let name = input.words.intern(name);
                        self.mention(name, &input.words);
                    }
                }
                _ => {}
            }
            match token.word.is_keyword() || token.word < w::VOID {
                // A fixed word has the same number in every file.
                true => self.bytes.extend([0xfd, token.word.index() as u8]),
                false => self.bytes.extend_from_slice(token.spelling(&input.words).as_bytes()),
            }
            self.bytes.push(0xff);
        }
        self.digester.add_bytes(&self.bytes);
        self.bytes.clear();
    }

    #[inline]
    fn mention(&mut self, name: Word, words: &Words) {
        if self.is_mentioned.len() <= name.index() {
            self.is_mentioned.resize(2 * name.index() + 1, false);
        }
        if !std::mem::replace(&mut self.is_mentioned[name.index()], true) {
            self.mentions.push(name);
            self.names_symbols |= name == w::NEW_ASM || defines_symbol(words.text(name));
        }
    }

    pub fn finish(&self) -> (Digest, Vec<Word>) {
        (self.digester.finish(), self.mentions.clone())
    }
}
