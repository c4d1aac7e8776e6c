//! `struct` and `union`.

use super::attributes::Attributes;
use super::forks::Next;
use super::scopes::{Meaning, Search, Space};
use super::state::{Parsed, Parser};
use crate::digest::Digest;
use crate::presence::PresenceCondition;
use crate::promises::Promise;
use crate::token::{Token, TokenKind};
use crate::types::{Field, Type};
use crate::words::{Word, w};

impl Parser<'_> {
    /// The attributes and the tag after the keyword.
    pub(super) fn tag(&mut self, attributes: &mut Attributes) -> Parsed<Option<Word>> {
        self.attributes(attributes)?;
        if self.peek().is_name() && self.second().is_name() {
            let (first, (_, at)) = (self.peek(), self.look(self.at + 1));
            if self.is_macro_like(first) && self.look(at + 1).0.word == w::OPEN_BRACE {
                attributes.others.push(self.macro_text());
            }
        }
        Ok(self.peek().is_name().then(|| self.next().word))
    }

    /// Attributes after the closing brace. A macro that was not found counts unless it is what is declared.
    pub(super) fn closing_attributes(&mut self, attributes: &mut Attributes) -> Parsed<()> {
        self.attributes(attributes)?;
        let token = self.peek();
        if self.is_undeclared(token) && self.is_macro_like(token) {
            let (next, text) = (self.second(), self.text(token.word));
            if next.is_name()
                || next.word == w::OPEN
                || text.starts_with("__")
                || text.contains("PACK")
                || text.contains("ALIGN")
            {
                let start = self.at;
                attributes.others.push(self.macro_text());
                self.at = start;
            }
        }
        Ok(())
    }

    /// `outer` gets what a definition without a tag promises, for the names that are declared with it.
    pub(super) fn record_specifier(&mut self, outer: &mut Attributes) -> Parsed<Type> {
        let (keyword, mut attributes) = (self.next(), Attributes::default());
        let is_union = keyword.word == w::UNION;
        let (tag, next) = (self.tag(&mut attributes)?, self.peek().word);
        tag.into_iter().filter(|_| next != w::STAR).for_each(|tag| self.check_variety(tag));
        let known = match tag {
            Some(tag) if matches!(next, w::OPEN_BRACE | w::SEMICOLON) => self.search(Space::Tag, tag, Search::InScope),
            Some(tag) => self.find(Space::Tag, tag),
            None if next == w::OPEN_BRACE => None,
            None => return self.expected("a tag or `{`"),
        };
        let ty = match known {
            Some(Meaning::Type(ty)) if self.types.record(ty).is_some() => ty,
            _ => {
                let ty = self.types.new_record(tag.map_or("", |tag| self.input.words.text(tag)), is_union);
                // In every configuration, so that one tag is one type whichever of them defines it.
                tag.into_iter().for_each(|tag| {
                    self.scopes.bind(Space::Tag, tag, crate::presence::PresenceCondition::ALWAYS, Meaning::Type(ty))
                });
                ty
            }
        };
        let Some(record) = self.types.record(ty).filter(|_| self.eat(w::OPEN_BRACE)) else { return Ok(ty) };
        if self.scopes.start == 0 && !self.in_function {
            self.trace.declares.extend(tag);
        }
        let (mut fields, lengths) = (Vec::new(), self.lengths.len());
        self.each(|this, _| this.members(ty), |_, _, more| fields.extend(more))?;
        self.closing_attributes(&mut attributes)?;
        if self.lengths.len() > lengths {
            let line = self.peek().line;
            self.obstacle(line, "a member of variable length has no model");
        }
        self.defined_records.push((record, self.types[record].fields.len()));
        for field in fields {
            let id = self.types.add_field(Field { is_packed: field.is_packed || attributes.is_packed, ..field });
            self.types[record].fields.push(id);
        }
        self.types[record].definitions += 1;
        let (pack, packed_when) = self.packing.0.last().copied().unwrap_or((None, PresenceCondition::ALWAYS));
        let doubt = match self.input.conditions.decide(packed_when, self.when) {
            Some(true) => self.packing.1,
            _ => Some(Digest::of((self.packing.1, pack, self.input.conditions.fingerprint(packed_when)))),
        };
        let doubt = doubt.filter(|_| !self.in_system());
        let unexplained = attributes.unexplained().or(doubt).map(|first| Digest::of((first, doubt)));
        self.types.lay_out(record, self.when, (attributes.alignment, pack), unexplained, &self.input.conditions);
        // Code for a record relies on its alignment, even where the members lie as they did.
        let members = self.types[record].fields.iter().flat_map(|&field| self.types.layout(self.types[field].ty));
        if (attributes.is_packed || pack.is_some())
            && members.map(|layout| layout.1).max() > self.types.layout(ty).map(|layout| layout.1)
        {
            attributes.promises.push(Promise::Protection("packed".into()));
        }
        let alignment = attributes.alignment;
        attributes.promises.extend((alignment > 0).then(|| Promise::Other(format!("aligned({alignment})"))));
        match tag {
            Some(word) => self.note_promises(Token { word, ..keyword }, &attributes),
            None => outer.promises.append(&mut attributes.promises),
        }
        Ok(ty)
    }

    pub(super) fn in_system(&mut self) -> bool {
        let token = self.token(self.at.saturating_sub(1).max(self.base));
        self.input.files.is_system(token.file, token.line)
    }

    /// One declaration of members. One that cannot be read becomes a member of unknown size.
    fn members(&mut self, owner: Type) -> Parsed<(Option<Vec<Field>>, Next)> {
        let (token, start) = (self.peek(), self.at);
        if self.eat(w::CLOSE_BRACE) || self.eat(w::SEMICOLON) {
            return Ok((None, if token.word == w::SEMICOLON { Next::Item(0) } else { Next::End }));
        }
        let fields = match self.keyword(token) {
            w::STATIC_ASSERT => self.static_assertion().map(|()| Vec::new()),
            _ => self.member_declaration(owner),
        };
        let fields = match fields {
            Err(_)
                if token.kind != TokenKind::End
                    && self.fork.is_none()
                    && (token.kind == TokenKind::Pragma || self.may_lack_macros()) =>
            {
                self.at = start;
                if token.kind == TokenKind::Pragma {
                    self.at += 1
                } else {
                    self.skip_statement()
                }
                let text = self.text_between(start, self.at);
                vec![Field::new("", self.types.opaque(&text), owner, self.when)]
            }
            other => other?,
        };
        Ok((Some(fields), Next::Item(0)))
    }

    fn member_declaration(&mut self, owner: Type) -> Parsed<Vec<Field>> {
        let (records, specifiers, mut fields) = (self.defined_records.len(), self.specifiers(false)?, Vec::new());
        let is_defined = self.defined_records.len() > records;
        if specifiers.ty.is_none() && specifiers.qualifiers.is_none() {
            return self.expected("a member");
        }
        if self.eat(w::SEMICOLON) {
            // Under MSVC's rules a type that is named is an anonymous member too, and otherwise it is none.
            let ty = specifiers.base();
            let is_anonymous =
                is_defined && self.types.record(ty).is_some_and(|record| self.types[record].tag.is_empty());
            let field = if is_anonymous {
                ty
            } else {
                self.types.opaque(&format!("{} {}", self.types.spelling(ty), self.types.digest(ty)))
            };
            let mut field = Field::new("", field, owner, self.when);
            (field.least_alignment, field.unexplained) =
                (specifiers.attributes.alignment.max(1), specifiers.attributes.unexplained());
            return Ok(Vec::from_iter(ty.int().is_none().then_some(field)));
        }
        loop {
            let mut declarator = self.declarator(&specifiers, true)?;
            let name = declarator.name.map_or("", |name| self.text(name.word));
            let mut field = Field::new(name, declarator.ty, owner, self.when);
            if field.name.is_empty() && self.peek().word != w::COLON {
                return self.expected("a name");
            }
            // A record that is not yet defined may be the one that holds it.
            let innermost = self.types.innermost_element(field.ty);
            self.note_definition_needed(innermost);
            if self.types.record(innermost).is_some_and(|record| self.types[record].definitions == 0) {
                field.ty = self.types.opaque(&self.types.spelling(field.ty.plain())).like(field.ty);
            }
            if self.eat(w::COLON) {
                let width = self.conditional()?;
                self.attributes(&mut declarator.attributes)?;
                match (self.constant(width), field.ty.int()) {
                    (Some(bits), Some(int)) if bits <= int.bits.into() && !int.is_wide() => {
                        field.width = Some(bits as u8)
                    }
                    _ => {
                        field.ty = self
                            .types
                            .opaque(&format!("{} : {}", self.types.spelling(field.ty), self.digest(width)))
                            .like(field.ty)
                    }
                }
            }
            let attributes = declarator.attributes;
            declarator.name.into_iter().for_each(|name| self.note_promises(name, &attributes));
            field.ty =
                if attributes.has_macro() && !self.types.is_function(self.types.target(field.ty).unwrap_or(field.ty)) {
                    field.ty.volatile()
                } else {
                    field.ty
                };
            (field.least_alignment, field.is_packed, field.unexplained) =
                (attributes.alignment.max(1), attributes.is_packed, attributes.unexplained());
            fields.push(field);
            if !self.eat(w::COMMA) {
                // Compilers let the last member lack its semicolon.
                return if self.peek().word == w::CLOSE_BRACE {
                    Ok(fields)
                } else {
                    self.expect(w::SEMICOLON).map(|()| fields)
                };
            }
        }
    }

    /// Follows `#pragma pack`. One that only some configurations have leaves the layouts of the others unknown.
    pub(super) fn pack(&mut self, pragma: &str) {
        let Some(operands) = pragma.strip_prefix("pack").map(|rest| rest.trim().trim_matches(['(', ')'])) else {
            if ["scalar_storage_order", "ms_struct", "options", "align"].iter().any(|start| pragma.starts_with(start)) {
                self.packing.1 = Some(Digest::of((self.packing.1, pragma)));
            }
            return;
        };
        let operands: Vec<&str> = operands.split(',').map(str::trim).collect();
        let (limits, limit) = (
            &mut self.packing.0,
            operands.last().and_then(|last| last.parse::<u64>().ok()).filter(|limit| limit.is_power_of_two()),
        );
        let is_plain = matches!(operands[..], ["" | "push" | "pop"])
            || limit.is_some() && matches!(operands[..], [_] | ["push", _]);
        let (current, packed_when) = limits.last().copied().unwrap_or((None, PresenceCondition::ALWAYS));
        let is_uneven = operands[0] == "pop" && packed_when != self.when;
        if self.when != PresenceCondition::ALWAYS && (!self.input.conditions.holds_here(self.when) || is_uneven)
            || !is_plain
        {
            self.packing.1 = Some(Digest::of((self.packing.1, pragma, self.input.conditions.fingerprint(self.when))));
            return;
        }
        match operands[0] {
            "pop" => _ = limits.pop(),
            "push" => limits.push(if limit.is_some() { (limit, self.when) } else { (current, packed_when) }),
            _ => {
                limits.pop();
                limits.push((limit, self.when));
            }
        }
    }
}
