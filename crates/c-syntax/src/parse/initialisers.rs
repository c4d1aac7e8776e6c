//! Initialisers. Braces are read first, and then matched with the type.

use super::forks::Next;
use super::state::{Parsed, Parser};
use crate::digest::{Digest, Digester};
use crate::presence::PresenceCondition;
use crate::token::TokenKind;
use crate::tree::{Expr, ExprId};
use crate::types::{FieldId, Length, Type, TypeKind};
use crate::words::{Word, w};
use katdiff_base::deeper;

#[derive(Clone, Copy)]
enum Designator {
    Member(Word),
    /// An index, or the ends of a range.
    Index(ExprId, Option<ExprId>),
}

/// After this many elements, a run of numbers is only known by its digest. Trees of tables would take most memory.
const LONG_TABLE: usize = 4096;

enum InitialValue {
    Expr(ExprId),
    /// A symbol for so many numbers.
    Run(ExprId, u64),
    Braces(Vec<Element>),
}

struct Element {
    designators: Box<[Designator]>,
    value: InitialValue,
    /// `None` if all the current configurations have it.
    when: Option<PresenceCondition>,
}

impl InitialValue {
    /// How many elements the braces have, if they simply follow each other.
    fn count(&self) -> Option<u64> {
        let InitialValue::Braces(elements) = self else { return None };
        let own = |element: &Element| if let InitialValue::Run(_, count) = element.value { count } else { 1 };
        let is_plain = |element: &&Element| element.when.is_none() && element.designators.is_empty();
        elements
            .iter()
            .map(|element| Some(element).filter(is_plain).map(own))
            .sum::<Option<u64>>()
            .filter(|_| elements.len() > 1)
    }
}

/// A part of an aggregate, by its position.
#[derive(Clone, Copy)]
struct Step {
    aggregate: Type,
    base: Option<ExprId>,
    index: u64,
}

