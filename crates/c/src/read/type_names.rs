//! Decides which words of an item name types. C cannot be parsed without knowing that, and the
//! headers that would tell are not read.

use super::lex::Kind;
use super::tokens::{Tokens, is_qualifier, is_statement_keyword, is_storage, is_tag, is_type_keyword, is_typeof};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct TypeNames<'a> {
    tokens: Tokens<'a>,
    types: FxHashSet<u32>,
    /// Names that the item also uses for something else, such as a variable called `byte`.
    reused: FxHashSet<u32>,
    /// Whether each word is a name and no keyword.
    is_name: FxHashMap<u32, bool>,
}

impl<'a> TypeNames<'a> {
    /// The first `header` tokens are a function's header.
    pub fn new(tokens: Tokens<'a>, header: usize, is_known: impl Fn(&str) -> bool) -> Self {
        let mut names = TypeNames {
            tokens,
            types: FxHashSet::default(),
            reused: FxHashSet::default(),
            is_name: FxHashMap::default(),
        };
        let mut is_name = FxHashMap::default();
        for (at, token) in tokens.all.iter().enumerate().filter(|(_, token)| token.kind == Kind::Word) {
            let word = tokens.text(at);
            let is_name = *is_name.entry(token.text).or_insert_with(|| {
                if is_known(word) {
                    names.types.insert(token.text);
                }
                tokens.is_name(at)
            });
            if is_name && names.must_be_type(at, header) && !names.has_other_name_space(at) {
                names.types.insert(token.text);
            }
        }
        for (at, token) in tokens.all.iter().enumerate() {
            if names.types.contains(&token.text) && !names.has_other_name_space(at) && names.cannot_be_type(at) {
                names.reused.insert(token.text);
            }
        }
        TypeNames { is_name, ..names }
    }

    pub fn is_value(&self, at: usize) -> bool {
        self.tokens.all.get(at).is_some_and(|token| self.is_name.get(&token.text) == Some(&true)) && !self.is_type(at)
    }

    pub fn is_type(&self, at: usize) -> bool {
        self.tokens.all.get(at).is_some_and(|token| {
            token.kind == Kind::Word
                && self.types.contains(&token.text)
                && !self.has_other_name_space(at)
                && (!self.reused.contains(&token.text) || self.must_be_type(at, 0))
        })
    }

    /// Members, tags and labels.
    fn has_other_name_space(&self, at: usize) -> bool {
        self.tokens.is_member_or_label(at) || is_tag(self.tokens.before(at))
    }

    fn must_be_type(&self, at: usize, header: usize) -> bool {
        let tokens = self.tokens;
        let (before, next) = (tokens.before(at), tokens.text(at + 1));
        if !(matches!(next, "*" | ")") || tokens.is(at + 1, Kind::Word)) {
            return false;
        }
        let follows_macro = at < header && !before.contains(char::is_lowercase) && tokens.is_name(at.wrapping_sub(1));
        let starts_declaration = follows_macro
            || matches!(before, "" | ";" | "{" | "}")
            || is_storage(before)
            || is_qualifier(before) && tokens.before(at - 1) != "*"
            || before == "(" && tokens.before(at - 1) == "for"
            || at < header && matches!(before, "(" | ",");
        let after =
            (at + 1..).find(|&after| tokens.text(after) != "*" && !is_qualifier(tokens.text(after))).unwrap_or(at);
        let has_stars = (at + 1..after).any(|star| tokens.text(star) == "*");
        match tokens.text(after) {
            _ if tokens.is_name(after) && !has_stars => {
                !is_type_keyword(before) && (!tokens.is_name(at.wrapping_sub(1)) || follows_macro)
            }
            _ if tokens.is_name(after) => {
                starts_declaration && (at < header || matches!(tokens.text(after + 1), "=" | ";" | "," | "["))
            }
            ")" if has_stars => matches!(before, "(" | ",") || is_qualifier(before),
            // A cast: `(name) operand`.
            ")" if before == "(" => {
                let opener = tokens.before(at - 1);
                let is_operand = tokens.is_name(after + 1)
                    || tokens.is(after + 1, Kind::Number)
                    || tokens.is(after + 1, Kind::Quoted);
                let is_grouping = !tokens.is(at.wrapping_sub(2), Kind::Word) || opener == "return";
                at >= header
                    && is_grouping
                    && (is_operand || matches!(tokens.text(after + 1), "~" | "!" | "{" | "sizeof"))
            }
            word => {
                !has_stars
                    && tokens.is(after, Kind::Word)
                    && super::dialects::respelled(word) == Some("")
                    && starts_declaration
            }
        }
    }

    fn cannot_be_type(&self, at: usize) -> bool {
        let tokens = self.tokens;
        let earlier = (0..at).rev().find(|&earlier| tokens.text(earlier) != "*" && !is_qualifier(tokens.text(earlier)));
        let follows_operand = earlier.is_some_and(|earlier| {
            let word = tokens.text(earlier);
            is_type_keyword(word) || tokens.is_name(earlier) || is_statement_keyword(word) && !is_typeof(word)
        });
        let next = tokens.text(at + 1);
        follows_operand && !tokens.is_name(at + 1)
            || tokens.is(at + 1, Kind::Punctuation) && !matches!(next, "*" | "(" | ")" | "," | "[" | ":")
    }
}
