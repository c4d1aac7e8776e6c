//! Tells by where it stands what an undeclared name is: a type, an attribute, or a macro that is a
//! statement. Whatever it is taken for, it stays in the identity of what it stands on.

use super::scopes::{Meaning, Space};
use super::state::Parser;
use crate::dialect::Dialect;
use crate::dialect::names::{Known, float_bits, known_type_in};
use crate::token::{Token, TokenKind};
use crate::types::Type;
use crate::words::{Word, looks_like_macro, w};
use katdiff_base::deeper;

/// What a name among the specifiers of a declaration is.
#[derive(PartialEq)]
pub(super) enum Specifier {
    Type,
    /// With its arguments, as in `STACK_OF(T)`.
    TypeMacro,
    Decoration,
    Declarator,
}

impl Parser<'_> {
    pub(super) fn is_macro_like(&self, token: Token) -> bool {
        token.is_name() && looks_like_macro(self.text(token.word))
    }

    pub(super) fn is_undeclared(&self, token: Token) -> bool {
        token.is_name() && !self.scopes.is_bound(token.word) && !self.keyword(token).is_keyword()
    }

    /// Whether it is a name that none of the current configurations declares. Others may.
    pub(super) fn is_new(&mut self, token: Token) -> bool {
        token.is_name() && !self.scopes.is_bound_in(token.word, self.when, &mut self.input.conditions)
    }

    /// Whether the names of decompilers mean here what they do there. A project may give them other meanings, in a
    /// header that was not found or in the file that includes this one.
    pub(super) fn trusts_customs(&self) -> bool {
        let files = &self.input.files;
        files.dialect != Dialect::C
            || !files[0].path.ends_with(".h")
                && files.missing.iter().all(|missing| is_decompilers_header(&missing.name))
    }

    /// The meaning of a type name that compilers or decompilers know without a declaration.
    pub(super) fn built_in_type(&mut self, name: Word) -> Option<Type> {
        let (text, model) = (self.text(name).to_owned(), self.types.model());
        let size = match text.as_str() {
            "_Float32" => return Some(Type::FLOAT),
            "_Float64" | "_Float32x" => return Some(Type::DOUBLE),
            "__builtin_va_list" | "__builtin_sysv_va_list" => {
                let state = self.types.sized_opaque("__va_list_tag", model.va_list_size(), model.pointer_bytes());
                return Some(self.types.array(state, crate::types::Length::Known(1)));
            }
            "_Float16" | "__bf16" => 2,
            "_Decimal32" => 4,
            "_Decimal64" => 8,
            "_Float64x" | "_Float128" | "__float128" | "__float80" | "_Decimal128" => 16,
            "__int128_t" | "__uint128_t" => return Some(self.types.int128(text == "__int128_t")),
            "bool" => return Some(Type::BOOL),
            _ if !text.ends_with("_t") && !self.trusts_customs() => return None,
            _ => {
                return match (float_bits(&text), known_type_in(self.input.files.dialect, &text)?) {
                    (Some(32), _) => Some(Type::FLOAT),
                    (Some(64), _) => Some(Type::DOUBLE),
                    (Some(_), _) => Some(self.types.long_double()),
                    (_, Known::Int(int)) => match text.as_str() {
                        "size_t" | "uintptr_t" => Some(model.size()),
                        "ssize_t" | "intptr_t" | "ptrdiff_t" => Some(model.difference()),
                        "ulong" => Some(model.long(false)),
                        "wchar_t" => Some(Type::of(model.wchar)),
                        // With 32 bits, it is up to the C library and its macros.
                        "off_t" if model.long_bits == 32 => None,
                        _ => Some(Type::of(int)),
                    },
                    (_, Known::Other) => Some(self.types.opaque(&text)),
                };
            }
        };
        Some(self.types.sized_opaque(&text, size, size.min(model.biggest_alignment())))
    }

    /// Whether it is certainly the name of a type.
    pub(super) fn is_type_name(&mut self, token: Token) -> bool {
        token.is_name()
            && match self.scopes.is_type(token.word) {
                Some(is_type) => is_type,
                None if self.scopes.is_bound(token.word) => {
                    matches!(self.find(Space::Ordinary, token.word), Some(Meaning::Type(_)))
                }
                None => self.assumed_types.contains(&token.word),
            }
    }

    /// Also if it only is by a decompiler's custom, which leaves the name free for a variable or function.
    pub(super) fn may_name_type(&mut self, token: Token) -> bool {
        self.is_type_name(token) || self.is_undeclared(token) && self.built_in_type(token.word).is_some()
    }

    /// The first token from a position on that is no qualifier, and the position after it.
    fn after_qualifiers(&mut self, mut at: usize) -> (Token, usize) {
        loop {
            let (token, position) = self.look(at);
            at = position + 1;
            if !(self.keyword(token).is_qualifier() || self.is_ignored(token)) {
                return (token, at);
            }
        }
    }

    /// Likewise, after at least one `*`.
    fn after_stars(&mut self, at: usize) -> Option<(Token, usize)> {
        let (mut token, mut at) = Some(self.after_qualifiers(at)).filter(|first| first.0.word == w::STAR)?;
        while token.word == w::STAR {
            (token, at) = self.after_qualifiers(at);
        }
        Some((token, at))
    }

    /// Whether `(*name)(` or `(*)[` stands here.
    fn is_pointer_in_parentheses(&mut self, at: usize) -> bool {
        let (open, inside) = self.after_qualifiers(at);
        if open.word != w::OPEN {
            return false;
        }
        let (first, position) = self.look(inside);
        let has_convention = first.word == w::NORETURN || self.is_undeclared(first) && self.is_macro_like(first);
        let inside = if has_convention && self.look(position + 1).0.after_space && !self.in_function {
            position + 1
        } else {
            inside
        };
        self.after_stars(inside).is_some_and(|(token, after)| {
            let (close, after) = if token.is_name() { self.after_qualifiers(after) } else { (token, after) };
            close.word == w::CLOSE && matches!(self.look(after).0.word, w::OPEN | w::OPEN_SQUARE)
        })
    }

    /// Whether the name of a type is next but is called, as a decompiler's `stat(path, &buffer)` is.
    pub(super) fn calls_homonym(&mut self) -> bool {
        self.is_called_type(self.at)
    }

    fn is_called_type(&mut self, at: usize) -> bool {
        let (token, at) = self.look(at);
        let is_homonym = !self.scopes.is_bound(token.word) || self.assumed_types.contains(&token.word);
        let (next, at) = self.look(at + 1);
        if next.word != w::OPEN
            || !is_homonym && self.input.files.dialect == Dialect::C
            || self.is_pointer_in_parentheses(at)
        {
            return false;
        }
        // `T (v);` and `T (int)` are C.
        let (first, at) = self.look(at + 1);
        is_homonym
            || !(first.word.starts_declaration() || self.is_undeclared(first) && self.look(at + 1).0.word == w::CLOSE)
    }

    /// Whether a type name starts here, where an expression could too.
    pub(super) fn starts_type(&mut self, at: usize) -> bool {
        let (token, at) = self.look(at);
        if token.kind != TokenKind::Name || !self.is_undeclared(token) {
            return self.keyword(token).starts_declaration() || self.is_type_name(token) && !self.is_called_type(at);
        }
        let (next, position) = self.look(at + 1);
        if next.word == w::OPEN {
            let is_pointer = |this: &mut Self| {
                let after = this.after_group(position);
                this.after_stars(after).is_some_and(|(close, _)| close.word == w::CLOSE)
            };
            return self.is_macro_like(token) && is_pointer(self)
                || self.is_pointer_in_parentheses(position) && self.may_name_type(token);
        }
        self.may_name_type(token)
            || next.word.starts_declaration()
            || self
                .after_stars(at + 1)
                .is_some_and(|(close, _)| matches!(close.word, w::CLOSE | w::COMMA | w::OPEN_SQUARE))
    }

    /// Whether the parenthesis that is next opens a cast or a compound literal.
    pub(super) fn starts_cast(&mut self) -> bool {
        let (name, at) = self.look(self.at + 1);
        if name.kind != TokenKind::Name {
            return false;
        }
        if self.starts_type(at) {
            return true;
        }
        if !self.is_undeclared(name) {
            return false;
        }
        let (close, at) = self.look(at + 1);
        if close.word == w::OPEN_SQUARE {
            let after = self.after_group(at);
            let (close, at) = self.look(after);
            return close.word == w::CLOSE && self.look(at + 1).0.word == w::OPEN_BRACE;
        }
        close.word == w::CLOSE && {
            let (next, at) = self.look(at + 1);
            match next.word {
                w::TILDE | w::NOT | w::OPEN_BRACE | w::SIZEOF => true,
                w::AMPERSAND | w::STAR => !self.look(at + 1).0.after_space || self.text(name.word).ends_with("_t"),
                w::OPEN | w::MINUS | w::PLUS => {
                    self.text(name.word).ends_with("_t") || self.text(name.word).starts_with("Eq_")
                }
                _ => {
                    next.is_name() && next.line == close.line && next.word != w::CONCAT
                        || matches!(next.kind, TokenKind::Number | TokenKind::String | TokenKind::Character)
                }
            }
        }
    }

    /// Whether the statement that is next is a declaration.
    pub(super) fn starts_declaration(&mut self) -> bool {
        let token = self.peek();
        if token.kind != TokenKind::Name {
            return false;
        }
        if !self.is_undeclared(token) || self.assumed_types.contains(&token.word) {
            return self.keyword(token).starts_declaration() || self.is_type_name(token) && !self.calls_homonym();
        }
        let (mut next, mut at) = self.look(self.at + 1);
        if next.word == w::OPEN {
            if self.is_pointer_in_parentheses(at) {
                // Or else it is a call, as in `row(*p)[0] = 1`.
                return self.after_stars(at + 1).is_some_and(|(name, _)| self.is_new(name))
                    || self.may_name_type(token);
            }
            if !self.is_macro_like(token) {
                return false;
            }
            let after = self.after_group(at);
            (next, at) = self.look(after);
            let declares =
                |this: &mut Self, after| matches!(this.look(after).0.word, w::SEMICOLON | w::COMMA | w::ASSIGN);
            let is_new = |this: &mut Self, name: Token, after| this.is_new(name) && declares(this, after);
            return next.line == token.line
                && (next.word.starts_declaration()
                    || is_new(self, next, at + 1)
                    || self.after_stars(at).is_some_and(|(name, after)| is_new(self, name, after)));
        }
        if next.kind == TokenKind::Name {
            return token.word == w::CONSTEXPR
                || (next.is_name() || next.word.starts_declaration()) && !self.is_macro_on_its_line(token, next, at);
        }
        if next.word == w::OPEN_SQUARE && self.input.files.dialect != Dialect::C {
            return self.may_name_type(token);
        }
        self.after_stars(at).is_some_and(|(name, after)| {
            let next = self.look(after).0;
            name.is_name()
                && (next.kind == TokenKind::Name
                    || matches!(next.word, w::SEMICOLON | w::COMMA | w::ASSIGN | w::OPEN_SQUARE))
                || name.word == w::OPEN && self.is_pointer_in_parentheses(after - 1)
        })
    }

    /// As `Py_BEGIN_ALLOW_THREADS` is, before `n = read(...)` on the next.
    pub(super) fn is_macro_on_its_line(&mut self, token: Token, next: Token, at: usize) -> bool {
        next.line != token.line
            && (self.is_macro_like(token)
                || !self.may_name_type(token) && (!self.is_new(next) || self.look(at + 1).0.word != w::SEMICOLON))
    }

    /// Whether a type comes from this position on, so that what stands before it is a decoration.
    fn type_follows(&mut self, at: usize) -> bool {
        let (token, after) = self.after_qualifiers(at);
        let word = self.keyword(token);
        if !token.is_name() || word.is_keyword() {
            if matches!(word, w::ATTRIBUTE | w::DECLSPEC | w::ALIGNAS) {
                let after = self.after_group(after);
                return deeper(|| self.type_follows(after));
            }
            return word.starts_declaration();
        }
        let next = self.after_qualifiers(after).0;
        next.word == w::STAR
            || next.word.is_type_keyword()
            || matches!(next.word, w::ATTRIBUTE | w::DECLSPEC) && (self.is_type_name(token) || next.word == w::DECLSPEC)
            || next.is_name() && (!self.is_macro_like(next) || self.is_type_name(token) || self.name_follows(after))
    }

    /// Whether a name that is no macro comes after the macros that stand here.
    pub(super) fn name_follows(&mut self, mut at: usize) -> bool {
        loop {
            let token;
            (token, at) = self.after_qualifiers(at);
            if !self.is_macro_like(token) {
                return token.is_name();
            }
        }
    }

    /// What the name that is next is. It is no declared type, unless `has_type`.
    pub(super) fn classify(&mut self, has_type: bool, may_be_abstract: bool) -> Specifier {
        let (token, (next, at)) = (self.peek(), self.look(self.at + 1));
        let (is_macro, has_group) = (self.is_macro_like(token), next.word == w::OPEN);
        if has_group
            && !has_type
            && (self.is_pointer_in_parentheses(at)
                || self.is_type_name(token)
                || self.may_name_type(token) && self.look(at + 1).0.word == w::STAR)
        {
            return Specifier::Type;
        }
        if has_group && !is_macro {
            let (after, is_name) = (self.after_group(at), self.look(at + 1).0.is_name());
            return if !has_type && is_name && self.look(after).0.word == w::OPEN {
                Specifier::Type
            } else {
                Specifier::Declarator
            };
        }
        let after = if has_group { self.after_group(at) } else { at };
        let following = self.after_qualifiers(after).0;
        let leads = following.word == w::STAR || following.is_name() && !self.keyword(following).is_keyword();
        let precedes_type = following.word.is_type_keyword()
            || is_macro
                && (matches!(following.word, w::ATTRIBUTE | w::DECLSPEC)
                    || self.scopes.is_type(following.word) == Some(true)
                    || following.is_name() && !self.is_macro_like(following) && self.type_follows(after));
        let is_known_type = !has_group && !has_type && !precedes_type && self.may_name_type(token);
        match has_type {
            true if following.word == w::STAR
                || leads && !self.is_macro_like(following) && (!has_group || !self.is_type_name(following)) =>
            {
                Specifier::Decoration
            }
            true if !has_group && is_macro && (following.word.is_type_keyword() || self.name_follows(after)) => {
                Specifier::Decoration
            }
            true => Specifier::Declarator,
            false
                if !is_known_type
                    && (is_macro || !following.is_name() || self.is_type_name(following))
                    && self.type_follows(after) =>
            {
                Specifier::Decoration
            }
            false if has_group => {
                if leads || may_be_abstract {
                    Specifier::TypeMacro
                } else {
                    Specifier::Declarator
                }
            }
            // Ghidra's `undefined1 [16] f(void)`.
            false if is_known_type && following.word == w::OPEN_SQUARE => Specifier::Type,
            false if leads || may_be_abstract || matches!(following.word, w::ATTRIBUTE | w::DECLSPEC) => {
                Specifier::Type
            }
            false => Specifier::Declarator,
        }
    }

    /// The type that an undeclared name stands for.
    pub(super) fn assumed_type(&mut self, name: Word) -> Type {
        self.undeclared.insert(name);
        self.built_in_type(name).unwrap_or_else(|| {
            self.assumed_types.insert(name);
            self.types.opaque(self.input.words.text(name))
        })
    }
}

/// Headers that a decompiler's text includes, or that only give the standard's names.
fn is_decompilers_header(name: &str) -> bool {
    let standard = ["<std", "<string.h", "<limits.h", "<inttypes.h", "<ctype.h", "<math.h", "<errno.h", "<unistd.h"];
    standard.iter().any(|start| name.starts_with(start)) || matches!(name, "<defs.h>" | "\"defs.h\"")
}
