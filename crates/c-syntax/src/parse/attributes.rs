//! Attributes in all their spellings. What has no model here is kept as text.

use super::state::{Parsed, Parser};
use crate::dialect::{Dialect, names};
use crate::digest::Digest;
use crate::promises::Promise;
use crate::syntax::{is_calling_convention, is_harmless_attribute};
use crate::token::{Token, TokenKind};
use crate::types::Type;
use crate::words::{Word, looks_like_macro, w};
use katdiff_base::deeper;
use katdiff_ir::Int;

#[derive(Clone, Default)]
pub(super) struct Attributes {
    pub does_not_return: bool,
    pub returns_twice: bool,
    pub is_packed: bool,
    pub alignment: u64,
    /// The width that `mode` gives an integer.
    bits: Option<u8>,
    vector_size: Option<u64>,
    pub promises: Vec<Promise>,
    /// Whether it has `nonnull` without operands, which speaks of a parameter, or of all that a function has.
    pub is_nonnull: bool,
    /// Whether one of its pointers is `restrict`.
    pub is_restrict: bool,
    /// The other attributes, `asm` labels, and macros that were not found.
    pub others: Vec<String>,
}

impl Attributes {
    /// What counts on a variable or a function besides its type.
    pub fn of_object(&self) -> Vec<String> {
        self.others
            .iter()
            .cloned()
            .chain((self.alignment > 0).then(|| format!("aligned({})", self.alignment)))
            .collect()
    }

    /// Whether one is a macro that was not found, which may stand for `volatile`.
    pub fn has_macro(&self) -> bool {
        let is_macro = |name: &str| name.starts_with(|first: char| !first.is_ascii_digit()) && looks_like_macro(name);
        self.others.iter().any(|other| other.split('(').next().is_some_and(is_macro))
    }

    /// Whether one is a macro that by custom does: CMSIS has `__IO` and its like.
    pub fn says_volatile(&self) -> bool {
        self.others.iter().any(|other| {
            matches!(other.trim_start_matches('_'), "I" | "O" | "IO" | "IM" | "OM" | "IOM")
                || other.to_ascii_lowercase().contains("volatile")
        })
    }

    /// Whether one puts what is declared, or pointed to, in a memory of its own.
    pub fn has_address_space(&self) -> bool {
        let spaces = ["__seg_", "__flash", "__memx", "address_space(25"];
        self.others.iter().any(|other| spaces.iter().any(|start| other.starts_with(start)))
    }

    pub fn calling_convention(&self) -> Option<&str> {
        self.others.iter().map(String::as_str).find(|other| other.split('(').next().is_some_and(is_calling_convention))
    }

    pub fn change_linking(&self) -> bool {
        let mut names = self.others.iter().filter_map(|other| other.split(['(', ' ']).next());
        let is_convention = |name: &str| {
            matches!(
                name,
                "ms_abi"
                    | "preserve_none"
                    | "preserve_most"
                    | "preserve_all"
                    | "regcall"
                    | "vectorcall"
                    | "swiftcall"
                    | "swiftasynccall"
                    | "intel_ocl_bicc"
                    | "interrupt"
            )
        };
        names.any(|name| is_convention(name) || matches!(name, "asm" | "alias" | "weakref" | "symver" | "thread_local"))
    }

    pub fn unexplained(&self) -> Option<Digest> {
        (!self.others.is_empty()).then(|| Digest::of(&self.others))
    }
}

