//! Cuts a file into pieces. A cut is made only where a declaration has ended in every branch of the conditionals
//! around it, so that leaving a piece out does not change how the others are parsed.

use super::declarators::{Head, quoted_names};
use super::directives::Directive;
use super::nesting::{Keyword, Level, Nesting, Zone, keyword};
use super::pieces::{Content, Declaration, LocalId, Mention, Outline, Piece, Usage};
use super::tokens::{Lexeme, Token, Tokens};
use crate::name::Name;
use index_vec::IndexVec;
use katdiff_c_syntax::lexical::in_whole_lines;
use katdiff_c_syntax::looks_like_macro;
use std::borrow::Cow;
use std::sync::Arc;

/// Parts of the names of macros that stand alone, as `__BEGIN_DECLS` does.
const BRACKETING_WORDS: [&str; 8] = ["BEGIN", "END", "START", "STOP", "PUSH", "POP", "OPEN", "CLOSE"];

/// Where the text stands between two tokens.
#[derive(Clone, Copy, Default)]
struct Place {
    level: Level,
    is_in_declaration: bool,
}

/// A conditional whose `#endif` is still to come.
struct OpenConditional {
    number: usize,
    branch: LocalId,
    start: Place,
    /// The end of its first branch, which is where the text after it goes on.
    first_end: Option<Place>,
    /// Whether a declaration runs into or out of one of its branches.
    is_crossed: bool,
    /// Whether no C compiler takes the current branch, and whether that holds for all later ones.
    is_skipped: bool,
    skips_rest: bool,
}

/// The piece of text that is being read.
struct OpenPiece {
    id: LocalId,
    /// The brace that starts a body, and the branch that it is under.
    body: Option<(u32, Option<LocalId>)>,
    /// How many mentions came before the last such brace.
    head_mentions: Option<usize>,
    /// Whether it makes no sense without the text before it.
    continues: bool,
    /// Whether what looked like a body may be the members of a type.
    may_be_type: bool,
    has_assembly: bool,
    quoted: Vec<Token>,
}

struct Scanner<'t> {
    text: &'t str,
    tokens: Tokens<'t>,
    pieces: IndexVec<LocalId, Piece>,
    conditionals: Vec<Vec<LocalId>>,
    open_conditionals: Vec<OpenConditional>,
    crossed_conditionals: usize,
    open_piece: Option<OpenPiece>,
    head: Vec<(Token, Zone)>,
    nesting: Nesting,
    is_in_declaration: bool,
    before: Token,
    /// The last piece that may be the start of a function whose rest follows in others.
    last_start: Option<LocalId>,
    /// How many `extern "C" {` are open.
    linkages: usize,
    guard: Option<Name>,
    /// A byte and its line.
    counted: (u32, u32),
    is_irregular: bool,
}

pub(crate) fn outline(text: &Arc<str>) -> Outline {
    let text = if let Cow::Owned(joined) = in_whole_lines(text) { joined.into() } else { text.clone() };
    let mut scanner = Scanner {
        text: &text,
        tokens: Tokens::new(&text),
        pieces: IndexVec::new(),
        conditionals: Vec::new(),
        open_conditionals: Vec::new(),
        crossed_conditionals: 0,
        open_piece: None,
        head: Vec::new(),
        nesting: Nesting::default(),
        is_in_declaration: false,
        before: Token::END,
        last_start: None,
        linkages: 0,
        guard: None,
        counted: (0, 1),
        is_irregular: false,
    };
    scanner.scan();
    let guard = scanner.whole_guard();
    let Scanner { mut pieces, conditionals, is_irregular, .. } = scanner;
    for piece in &mut pieces {
        piece.mentions.sort_unstable();
        piece.mentions.dedup();
        piece.mentions.shrink_to_fit();
    }
    Outline { text, pieces, conditionals, guard, is_irregular }
}

