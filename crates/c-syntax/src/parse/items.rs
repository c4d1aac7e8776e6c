//! What stands at file scope.

use super::declarators::{Declarator, Parameters};
use super::forks::Next;
use super::scopes::{Meaning, Space};
use super::specifiers::Specifiers;
use super::state::{Head, Parsed, Parser, PendingHead};
use crate::digest::Digest;
use crate::item::{Item, Role};
use crate::presence::PresenceCondition;
use crate::token::{Token, TokenKind};
use crate::tree::{Expr, Function, Storage, Traits, Variable};
use crate::types::Type;
use crate::words::{Word, w};
use katdiff_base::Error;

/// How many tokens even a short item may read again for other configurations.
const ALLOWANCE: usize = 400_000;
/// How much work on sets of configurations an item may take. Few of those in headers matter to a change.
const STEPS_IN_THE_FILE: usize = 1_000_000;
const STEPS_IN_A_HEADER: usize = 100_000;
const LONGEST_TEXT: usize = 60;

impl Parser<'_> {
    pub fn file(&mut self) {
        self.allowance = ALLOWANCE;
        let read = self.each(
            |this, _| {
                this.slide(Some(1 << 12));
                let token = this.peek();
                if token.kind == TokenKind::End {
                    return Ok((None, Next::End));
                }
                let steps = if token.file == 0 { STEPS_IN_THE_FILE } else { STEPS_IN_A_HEADER };
                this.last_step = this.last_step.min(this.input.conditions.steps() + steps);
                this.external(token);
                Ok((Some(()), Next::Item(0)))
            },
            |this, _, ()| {
                (this.allowance, this.last_step) = (ALLOWANCE, usize::MAX);
                let passed = this.heads.iter().take_while(|head| head.body < this.base).count();
                this.heads.drain(..passed);
            },
        );
        if let Err(error) = read {
            self.faults.push(*error);
        }
    }

    /// Reads the whole file as the body of a function.
    pub fn fragment(&mut self, name: &str) {
        let (name, first) = (self.input.words.intern(name), self.token(0));
        let head = Head {
            name,
            returns: self.types.model().difference(),
            parameters: Vec::new(),
            is_variadic: false,
            traits: Traits::default(),
            is_variably_typed: false,
            references: Vec::new(),
        };
        self.allowance = ALLOWANCE;
        self.body(&head, first, (Digest::default(), Vec::new()), |this| {
            this.items_up_to(|token| token.kind == TokenKind::End, first.line)
        });
    }

    fn start_item(&mut self, name: Word) {
        let name = self.input.words.text(name);
        self.trace.start(self.at);
        self.uses_too_varied = PresenceCondition::NEVER;
        // Most declarations leave it as it was.
        if !(name.is_empty() && self.function.is_blank()) {
            self.function = Function::new(name);
        }
        self.function.when = self.when;
        self.global_nodes.clear();
        self.lengths.clear();
        self.pieces.clear();
        self.tally = Default::default();
    }

    fn add_item(&mut self, role: Role, first: Token, declares: Vec<Word>, text: String) -> Digest {
        self.trace_up(self.function.when);
        let (tokens, mentions) = self.trace.finish();
        let pack = self.packing.0.last().map(|&(limit, when)| (limit, self.input.conditions.fingerprint(when)));
        // A function that has moved has not changed, but a constant made from its line has.
        let places = (role == Role::Declaration).then_some(&self.trace.places);
        let context = (pack, self.packing.1, self.input.files.dialect, self.types.model(), places);
        let digest = Digest::of((tokens, self.input.conditions.fingerprint(self.function.when), context));
        let tally = if self.input.files.is_system(first.file, first.line) { Default::default() } else { self.tally };
        self.items.push(Item { role, digest, declares, mentions, file: first.file, line: first.line, text, tally });
        tokens
    }

    fn external(&mut self, first: Token) {
        if first.word == w::OPEN_BRACE && self.function_body() {
            return;
        }
        self.start_item(w::END);
        let (start, mark) = (self.at, self.mark());
        let read = match self.keyword(first) {
            w::SEMICOLON => return self.at += 1,
            w::STATIC_ASSERT => self.static_assertion().map(|()| Role::Assertion),
            _ if first.kind == TokenKind::Pragma => {
                let text = self.next().word;
                let text = self.text(text).to_owned();
                self.pack(&text);
                if !["#", "pack", "comment"].iter().any(|start| text.starts_with(start)) && !self.in_system() {
                    self.pragmas = Some(Digest::of((self.pragmas, text, self.input.conditions.fingerprint(self.when))));
                }
                Ok(Role::Unexplained)
            }
            _ if self.is_lone_macro(first) => Ok(Role::Unexplained).inspect(|_| self.at += 1),
            w::ASM => self.assembly().map(|_| Role::Unexplained),
            _ => self.external_declaration(first),
        };
        self.parenthesis_depth = 0;
        if self.fork.is_some() {
            return;
        }
        let role = read.unwrap_or_else(|error| {
            self.undo(mark);
            self.at = start.max(self.base);
            self.unread_item(first, *error)
        });
        let (declares, is_system) =
            (std::mem::take(&mut self.trace.declares), self.input.files.is_system(first.file, first.line));
        let mut text = if role == Role::Unexplained {
            self.text_between(start, self.at.min(start + LONGEST_TEXT))
        } else {
            String::new()
        };
        text.truncate(text.floor_char_boundary(LONGEST_TEXT));
        let digest = self.add_item(if is_system { Role::Declaration } else { role }, first, declares, text);
        if let Some(head) = self.heads.last_mut().filter(|head| head.body == self.at && head.when == self.when) {
            (head.digest, head.mentions) = (digest, self.items[self.items.len() - 1].mentions.clone());
        }
        let whole = self.items.len() - 1;
        if self.uses_too_varied != PresenceCondition::NEVER {
            self.note_too_varied(whole, self.uses_too_varied);
        }
        // Each object that it defines has the identity of the whole declaration.
        for index in self.objects_since(mark) {
            let declares = Vec::from_iter(self.input.words.find(&self.objects[index].name));
            self.items.push(Item { role: Role::Object(index), declares, ..self.items[whole].clone() });
        }
    }

    /// As `__BEGIN_DECLS` is, where nothing follows that it could be an attribute of.
    fn is_lone_macro(&mut self, token: Token) -> bool {
        self.is_undeclared(token) && self.is_macro_like(token) && self.may_lack_macros() && {
            let next = self.second();
            matches!(next.kind, TokenKind::End | TokenKind::Pragma)
                || next.file != token.file
                || matches!(self.keyword(next), w::STATIC_ASSERT | w::TYPEDEF) && next.line > token.line + 1
        }
    }

    fn unread_item(&mut self, first: Token, error: Error) -> Role {
        let start = self.at;
        let is_macro = self.is_undeclared(first) && self.second().word == w::OPEN;
        if is_macro {
            self.macro_text();
        }
        if !is_macro
            || !self.peek().is_name() && !self.peek().word.starts_declaration() && self.peek().kind != TokenKind::End
        {
            self.at = start;
            self.skip_statement();
            self.at += usize::from(self.at == start);
        }
        if !self.may_lack_macros() && self.input.files.is_own(first.file, first.line) {
            self.faults.push(error);
        }
        Role::Unexplained
    }

    fn external_declaration(&mut self, first: Token) -> Parsed<Role> {
        let start = self.at;
        let specifiers = self.specifiers(false)?;
        let is_bare = self.at == start;
        if specifiers.ty.is_none()
            && let Some(role) = self.macro_item(first, start)?
        {
            return Ok(role);
        }
        while self.peek().word != w::SEMICOLON {
            let mut declarator = self.declarator(&specifiers, false)?;
            let Some(name) = declarator.name else { break };
            let next = self.peek();
            if let Some(parameters) = declarator
                .parameters
                .take_if(|own| next.word == w::OPEN_BRACE || !own.is_prototype && next.kind == TokenKind::Name)
            {
                return self.head(first, name, &declarator, parameters, &specifiers).map(|()| Role::Declaration);
            }
            if is_bare {
                return self.expected("a declaration");
            }
            if specifiers.storage == Some(w::TYPEDEF) {
                self.declare_type(name, &declarator, &specifiers);
            } else {
                self.object(name, declarator, &specifiers)?;
            }
            if !self.eat(w::COMMA) {
                break;
            }
        }
        self.expect(w::SEMICOLON).map(|()| Role::Declaration)
    }

    /// The use of a macro that was not found, which may be the head of a function.
    fn macro_item(&mut self, first: Token, start: usize) -> Parsed<Option<Role>> {
        let name = self.peek();
        if !(self.is_undeclared(name)
            && self.second().word == w::OPEN
            && self.is_macro_like(name)
            && self.may_lack_macros())
        {
            return Ok(None);
        }
        let text = self.macro_text();
        if self.peek().word != w::OPEN_BRACE {
            if self.peek().word == w::ASSIGN {
                self.skip_statement();
            }
            self.eat(w::SEMICOLON);
            return Ok(Some(Role::Unexplained));
        }
        let traits = Traits { unexplained: Some(Digest::of(self.text_between(start, self.at))), ..Traits::default() };
        let (name, returns) = (self.input.words.intern(&text), self.types.opaque(&format!("result({text})")));
        self.await_body(
            Head {
                name,
                returns,
                parameters: Vec::new(),
                is_variadic: false,
                traits,
                is_variably_typed: false,
                references: Vec::new(),
            },
            first,
        );
        Ok(Some(Role::Declaration))
    }

    fn object(&mut self, name: Token, mut declarator: Declarator, specifiers: &Specifiers) -> Parsed<()> {
        let (ty, traits) = self.declare_global(name, &declarator, specifiers);
        if self.types.is_function(ty) || specifiers.storage == Some(w::EXTERN) && self.peek().word != w::ASSIGN {
            return Ok(());
        }
        let obstacles = std::mem::take(&mut self.function.obstacles);
        (self.function, _) = (Function::new(self.input.words.text(name.word)), self.global_nodes.clear());
        (self.function.when, self.function.traits, self.function.file, self.function.obstacles) =
            (self.when, traits, name.file, obstacles);
        let variable =
            self.add_variable(Variable { storage: Storage::Static, ..Variable::new(self.function.name.clone(), ty) });
        self.function.body = self.initialise(variable, name, specifiers)?;
        declarator.ty = self.function.variables[0].ty;
        if declarator.ty != ty && !specifiers.is_constexpr {
            self.declare_global(name, &declarator, specifiers);
        }
        self.function.lines = (name.line, self.peek().line);
        if !self.input.files.is_system(name.file, name.line) {
            let mut object = std::mem::replace(&mut self.function, Function::new(""));
            self.function.when = self.when;
            self.global_nodes.clear();
            object.shrink_to_fit();
            self.objects.push(object);
        }
        Ok(())
    }

    fn head(
        &mut self,
        first: Token,
        name: Token,
        declarator: &Declarator,
        mut parameters: Parameters,
        specifiers: &Specifiers,
    ) -> Parsed<()> {
        let is_old_style = self.peek().word != w::OPEN_BRACE;
        while self.peek().word != w::OPEN_BRACE {
            self.old_style_parameters(&mut parameters)?;
        }
        let (_, mut traits) = self.declare_global(name, declarator, specifiers);
        // Such a `float` arrives as a `double`, unless a prototype came first.
        traits.is_linked_otherwise |= is_old_style && parameters.all.iter().any(|each| each.1.plain() == Type::FLOAT);
        let returns = self.types.signature(declarator.ty).map_or(Type::INT, |signature| signature.returns);
        let Parameters { all, is_variadic, is_variably_typed, references, .. } = parameters;
        self.await_body(
            Head { name: name.word, returns, parameters: all, is_variadic, traits, is_variably_typed, references },
            first,
        );
        Ok(())
    }

    fn old_style_parameters(&mut self, parameters: &mut Parameters) -> Parsed<()> {
        let specifiers = self.specifiers(false)?;
        loop {
            let declarator = self.declarator(&specifiers, false)?;
            let (name, ty) = (declarator.name.map(|name| name.word), self.parameter_type(declarator.ty));
            let Some(parameter) = parameters.all.iter_mut().find(|parameter| parameter.0 == name) else {
                return self.expected("a parameter");
            };
            parameter.1 = ty;
            if !self.eat(w::COMMA) {
                return self.expect(w::SEMICOLON);
            }
        }
    }

    /// The body is an item of its own, so that it is read once however many spellings its head has.
    fn await_body(&mut self, head: Head, first: Token) {
        self.heads.push(PendingHead {
            head,
            when: self.when,
            first,
            body: self.at,
            mentions: Vec::new(),
            digest: Digest::default(),
        });
    }

    /// False if no head waits for the brace that is next.
    fn function_body(&mut self) -> bool {
        let (mut found, mut alike, mut spellings) = (None::<&PendingHead>, PresenceCondition::NEVER, Vec::new());
        let mut mentions = Vec::new();
        for pending in self.heads.iter().rev().filter(|pending| pending.body == self.at) {
            let is_present = self.input.conditions.meets(pending.when, self.when);
            if is_present && found.get_or_insert(pending).head.is_like(&pending.head) {
                alike = self.input.conditions.or(alike, pending.when);
                spellings.push((pending.digest, self.input.conditions.fingerprint(pending.when)));
                mentions.extend(&pending.mentions);
            }
        }
        let Some((mut head, first)) = found.map(|pending| (pending.head.clone(), pending.first)) else { return false };
        if self.input.conditions.decide(alike, self.when).is_none() && !self.fork_on(alike) {
            return true;
        }
        if self.input.files.is_system(first.file, first.line) {
            self.at = self.after_group(self.at);
            return true;
        }
        spellings.sort_unstable();
        self.scopes.sum_up(head.name, &mut head.traits, &mut self.input.conditions);
        self.body(&head, first, (Digest::of(spellings), mentions), Self::block);
        true
    }

    fn body(
        &mut self,
        head: &Head,
        first: Token,
        spelled: (Digest, Vec<Word>),
        read: impl FnOnce(&mut Self) -> Parsed<crate::tree::StmtId>,
    ) {
        self.start_item(head.name);
        let (start, function) = (self.at, &mut self.function);
        (function.returns, function.is_variadic, function.traits, function.file) =
            (head.returns, head.is_variadic, head.traits, first.file);
        if let Some(pragmas) = self.pragmas {
            function.traits.unexplained = Some(Digest::of((function.traits.unexplained, pragmas)));
        }
        if head.is_variably_typed {
            self.obstacle(first.line, "a parameter whose type depends on another's value has no model");
        }
        self.check_variety(head.name);
        (self.in_function, self.nested_definition) = (true, None);
        let body = self.scoped(|this| {
            for &(name, ty) in &head.parameters {
                let text = name.map_or("", |name| this.text(name)).into();
                let variable = this.add_variable(Variable { storage: Storage::Parameter, ..Variable::new(text, ty) });
                let Some(name) = name else { continue };
                let meaning = if head.references.contains(&name) {
                    let pointer = this.node(Expr::Local(variable), ty, first.line);
                    Meaning::Argument(this.dereferenced(pointer, first.line))
                } else {
                    Meaning::Local(variable)
                };
                this.bind(Space::Ordinary, name, meaning);
            }
            read(this)
        });
        self.in_function = false;
        match body {
            _ if self.fork.is_some() => return,
            Ok(body) => self.function.body = body,
            Err(error) => {
                // A brace is missing. The definitions that seemed to be inside are not.
                self.at = self.nested_definition.filter(|&at| at >= self.base.max(start)).unwrap_or(self.at);
                self.function.lines.1 = self.token(self.at.saturating_sub(1)).line;
                self.function.fault.get_or_insert(*error);
            }
        }
        self.function.lines.0 = first.line;
        self.add_item(Role::Function(self.functions.len()), first, vec![head.name], String::new());
        if let Some(item) = self.items.last_mut() {
            item.digest = Digest::of((item.digest, spelled.0, self.function.traits));
            item.mentions.extend(spelled.1.into_iter().filter(|&name| name != head.name));
        }
        self.function.shrink_to_fit();
        self.functions.push(std::mem::replace(&mut self.function, Function::new("")));
        self.global_nodes.clear();
    }
}