impl Parser<'_> {
    /// The keyword that a token is, also if only later editions of C have it.
    #[inline]
    pub(super) fn keyword(&self, token: Token) -> Word {
        token.word.later_keyword().filter(|_| !self.scopes.is_bound(token.word)).unwrap_or(token.word)
    }

    pub(super) fn is_ignored(&self, token: Token) -> bool {
        token.is_name() && !self.scopes.is_bound(token.word) && {
            let name = self.text(token.word);
            names::is_ignored(name) || name == "processEntry" && self.input.files.dialect == Dialect::Ghidra
        }
    }

    /// Reads any number of attributes, and says whether there was one.
    pub(super) fn attributes(&mut self, all: &mut Attributes) -> Parsed<bool> {
        let mut has_any = false;
        loop {
            let token = self.peek();
            match self.keyword(token) {
                w::ATTRIBUTE => self.attribute_list(all, [w::OPEN, w::CLOSE], 2)?,
                w::DECLSPEC => self.attribute_list(all, [w::OPEN, w::CLOSE], 1)?,
                w::OPEN_SQUARE if self.second().word == w::OPEN_SQUARE => {
                    self.attribute_list(all, [w::OPEN_SQUARE, w::CLOSE_SQUARE], 2)?
                }
                w::ALIGNAS => {
                    self.next();
                    self.alignment(all)?;
                }
                w::NORETURN => (all.does_not_return, self.at) = (true, self.at + 1),
                w::EXTENSION => self.at += 1,
                _ if self.is_ignored(token) => {
                    let name = self.text(token.word).trim_start_matches('_');
                    // Only 32-bit code has several conventions, but for `__vectorcall`.
                    let counts = self.input.files.dialect == Dialect::C
                        && (self.types.model().target.pointer_bits == 32 || name == "vectorcall");
                    all.others.extend((counts && is_calling_convention(name)).then(|| name.into()));
                    self.at += 1;
                }
                _ => return Ok(has_any),
            }
            has_any = true;
        }
    }

    /// A keyword stands before parentheses, and none before square brackets.
    fn attribute_list(&mut self, all: &mut Attributes, [open, close]: [Word; 2], depth: usize) -> Parsed<()> {
        self.at += usize::from(open == w::OPEN);
        (0..depth).try_for_each(|_| self.expect(open))?;
        while self.peek().word != close {
            if !self.eat(w::COMMA) {
                self.attribute(all)?;
            }
        }
        (0..depth).try_for_each(|_| self.expect(close))
    }

    fn attribute(&mut self, all: &mut Attributes) -> Parsed<()> {
        if self.peek().kind != TokenKind::Name {
            return self.expected("an attribute");
        }
        if self.second().word == w::COLON {
            self.next();
            self.expect(w::COLON)?;
            self.expect(w::COLON)?;
        }
        let (token, has_operands) = (self.peek(), self.second().word == w::OPEN);
        let name = self.text(token.word).rsplit("::").next().unwrap_or_default().trim_matches('_').to_owned();
        match name.as_str() {
            "aligned" | "align" if has_operands => {
                self.next();
                return self.alignment(all);
            }
            "vector_size" if has_operands => {
                self.next();
                self.expect(w::OPEN)?;
                let size = self.assignment()?;
                all.vector_size = self.constant(size);
                all.others.push(format!("vector_size({})", self.digest(size)));
                return self.expect(w::CLOSE);
            }
            _ => {}
        }
        let text = self.macro_text();
        let operands = text.split_once('(').map_or("", |(_, rest)| rest);
        match (name.as_str(), operands.trim_end_matches(')').trim_matches('_')) {
            ("noreturn" | "Noreturn", _) => all.does_not_return = true,
            ("returns_twice", _) => all.returns_twice = true,
            ("packed", _) => all.is_packed = true,
            ("aligned", _) => all.alignment = all.alignment.max(self.types.model().biggest_alignment()),
            ("mode", "QI" | "byte") => all.bits = Some(8),
            ("mode", "HI") => all.bits = Some(16),
            ("mode", "SI") => all.bits = Some(32),
            ("mode", "DI") => all.bits = Some(64),
            ("mode", "TI") if self.types.model().has_int128() => all.bits = Some(128),
            ("mode", "word" | "pointer") => all.bits = Some(self.types.model().target.pointer_bits),
            ("nonnull", "") => all.is_nonnull = true,
            ("nonnull", positions) => all.promises.extend(positions.split(',').map(|position| {
                let index = position.trim().parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                index.map_or_else(|| Promise::Other(format!("nonnull({position})")), Promise::NonNull)
            })),
            (name, operands) if let Some(promise) = Promise::of_attribute(name, operands.replace("__", "").trim()) => {
                all.promises.push(promise)
            }
            (name, _) if is_harmless_attribute(name) => {}
            (name, _) => all.others.push(if has_operands { format!("{name}({operands}") } else { name.into() }),
        }
        Ok(())
    }

    /// Records what the declaration of a name promises.
    pub(super) fn note_promises(&mut self, name: Token, attributes: &Attributes) {
        let flagged = [
            attributes.does_not_return.then_some(Promise::NoReturn),
            attributes.is_restrict.then(|| Promise::Other("restrict".into())),
            attributes.is_nonnull.then(|| Promise::Other("nonnull".into())),
        ];
        if !self.input.files.is_system(name.file, name.line) {
            for promise in attributes.promises.iter().cloned().chain(flagged.into_iter().flatten()) {
                self.promises.entry(name.word).or_default().insert(promise);
            }
        }
    }

    /// `(8)` or `(long)`.
    fn alignment(&mut self, all: &mut Attributes) -> Parsed<()> {
        self.expect(w::OPEN)?;
        let (known, identity) = if self.starts_type(self.at) {
            let ty = deeper(|| self.type_name())?;
            (self.types.layout(ty).map(|layout| layout.1), self.types.digest(ty))
        } else {
            let value = self.assignment()?;
            (self.constant(value), self.digest(value))
        };
        match known.filter(|&bytes| bytes < 1 << 32) {
            Some(bytes) => all.alignment = all.alignment.max(bytes),
            None => all.others.push(format!("aligned({identity})")),
        }
        self.expect(w::CLOSE)
    }

    /// Where no declaration keeps them, macros that were not found count with the type: `__IO` may be `volatile`.
    pub(super) fn decorated(&mut self, ty: Type, attributes: &Attributes) -> Type {
        if attributes.others.is_empty() || ty == Type::VOID || self.types.record(ty).is_some() {
            return ty;
        }
        self.types.opaque(&format!("{} {}", attributes.others.join(" "), self.types.spelling(ty))).like(ty)
    }

    /// A declared type as `mode` and `vector_size` change it.
    pub(super) fn attributed(&mut self, ty: Type, attributes: &Attributes) -> Type {
        let text = || format!("{} {}", self.types.spelling(ty), attributes.others.join(" "));
        match (ty.int(), attributes.bits, attributes.vector_size) {
            (Some(int), Some(bits), None) => Type::of(Int { bits, ..int }).like(ty),
            (.., Some(size)) => {
                self.types.sized_opaque(&text(), size, self.types.model().vector_alignment(size)).like(ty)
            }
            _ if attributes.others.iter().any(|other| other.starts_with("mode(") || other.contains("vector")) => {
                self.types.opaque(&text()).like(ty)
            }
            _ => ty,
        }
    }
}