impl Parser<'_> {
    /// An array without a length gets one.
    pub(super) fn initialiser(&mut self, ty: &mut Type) -> Parsed<ExprId> {
        let line = self.peek().line;
        let value = self.initial_value()?;
        let (found, length) = self.matched(*ty, &value, line).unwrap_or_else(|| {
            let whole = self.unmatched(*ty, &value, line);
            let has_scalars =
                self.types.target(*ty).is_some_and(|element| element.int().is_some() || element.is_float());
            (
                whole,
                value
                    .count()
                    .filter(|_| has_scalars)
                    .map_or_else(|| Length::Unknown(self.digest(whole)), Length::Known),
            )
        });
        if let TypeKind::Array(element, Length::Absent) = self.types.kind(*ty) {
            *ty = self.types.array(element.like(*ty), length);
        }
        Ok(found)
    }

    fn initial_value(&mut self) -> Parsed<InitialValue> {
        if self.peek().word != w::OPEN_BRACE {
            return self.argument().map(InitialValue::Expr);
        }
        self.open_parenthesis()?;
        let (outer, mut elements, mut count) = (self.when, Vec::new(), 0);
        let read = deeper(|| {
            self.each(
                |this, phase| match phase {
                    _ if this.eat(w::CLOSE_BRACE) => Ok((None, Next::End)),
                    _ if this.peek().kind == TokenKind::Pragma => {
                        this.element().map(|element| (Some(element), Next::Item(0)))
                    }
                    0 if count >= LONG_TABLE
                        && let Some(run) = this.run() =>
                    {
                        Ok((Some(run), Next::Item(0)))
                    }
                    0 => this.element().inspect(|_| count += 1).map(|element| (Some(element), Next::Item(1))),
                    // A macro that was not found may bring its own comma.
                    _ if this.peek().word != w::COMMA && this.may_lack_macros() => Ok((None, Next::Item(0))),
                    _ => this.expect(w::COMMA).map(|()| (None, Next::Item(0))),
                },
                |_, when, element: Element| {
                    elements.push(Element { when: element.when.or((when != outer).then_some(when)), ..element })
                },
            )
        });
        self.parenthesis_depth -= 1;
        read.map(|()| InitialValue::Braces(elements))
    }

    /// The numbers that are next, each with its comma.
    fn run(&mut self) -> Option<Element> {
        let (line, mut digester, mut count) = (self.peek().line, Digester::default(), 0);
        while let [number, comma] = [self.token(self.at), self.token(self.at + 1)]
            && (number.kind, comma.word) == (TokenKind::Number, w::COMMA)
            && [number, comma].iter().all(|token| self.input.conditions.decide(token.when, self.when) == Some(true))
        {
            digester.add(self.text(number.word));
            (self.at, count) = (self.at + 2, count + 1);
        }
        let symbol = (count > 0)
            .then(|| self.symbol(&format!("numbers {}", digester.finish()), self.types.model().size(), line))?;
        Some(Element { designators: [].into(), value: InitialValue::Run(symbol, count), when: None })
    }

    fn element(&mut self) -> Parsed<Element> {
        let (token, mut designators) = (self.peek(), Vec::new());
        if token.kind == TokenKind::Pragma {
            let text = self.macro_text();
            return Ok(Element {
                designators: [].into(),
                value: InitialValue::Expr(self.symbol(&text, Type::INT, token.line)),
                when: Some(self.when),
            });
        }
        if token.is_name() && self.second().word == w::COLON {
            designators.push(Designator::Member(self.next().word));
            self.next();
        }
        loop {
            if self.eat(w::DOT) {
                designators.push(Designator::Member(self.name()?.word));
            } else if self.eat(w::OPEN_SQUARE) {
                let first = self.conditional()?;
                let last = if self.eat(w::ELLIPSIS) { Some(self.conditional()?) } else { None };
                self.expect(w::CLOSE_SQUARE)?;
                designators.push(Designator::Index(first, last));
            } else {
                break;
            }
        }
        _ = !designators.is_empty() && self.eat(w::ASSIGN);
        Ok(Element { designators: designators.into(), value: self.initial_value()?, when: None })
    }

    /// The whole value as an operation without a model on the values in it.
    fn unmatched(&mut self, ty: Type, value: &InitialValue, line: u32) -> ExprId {
        let elements = match value {
            InitialValue::Expr(value) | InitialValue::Run(value, _) => return *value,
            InitialValue::Braces(elements) => elements,
        };
        let (mut shape, mut operands) = (Vec::new(), Vec::new());
        for element in elements {
            shape.push(Digest::of(element.when.map(|when| self.input.conditions.fingerprint(when))));
            shape.extend(element.designators.iter().map(|designator| match *designator {
                Designator::Member(name) => Digest::of(self.text(name)),
                Designator::Index(first, last) => Digest::of((self.digest(first), last.map(|last| self.digest(last)))),
            }));
            let (inner, zero) = (
                deeper(|| self.unmatched(self.types.model().size(), &element.value, line)),
                self.function.add_number(0, line),
            );
            let setting = element.when.map(|when| self.node(Expr::Setting(when), Type::INT, line));
            let own = self.value_type(inner);
            operands
                .push(setting.map_or(inner, |setting| self.node(Expr::Choose(setting, Some(inner), zero), own, line)));
        }
        self.opaque(&format!("braces {}", Digest::of((shape, self.types.digest(ty)))), &operands, ty, line)
    }

    /// Whether an expression initialises a whole object of this type, rather than its first part.
    fn fills(&self, ty: Type, value: ExprId) -> Option<bool> {
        let own = self.function.ty(value);
        match self.types.kind(ty) {
            TypeKind::Array(..) | TypeKind::Record(_) if self.types.is_opaque(own) => None,
            TypeKind::Array(element, _)
                if matches!(self.function[value], Expr::Symbol(_)) && self.types.is_pointer(own) =>
            {
                element.int().is_none().then_some(false)
            }
            TypeKind::Array(element, _) => {
                Some(element.int().is_some() && matches!(self.function[value], Expr::String(_)))
            }
            TypeKind::Record(_) => Some(own.plain() == ty.plain()),
            TypeKind::Opaque(_, None) => (own.plain() == ty.plain()).then_some(true),
            _ => Some(true),
        }
    }

    /// The initialiser for a type, and the length that it gives an array. `None` if that needs what is not known.
    fn matched(&mut self, ty: Type, value: &InitialValue, line: u32) -> Option<(ExprId, Length)> {
        let is_aggregate = matches!(self.types.kind(ty), TypeKind::Array(..) | TypeKind::Record(_));
        let elements = match value {
            InitialValue::Expr(value) => {
                return match self.types.kind(self.function.ty(*value)) {
                    TypeKind::Array(_, length) => Some((*value, length)),
                    _ => (!self.types.is_array(ty)).then_some((*value, Length::Absent)),
                };
            }
            InitialValue::Run(..) => return None,
            InitialValue::Braces(elements) => elements,
        };
        if let [Element { designators, value: only, when: None }] = &elements[..]
            && designators.is_empty()
        {
            match only {
                InitialValue::Expr(zero)
                    if self.constant(*zero) == Some(0) && (is_aggregate || self.types.is_opaque(ty)) =>
                {
                    return Some((self.node(Expr::Fill(Default::default()), ty, line), Length::Known(1)));
                }
                InitialValue::Expr(whole) if self.fills(ty, *whole)? => return self.matched(ty, only, line),
                _ => {}
            }
        }
        let (mut path, mut parts, mut length) =
            (vec![Step { aggregate: ty, base: None, index: 0 }], Vec::new(), Some(0));
        for (position, element) in elements.iter().enumerate() {
            (element.when.is_none() && is_aggregate).then_some(())?;
            let mut repeats = 1;
            if element.designators.is_empty() {
                if position > 0 {
                    self.advance(&mut path)?;
                }
            } else {
                path.clear();
                repeats = self.designate(ty, &element.designators, &mut path)?;
            }
            let (ranged, mut part) = (path.len() - 1, self.part(*path.last()?)?.0);
            while let InitialValue::Expr(value) = element.value
                && !self.fills(part, value)?
            {
                path.push(Step { aggregate: part, base: None, index: 0 });
                part = self.part(*path.last()?)?.0;
            }
            let (value, _) = deeper(|| self.matched(part, &element.value, line))?;
            (repeats == 1 || self.constant(value).is_some()).then_some(())?;
            self.spare_repeats = self.spare_repeats.checked_sub(repeats - 1)?;
            for repeat in 0..repeats {
                path[ranged].index = path[ranged].index.checked_add((repeat > 0).into())?;
                parts.push(path.iter().try_rfold(value, |inner, &step| {
                    let (ty, field) = self.part(step)?;
                    let expr = if let Some(field) = field {
                        Expr::Field(field, inner)
                    } else {
                        Expr::Element(step.base, step.index.try_into().ok()?, inner)
                    };
                    Some(self.node(expr, ty, line))
                })?);
            }
            length = length.filter(|_| path[0].base.is_none()).map(|length: u64| length.max(path[0].index + 1));
        }
        let parts = self.function.add_exprs(&parts);
        let whole = self.node(Expr::Fill(parts), ty, line);
        Some((whole, length.map_or_else(|| Length::Unknown(self.digest(whole)), Length::Known)))
    }

    fn part(&mut self, step: Step) -> Option<(Type, Option<FieldId>)> {
        match self.types.kind(step.aggregate) {
            TypeKind::Array(_, Length::Known(length)) if step.index >= length && step.base.is_none() => None,
            TypeKind::Array(element, _) => Some((element, None)),
            _ => {
                let members = self.members_of(self.types.record(step.aggregate)?);
                members.initialised.as_ref()?.get(step.index as usize).map(|&field| (self.types[field].ty, Some(field)))
            }
        }
    }

    fn advance(&mut self, path: &mut Vec<Step>) -> Option<()> {
        loop {
            let is_inner = path.len() > 1;
            let last = path.last_mut()?;
            last.index = last.index.checked_add(1)?;
            let is_known = !matches!(self.types.kind(last.aggregate), TypeKind::Array(_, length) if last.base.is_some() || !matches!(length, Length::Known(_)));
            (is_known || !is_inner).then_some(())?;
            let is_union = self.types.record(last.aggregate).is_some_and(|record| self.types[record].is_union);
            if !is_union && self.part(*last).is_some() {
                return Some(());
            }
            path.pop();
        }
    }

    /// Appends the steps to the designated part, and returns how many parts the last one's range has.
    fn designate(&mut self, mut aggregate: Type, designators: &[Designator], path: &mut Vec<Step>) -> Option<u64> {
        let mut repeats = 1;
        for designator in designators {
            (repeats == 1).then_some(())?;
            match *designator {
                Designator::Member(name) => {
                    for field in self.field_path(aggregate, name)? {
                        let members = self.members_of(self.types.record(aggregate)?);
                        let index = members.initialised.as_ref()?.binary_search(&field).ok()? as u64;
                        path.push(Step { aggregate, base: None, index });
                        aggregate = self.types[field].ty;
                    }
                }
                Designator::Index(first, last) => {
                    let index = self.constant(first);
                    if let Some(last) = last {
                        repeats = self.constant(last)?.checked_sub(index?)?.checked_add(1)?;
                    }
                    path.push(Step { aggregate, base: index.is_none().then_some(first), index: index.unwrap_or(0) });
                    aggregate = self.types.target(aggregate).filter(|_| self.types.is_array(aggregate))?;
                }
            }
        }
        Some(repeats)
    }
}
