//! Follows the brackets of text that has not been preprocessed, to tell what kind of place each token stands in.

use super::tokens::{Lexeme, Token};
use katdiff_c_syntax::looks_like_macro;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Zone {
    #[default]
    FileScope,
    /// In the outermost parentheses of a declaration or of a list of members: parameters or a macro's arguments.
    Arguments,
    /// In brackets inside those.
    Nested,
    /// Among the members of a struct or union.
    Members,
    Enumerators,
    /// In an initialiser, an array's length, a bit-field's width or an enumerator's value.
    Value,
    Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Keyword {
    /// `struct`, `union` or `enum`.
    Tag,
    /// One of the other keywords that come before a declarator's name.
    Specifier,
    /// One that may follow a declarator's name.
    Attribute,
    Statement,
}

pub(super) fn keyword(word: &str) -> Option<Keyword> {
    Some(match word {
        "struct" | "union" | "enum" => Keyword::Tag,
        "void" | "char" | "short" | "int" | "long" | "float" | "double" | "signed" | "unsigned" | "_Bool" | "const"
        | "volatile" | "typedef" | "extern" | "static" | "register" | "inline" | "__inline" | "__inline__"
        | "__extension__" | "__restrict" | "__signed__" | "_Noreturn" | "_Atomic" | "__thread" | "_Thread_local"
        | "typeof" | "__typeof" | "__typeof__" | "sizeof" | "throw" | "_Static_assert" => Keyword::Specifier,
        "__attribute__" | "__attribute" | "__declspec" | "_Alignas" | "asm" | "__asm" | "__asm__" => Keyword::Attribute,
        "if" | "else" | "while" | "do" | "for" | "switch" | "case" | "break" | "continue" | "return" | "goto" => {
            Keyword::Statement
        }
        _ => return None,
    })
}

/// A `struct`, `union` or `enum` whose brace may still come.
#[derive(Clone, Copy, PartialEq)]
struct PendingTag {
    opens: Zone,
    words: u8,
    /// Whether the last word may be an attribute with operands, and no tag.
    may_be_attribute: bool,
}

/// The innermost open bracket. It is cheap to copy, so that each branch of a conditional can start from the same.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Level {
    zone: Zone,
    /// The level around it, as a position in [`Nesting::outer`] counted from 1, or 0 at file scope.
    outer: u32,
    is_in_value: bool,
    tag: Option<PendingTag>,
}

#[derive(Default)]
pub(super) struct Nesting {
    pub level: Level,
    outer: Vec<Level>,
}

impl Level {
    pub fn zone(self) -> Zone {
        if self.is_in_value { Zone::Value } else { self.zone }
    }

    pub fn is_outermost(self) -> bool {
        self.outer == 0
    }
}

impl Nesting {
    fn open(&mut self, zone: Zone) {
        self.outer.push(self.level);
        self.level = Level { zone, outer: self.outer.len() as u32, is_in_value: false, tag: None };
    }

    fn close(&mut self) {
        self.level = self.outer.get((self.level.outer as usize).wrapping_sub(1)).copied().unwrap_or(self.level);
    }

    /// Passes a token, and returns the zone that it stands in. A bracket stands outside itself.
    #[inline]
    pub fn pass(&mut self, token: Token, text: &str) -> Zone {
        let zone = self.level.zone();
        match (token.lexeme, self.level.zone) {
            // Only braces count here, since a macro's parentheses may be unbalanced under conditionals.
            (Lexeme::Mark(b'{'), Zone::Body) => self.open(zone),
            (Lexeme::Mark(b'}'), Zone::Body) => self.close(),
            (_, Zone::Body) => {}
            (Lexeme::Mark(b')' | b']' | b'}'), _) => {
                self.close();
                return self.level.zone();
            }
            (Lexeme::Mark(mark), _) => self.pass_mark(mark, zone),
            (Lexeme::Word, _) => self.pass_word(token.text(text)),
            _ => {}
        }
        zone
    }

    fn pass_mark(&mut self, mark: u8, zone: Zone) {
        let tag = self.level.tag.take();
        match (mark, zone) {
            (b'{', _) if let Some(tag) = tag => self.open(tag.opens),
            (b'{', Zone::FileScope) => self.open(Zone::Body),
            (b'(', _) => {
                // In `struct ALIGNED(8) s {` the tag is still to come, but `struct s f(void) {` starts a function.
                let attributed = tag.filter(|tag| tag.words == 1 && tag.may_be_attribute);
                self.level.tag = attributed.map(|tag| PendingTag { words: 0, ..tag });
                self.open(match zone {
                    Zone::FileScope | Zone::Members | Zone::Enumerators => Zone::Arguments,
                    Zone::Value => Zone::Value,
                    _ => Zone::Nested,
                });
            }
            (b'[', _) | (b'{', Zone::Value) => self.open(Zone::Value),
            (b'{', _) => self.open(Zone::Nested),
            (b':', _) if tag.is_some_and(|tag| tag.opens == Zone::Enumerators) => self.level.tag = tag,
            (b'=', _) | (b':', Zone::Members) => self.level.is_in_value = true,
            (b',' | b';', _) => self.level.is_in_value = false,
            _ => {}
        }
    }

    fn pass_word(&mut self, word: &str) {
        let opens = match word {
            "struct" | "union" => Zone::Members,
            "enum" => Zone::Enumerators,
            _ => {
                if let Some(tag) = &mut self.level.tag {
                    (tag.words, tag.may_be_attribute) = (tag.words.saturating_add(1), looks_like_macro(word));
                }
                return;
            }
        };
        self.level.tag = Some(PendingTag { opens, words: 0, may_be_attribute: false });
    }
}