impl Scanner<'_> {
    fn scan(&mut self) {
        let mut line = Vec::new();
        loop {
            let token = self.tokens.next();
            match token.lexeme {
                Lexeme::End => break,
                Lexeme::Directive => {
                    line.clear();
                    self.tokens.in_directive = true;
                    line.extend(std::iter::repeat_with(|| self.tokens.next()).take_while(|t| t.lexeme != Lexeme::End));
                    self.tokens.in_directive = false;
                    self.directive(token, &Directive { text: self.text, tokens: &line });
                }
                _ if self.is_skipping() => self.tokens.has_passed_oddity = false,
                _ => self.token(token),
            }
            self.is_irregular |= self.tokens.has_passed_oddity;
        }
        self.is_irregular |= self.tokens.has_passed_oddity || !self.open_conditionals.is_empty();
        self.end_piece();
    }

    fn is_skipping(&self) -> bool {
        self.open_conditionals.last().is_some_and(|open| open.is_skipped)
    }

    fn branch(&self) -> Option<LocalId> {
        self.open_conditionals.last().map(|open| open.branch)
    }

    fn line_at(&mut self, at: u32) -> u32 {
        let (from, line) = self.counted;
        let count = |from: u32, to: u32| {
            memchr::memchr_iter(b'\n', &self.text.as_bytes()[from as usize..to as usize]).count() as u32
        };
        self.counted = (at, if at >= from { line + count(from, at) } else { line - count(at, from) });
        self.counted.1
    }

    fn add_piece(&mut self, content: Content, span: std::ops::Range<u32>) -> LocalId {
        let lines = (self.line_at(span.start), self.line_at(span.end));
        self.pieces.push(Piece {
            content,
            span,
            lines,
            branch: self.branch(),
            mentions: Vec::new(),
            declared: Vec::new(),
        })
    }

    #[inline]
    fn token(&mut self, token: Token) {
        let (was_outermost, was_in_declaration) = (self.nesting.level.is_outermost(), self.is_in_declaration);
        let opens_linkage = was_outermost && token.is(b'{') && self.before.lexeme == Lexeme::Quoted;
        let zone = if opens_linkage { Zone::FileScope } else { self.nesting.pass(token, self.text) };
        if self.open_piece.is_none() {
            let id = self.add_piece(Content::Text(Declaration::default()), token.span());
            self.open_piece = Some(OpenPiece {
                id,
                body: None,
                head_mentions: None,
                continues: false,
                may_be_type: false,
                has_assembly: false,
                quoted: Vec::new(),
            });
        }
        let branch = self.branch();
        let Some(open) = &mut self.open_piece else { return };
        let piece = &mut self.pieces[open.id];
        piece.span.end = token.end;
        match token.lexeme {
            Lexeme::Word => {
                const ASSEMBLY: [Name; 3] = [Name::of("asm"), Name::of("__asm"), Name::of("__asm__")];
                open.has_assembly |= ASSEMBLY.contains(&token.name);
                if matches!(zone, Zone::Body | Zone::Value) {
                    let usage = if self.before.is(b'.') { Usage::Member } else { Usage::Any };
                    piece.mentions.push(Mention { name: token.name, is_in_body: zone == Zone::Body, usage });
                }
            }
            Lexeme::Quoted if open.has_assembly || !matches!(zone, Zone::Body | Zone::Value) => open.quoted.push(token),
            _ => {}
        }
        let before = std::mem::replace(&mut self.before, token);
        self.is_in_declaration = true;
        let is_outermost = self.nesting.level.is_outermost();
        if !matches!(zone, Zone::Body | Zone::Value) {
            self.head.push((token, zone));
        } else if token.is_one_of(b",;") && self.nesting.level.zone() != zone {
            self.head.push((token, self.nesting.level.zone()));
        }
        if !was_outermost && !is_outermost {
            return;
        }
        let has_ended = match token.lexeme {
            Lexeme::Mark(b';') => true,
            Lexeme::Mark(b'{') if opens_linkage => {
                self.linkages += 1;
                true
            }
            Lexeme::Mark(b'{') if self.nesting.level.zone() == Zone::Body => {
                open.continues |= !was_in_declaration;
                open.head_mentions = Some(piece.mentions.len());
                // A body cannot be left out if the piece has more than one, or its head varies with the brace.
                open.body =
                    Some((token.start, branch)).filter(|_| self.crossed_conditionals == 0 && was_in_declaration);
                false
            }
            Lexeme::Mark(b'}') if zone == Zone::Body => {
                open.body = open.body.filter(|body| body.1 == branch);
                !self.is_type_by_macro()
            }
            Lexeme::Mark(b'}') if was_outermost => {
                open.continues |= self.linkages == 0;
                self.linkages = self.linkages.saturating_sub(1);
                true
            }
            Lexeme::Word => {
                open.continues |= !before.is(b'.') && keyword(token.text(self.text)) == Some(Keyword::Statement);
                false
            }
            _ => false,
        };
        if has_ended {
            self.is_in_declaration = false;
            if self.crossed_conditionals == 0 {
                self.end_piece();
            }
        }
    }

    /// Whether the braces that just closed may belong to a type, as in `ENUM(colour) { RED } c;`.
    fn is_type_by_macro(&mut self) -> bool {
        let mut ahead = self.tokens.clone();
        let next = ahead.next();
        let mut outer =
            self.head.iter().filter(|(token, zone)| *zone == Zone::FileScope && token.lexeme == Lexeme::Word);
        let is_on_line = !self.text[self.before.end as usize..next.start as usize].contains('\n');
        let may_be_type =
            (is_on_line && next.lexeme != Lexeme::End || next.is(b';') || ahead.next().is_one_of(b";,[="))
                && outer.next_back().is_some_and(|last| {
                    looks_like_macro(last.0.text(self.text)) || !self.head.iter().any(|each| each.0.is(b'('))
                });
        self.open_piece
            .iter_mut()
            .filter(|_| may_be_type)
            .for_each(|open| (open.body, open.may_be_type) = (None, true));
        may_be_type
    }

    fn end_piece(&mut self) {
        let Some(open) = self.open_piece.take() else { return };
        let (head, last_line) = (std::mem::take(&mut self.head), self.line_at(self.pieces[open.id].span.end));
        let (reading, piece) = (Head { text: self.text, tokens: &head }, &mut self.pieces[open.id]);
        let has_body = open.head_mentions.is_some();
        let body =
            open.body.map(|body| body.0).filter(|_| !self.is_in_declaration && self.before.end == piece.span.end);
        let mut declaration = reading.describe(piece, body);
        (declaration.defines, declaration.is_obscure) = (declaration.defines || has_body, open.may_be_type);
        let in_head = body.and(open.head_mentions).unwrap_or(piece.mentions.len());
        piece.mentions[..in_head].iter_mut().for_each(|each| each.is_in_body = false);
        for literal in open.quoted {
            let is_in_body = body.is_some_and(|body| literal.start > body);
            let names = quoted_names(literal.text(self.text));
            piece.mentions.extend(names.map(|name| Mention { name, is_in_body, usage: Usage::Quoted }));
        }
        (piece.content, piece.lines.1) = (Content::Text(declaration), last_line);
        // What a directive inside it tests or defines is part of it.
        let (pieces, inner) = self.pieces.raw.split_at_mut(open.id.index() + 1);
        let piece = &mut pieces[open.id.index()];
        for directive in inner.iter().filter(|each| each.span.start < piece.span.end) {
            let is_in_body = body.is_some_and(|body| directive.span.start > body);
            piece.mentions.extend(directive.mentions.iter().map(|&each| Mention { is_in_body, ..each }));
        }
        match self.last_start.filter(|_| open.continues) {
            Some(first) => self.join_from(first),
            None if has_body || reading.may_be_old_style() => self.last_start = Some(open.id),
            None => self.is_irregular |= open.continues,
        }
        self.head = head;
        self.head.clear();
    }

    /// Makes one piece of all from `first` on: an old-style definition, or a function whose braces come from macros.
    fn join_from(&mut self, first: LocalId) {
        let (earlier, later) = self.pieces.raw.split_at_mut(first.index() + 1);
        let whole = &mut earlier[first.index()];
        let (was_joined, joined_end) = (whole.declaration().is_some_and(|own| own.is_obscure), whole.span.end);
        let (start, known) = (later.partition_point(|part| part.span.start < joined_end), whole.mentions.len());
        for part in &mut later[start..] {
            (whole.span.end, whole.lines.1) = (whole.span.end.max(part.span.end), whole.lines.1.max(part.lines.1));
            whole.mentions.extend(&part.mentions);
            if part.declaration().is_some() {
                whole.declared.append(&mut part.declared);
                (part.content, part.mentions) = (Content::Joined, Vec::new());
            } else if let Content::Include { is_in_text, .. } = &mut part.content {
                *is_in_text = true;
            }
        }
        for mention in &mut whole.mentions[if was_joined { known } else { 0 }..] {
            mention.is_in_body = false;
        }
        whole.content = Content::Text(Declaration { defines: true, is_obscure: true, ..Declaration::default() });
    }

    /// Whether the open piece has only macros that need no semicolon, which the next declaration can do without.
    fn has_only_lone_macros(&self, is_before_include: bool) -> bool {
        let outer = self.head.iter().filter(|each| each.1 == Zone::FileScope && !each.0.is_one_of(b"()"));
        let mut words = outer.map(|each| (each.0.lexeme == Lexeme::Word).then(|| each.0.text(self.text)));
        self.crossed_conditionals == 0
            && self.nesting.level == Level::default()
            && words.all(|word| {
                word.is_some_and(|word| {
                    let brackets = || word.split('_').any(|part| BRACKETING_WORDS.contains(&part));
                    is_before_include && self.before.is(b')') && keyword(word).is_none()
                        || looks_like_macro(word) && (is_before_include || brackets())
                })
            })
    }

    fn directive(&mut self, hash: Token, directive: &Directive) {
        let (name, span) = (directive.word(0), hash.start..directive.tokens.last().map_or(hash.end, |last| last.end));
        if self.is_in_declaration && self.has_only_lone_macros(name.starts_with("include")) {
            self.is_in_declaration = false;
            self.end_piece();
        }
        let is_conditional = ["if", "el", "endif"].iter().any(|start| name.starts_with(start));
        if !is_conditional && self.is_skipping() || matches!(name, "error" | "warning") {
            self.tokens.has_passed_oddity = false;
        }
        match name {
            "if" | "ifdef" | "ifndef" => self.start_conditional(span, directive),
            "elif" | "elifdef" | "elifndef" | "else" | "endif" => self.next_branch(span, directive),
            _ if self.is_skipping() => {}
            _ => {
                let id = self.add_piece(Content::Message, span);
                directive.describe(&mut self.pieces[id], self.is_in_declaration);
            }
        }
    }

    fn add_branch(&mut self, number: usize, span: std::ops::Range<u32>, directive: &Directive) -> LocalId {
        let id = self.add_piece(Content::Branch(number), span);
        self.pieces[id].mentions.extend(directive.words(Usage::Spelling));
        self.conditionals[number].push(id);
        id
    }

    fn place(&self) -> Place {
        Place { level: self.nesting.level, is_in_declaration: self.is_in_declaration }
    }

    fn start_conditional(&mut self, span: std::ops::Range<u32>, directive: &Directive) {
        if self.pieces.iter().all(|piece| matches!(piece.content, Content::PragmaOnce | Content::Message)) {
            self.guard = directive.tested_as_guard();
        }
        let (number, is_crossed) = (self.conditionals.len(), self.is_in_declaration);
        self.conditionals.push(Vec::new());
        let branch = self.add_branch(number, span, directive);
        let (start, is_skipped) = (self.place(), self.is_skipping() || directive.is_never_taken());
        self.crossed_conditionals += usize::from(is_crossed);
        self.open_conditionals.push(OpenConditional {
            number,
            branch,
            start,
            first_end: None,
            is_crossed,
            is_skipped,
            skips_rest: directive.is_always_taken(),
        });
    }

    fn next_branch(&mut self, span: std::ops::Range<u32>, directive: &Directive) {
        let Some(mut open) = self.open_conditionals.pop() else { return self.is_irregular = true };
        let end = span.end;
        open.branch = self.add_branch(open.number, span, directive);
        if !open.is_skipped {
            let first = open.first_end.get_or_insert(self.place());
            first.is_in_declaration |= self.is_in_declaration;
        }
        self.crossed_conditionals -= usize::from(open.is_crossed);
        open.is_crossed |= self.is_in_declaration;
        if directive.word(0) != "endif" {
            (self.nesting.level, self.is_in_declaration) = (open.start.level, open.start.is_in_declaration);
            open.is_skipped = self.is_skipping() || open.skips_rest || directive.is_never_taken();
            self.crossed_conditionals += usize::from(open.is_crossed);
            return self.open_conditionals.push(open);
        }
        let end_place = open.first_end.unwrap_or(open.start);
        // Without an `#else`, a declaration that was open before may still be.
        let stays_open = open.start.is_in_declaration && !self.has_else(open.number);
        (self.nesting.level, self.is_in_declaration) = (end_place.level, end_place.is_in_declaration || stays_open);
        if let Some(piece) = self.open_piece.as_ref().filter(|_| !self.is_in_declaration) {
            self.pieces[piece.id].span.end = end;
            if self.crossed_conditionals == 0 {
                self.end_piece();
            }
        }
    }

    fn has_else(&self, conditional: usize) -> bool {
        let last = self.conditionals[conditional].iter().nth_back(1).map(|&id| &self.pieces[id].span);
        last.is_some_and(|span| self.text[span.start as usize..span.end as usize].ends_with("else"))
    }

    /// The first conditional, if it is around all the rest and defines the macro that it tests.
    fn whole_guard(&self) -> Option<(LocalId, Name)> {
        let (name, &[start, end]) = (self.guard?, &self.conditionals.first()?[..]) else { return None };
        let defines_it =
            |piece: &Piece| piece.defines_macro() && (piece.branch, piece.declared[0].name) == (Some(start), name);
        (end == self.pieces.last_idx() && self.pieces.iter().any(defines_it)).then_some((start, name))
    }
}
