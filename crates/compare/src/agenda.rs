//! What is done about each thing that a change touches, so that nothing is passed over in silence.

use crate::comparison::Comparison;
use crate::inlining::oriented;
use crate::interfaces::{is_only_called, presence};
use crate::proof::Proof;
use crate::subjects::{Declaration, Definition, Dependencies, Impact, OpenPromise, Span, Standing, Touch};
use katdiff_c_lower::{Source, Symbol};
use katdiff_core::{Error, Options, Outcome, Side, Verdict};
use katdiff_ir::Origin;
use std::cell::LazyCell;
use std::path::Path;

const USED_OUTSIDE: &str = "and --api says that code outside the tree uses it";

/// Which definitions get a verdict.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Every function of the file, and whatever else changed.
    Everything,
    /// Only what the change can affect.
    Changes,
}

/// What the user asks of a file.
#[derive(Clone, Copy)]
pub struct Selection<'r> {
    pub scope: Scope,
    /// If there are any, nothing else is compared.
    pub functions: &'r [String],
}

/// Two definitions to compare.
pub struct Pairing<'a> {
    pub symbols: [Symbol<'a>; 2],
    pub spans: [Span; 2],
    /// Whether an `equivalent` is worth a line.
    pub is_listed: bool,
    /// Where two comparisons give it the same, it has one verdict.
    pub fingerprint: Option<String>,
    /// Whether it is enough that all its callers do the same.
    pub may_rest_on_callers: bool,
    /// Why a proof would not be enough.
    pub doubt: Option<String>,
    pub notes: Vec<String>,
}

/// A verdict that needs no comparison.
pub struct Ruling {
    pub name: String,
    pub span: Span,
    pub cause: String,
    /// Otherwise it is unknown.
    pub is_error: bool,
    pub note: Option<&'static str>,
}

pub enum Task<'a> {
    Compare(Pairing<'a>),
    Report(Ruling),
}

#[derive(Default)]
pub struct Agenda<'a> {
    pub tasks: Vec<Task<'a>>,
    /// Changes in headers that nothing here uses. They are reported if no other file uses them either.
    pub unused: Vec<Ruling>,
    /// The changed names that are used here, or that their users stand for, each with the file that declares it.
    pub used: Vec<(String, String)>,
    /// The functions and objects whose tokens differ.
    pub edited: Vec<String>,
    /// The changes of external symbols that their users in the tree stand for.
    pub interface: Vec<String>,
    /// Whether an external definition is accounted for in another file.
    pub reaches_other_files: bool,
    /// Whether a macro, a type or an interface has changed that a file which includes this one could use.
    pub affects_includers: bool,
}

struct Planner<'c, 'a> {
    comparison: &'c Comparison<'a>,
    selection: Selection<'c>,
    are_skeletons: bool,
    /// Source against a decompiler's text, which has only functions to compare.
    is_one_decompiled: bool,
    agenda: Agenda<'a>,
}

/// The right side's, if it has one.
fn latest(spans: &[Option<Span>; 2]) -> Option<(usize, &Span)> {
    (0..2).rev().find_map(|side| Some((side, spans[side].as_ref()?)))
}

fn unknown(name: &str, span: &Span, cause: String) -> Ruling {
    Ruling { name: name.into(), span: span.clone(), cause, is_error: false, note: None }
}

fn is_in_header(span: &Span) -> bool {
    let extension = Path::new(&span.file).extension().unwrap_or_default().to_ascii_lowercase();
    extension != "c" && (!span.is_own || ["h", "inc", "def"].iter().any(|own| extension == *own))
}

fn span_of(symbol: Symbol) -> Span {
    let tree = symbol.trees()[0];
    Span::new(&symbol.module.source.unit, tree.file, tree.lines)
}

impl<'a> Comparison<'a> {
    #[doc(hidden)]
    pub fn agenda(&self, selection: Selection) -> Agenda<'a> {
        let (settings, sources) = (self.matching.settings, self.matching.root.sources);
        let origins = settings.origins(sources);
        let mut planner = Planner {
            comparison: self,
            selection,
            are_skeletons: settings.reads_as_skeletons(sources[0], sources[1]),
            is_one_decompiled: selection.scope == Scope::Everything && origins[0] != origins[1],
            agenda: Agenda::default(),
        };
        planner.definitions();
        if selection.functions.is_empty()
            && !(planner.are_skeletons && selection.scope == Scope::Everything || planner.is_one_decompiled)
        {
            planner.unexplained();
            planner.declarations();
        }
        if !planner.are_skeletons && origins == [Origin::Source; 2] {
            let dependencies = self.dependencies(selection.functions);
            planner.dependencies(&dependencies);
            let counts = |each: &OpenPromise| selection.functions.is_empty() || dependencies.names.contains(each.name);
            self.open_promises().into_iter().filter(counts).for_each(|each| planner.promise(each));
        }
        planner.agenda
    }

    /// The verdict on a pairing, and what it rests on beyond the two definitions.
    #[doc(hidden)]
    pub fn pairing(&self, pairing: &Pairing<'a>, options: &Options) -> Result<(Outcome, Option<String>), Error> {
        let outcome = self.symbols(pairing.symbols, options)?;
        let is_included = || self.matching.tree.is_some_and(|tree| tree.is_included(self.matching.root.key));
        if pairing.may_rest_on_callers
            && !outcome.verdict.is_equivalent()
            && Proof::new(&self.matching, &self.failures, options).holds_for_callers(pairing.symbols)
            && !is_included()
        {
            let note = format!("`{}` does the same only as its callers use it", pairing.symbols[0].name);
            return Ok((Verdict::EQUIVALENT.into(), Some(note)));
        }
        let name = pairing.symbols[1].name;
        let overflows =
            outcome.verdict.is_equivalent() && self.matching.overflowing.lock().is_ok_and(|all| all.contains(name));
        let note = overflows.then(|| {
            format!("`{name}` may now overflow on the way to the same results, which a sanitizer would report")
        });
        Ok((outcome, note))
    }
}

impl<'a> Planner<'_, 'a> {
    fn selects(&self, name: &str) -> bool {
        self.selection.functions.is_empty() || self.selection.functions.iter().any(|wanted| wanted == name)
    }

    /// Whether each definition must stand for itself, and cannot leave that to its users.
    fn is_plain(&self) -> bool {
        self.are_skeletons || !self.selection.functions.is_empty()
    }

    fn symbol(&self, side: usize, each: &Definition) -> Option<Symbol<'a>> {
        let module = self.comparison.matching.module(side, self.comparison.matching.root);
        if each.is_function { module.symbol(&each.name) } else { module.object(&each.name) }
    }

    fn report(&mut self, ruling: Ruling) {
        self.agenda.tasks.push(Task::Report(ruling));
    }

    fn note_use(&mut self, name: &str, spans: &[Option<Span>; 2]) {
        self.agenda.used.extend(spans.iter().flatten().map(|span| (name.into(), span.file.clone())));
    }

    /// What is said of something that only this side has.
    fn one_sided(&self, side: usize) -> &'static str {
        match self.selection.scope {
            Scope::Everything => ["is only on the left side", "is only on the right side"][side],
            Scope::Changes => ["was removed", "was added"][side],
        }
    }

    fn definitions(&mut self) {
        let (mut all, settings) = (self.comparison.definitions(), self.comparison.matching.settings);
        // A file may define the primitives, so that it runs on its own.
        all.retain(|each| !self.are_skeletons || !settings.is_primitive(&each.name));
        self.agenda.edited =
            all.iter().filter(|each| each.impact == Impact::Edited).map(|each| each.name.clone()).collect();
        self.agenda.affects_includers = all.iter().any(|each| each.has_other_interface);
        let lone = self.lone_functions(&all);
        let is_own_function =
            |each: &Definition| each.is_function && each.spans.iter().flatten().any(|span| span.is_own);
        let lists_objects = self.comparison.matching.tree.is_none() && !all.iter().any(is_own_function);
        for each in &all {
            match lone {
                Some(symbols @ [left, _]) if left.name == each.name => self.compare(symbols, true, None),
                Some([_, right]) if right.name == each.name => self.note_use(&each.name, &each.spans),
                _ => self.definition(each, lists_objects),
            }
        }
    }

    /// A decompiler names a function as it likes, so the only ones of two files that stand alone are matched.
    fn lone_functions(&self, all: &[Definition]) -> Option<[Symbol<'a>; 2]> {
        let [left, right] = [0, 1].map(|side| {
            let mut own =
                all.iter().filter(|each| each.is_function && each.spans[side].as_ref().is_some_and(|span| span.is_own));
            own.next().filter(|each| own.next().is_none() && each.spans[1 - side].is_none())
        });
        let symbols = [self.symbol(0, left?)?, self.symbol(1, right?)?];
        // In a tree, a name is also how other files find the function.
        let stands_alone = self.comparison.matching.tree.is_none() || self.are_skeletons || self.is_one_decompiled;
        let is_wanted = self.selection.scope == Scope::Everything && symbols.iter().any(|each| self.selects(each.name));
        (stands_alone && is_wanted).then_some(symbols)
    }

    fn definition(&mut self, each: &Definition, lists_objects: bool) {
        let (Some((side, span)), scope) = (latest(&each.spans), self.selection.scope) else { return };
        let (is_named, is_own) =
            (!self.selection.functions.is_empty(), each.spans.iter().flatten().any(|span| span.is_own));
        let is_wanted = scope == Scope::Everything && (is_named || is_own && (each.is_function || lists_objects));
        // A skeleton uses only primitives, so an object or a header's static function that one side lacks is of no account.
        let counts = each.spans.iter().all(Option::is_some) || each.is_function && (is_own || !each.is_static);
        if !self.selects(&each.name) {
            return;
        } else if !is_wanted && each.impact == Impact::Untouched
            || self.are_skeletons && scope == Scope::Everything && !counts
        {
            return if is_named {
                self.note_use(&each.name, &each.spans)
            };
        }
        let (name, is_plain) = (&each.name, self.is_plain());
        match ([0, 1].map(|side| each.spans[side].as_ref().and(self.symbol(side, each))), each.standing) {
            (_, Standing::Repeated { side, line, is_everywhere }) => {
                let span = Span { lines: (line, line), ..each.spans[side.index()].as_ref().unwrap_or(span).clone() };
                // No build need have the configuration in which that happens.
                let cause = format!(
                    "`{name}` is defined more than once{}",
                    if is_everywhere { "" } else { " in some configuration" }
                );
                self.report(Ruling { is_error: is_everywhere, ..unknown(name, &span, cause) });
            }
            (_, Standing::PartOfUsers) if !is_plain => {
                let matching = &self.comparison.matching;
                let was_in_header = each.spans[0].as_ref().is_some_and(is_in_header);
                if was_in_header && matching.tree.is_some_and(|tree| tree.is_public(name)) {
                    self.report(unknown(name, span, format!("`{name}` changed or was removed, {USED_OUTSIDE}")));
                } else if matching.settings.accepted.contains(name) {
                    self.report(unknown(
                        name,
                        span,
                        format!("`{name}` changed, and its callers count as if it had not"),
                    ));
                }
                self.note_use(name, &each.spans)
            }
            ([Some(_), Some(_)], Standing::Unused) if !is_plain && !is_own => self.agenda.unused.push(unknown(
                name,
                span,
                format!("the parameters or result of `{name}` changed, and nothing calls it"),
            )),
            _ if !is_plain && !each.is_static && is_own && self.comparison.matching.is_part_of_users(name) => {
                let change = if each.spans.iter().all(Option::is_some) {
                    "has another type"
                } else {
                    ["was removed", "was added"][side]
                };
                self.agenda.interface.push(format!("`{name}` {change}"));
                self.agenda.reaches_other_files = true;
                self.note_use(name, &each.spans);
            }
            ([Some(left), Some(right)], _) => {
                let is_listed = is_wanted || each.impact == Impact::Edited && (is_own || has_other_text([left, right]));
                self.compare([left, right], is_listed, each.fingerprint.clone())
            }
            _ if !each.is_function && self.is_one_decompiled => {}
            ([Some(own), None] | [None, Some(own)], _) if let Some(other) = self.moved(side, own) => {
                self.agenda.reaches_other_files = true;
                // All its files come here. Those that have it now take it, unless there it is a part of its users or
                // stands for several.
                let matching = &self.comparison.matching;
                let is_for_left = matching.has_alternatives(0, name) || [own, other][1 - side].is_static();
                if is_for_left == (side == 0) {
                    self.compare(oriented(side, own, other), true, None);
                }
                self.note_use(name, &each.spans);
            }
            _ => match self.unmatched(each, side, span) {
                ruling
                    if !is_plain
                        && is_in_header(span)
                        && (each.standing == Standing::Unused || !is_own && (each.is_function || each.is_static)) =>
                {
                    let is_news = !self.is_in_lone_header(&each.spans);
                    self.agenda.unused.extend(is_news.then_some(ruling))
                }
                ruling => self.report(ruling),
            },
        }
    }

    /// The other side's definition in another file, if one of the two is external.
    fn moved(&self, side: usize, own: Symbol<'a>) -> Option<Symbol<'a>> {
        let other = self.comparison.matching.namesake(side, own)?;
        [own, other]
            .iter()
            .any(|each| !each.is_static())
            .then_some(other)
            .filter(|&other| span_of(own).is_own && span_of(other).is_own)
    }

    fn unmatched(&self, each: &Definition, side: usize, span: &Span) -> Ruling {
        let (name, scope) = (&each.name, self.selection.scope);
        let cause = match scope {
            Scope::Everything => {
                format!("`{name}` is not in {}", self.comparison.matching.root.sources[1 - side].path())
            }
            Scope::Changes => format!("`{name}` {}", self.one_sided(side)),
        };
        match each.standing {
            _ if scope == Scope::Everything && each.is_function && (self.is_plain() || !each.is_static) => {
                Ruling { is_error: true, ..unknown(name, span, cause) }
            }
            Standing::Unused => unknown(name, span, format!("{cause}, and nothing uses it")),
            Standing::OneSided if each.is_static && each.is_function && !self.is_plain() => {
                unknown(name, span, format!("{cause}, and it may run without a call"))
            }
            _ => unknown(name, span, cause),
        }
    }

    fn compare(&mut self, symbols @ [left, right]: [Symbol<'a>; 2], is_listed: bool, fingerprint: Option<String>) {
        let (spans, matching) = (symbols.map(span_of), &self.comparison.matching);
        let (name, is_exact) = (left.name, !self.are_skeletons && !self.is_one_decompiled && left.name == right.name);
        let statics = symbols.map(|symbol| {
            let trees = symbol.trees().into_iter().filter(|tree| tree.traits.is_static);
            symbol.module.source.unit.conditions.fingerprint_of_parts(trees.map(|tree| tree.when))
        });
        // An `#include` that became conditional says nothing new about the header's static functions.
        let is_incidental = right.is_static() && left.is_static() && !spans[1].is_own && !has_other_text(symbols);
        let doubt = if presence(left) != presence(right) {
            (!self.is_one_decompiled && !is_incidental && left.name == right.name)
                .then_some("is not defined under the same conditions on both sides")
        } else if is_exact && left.is_static() != right.is_static() && matching.may_change_linkage(symbols) {
            self.agenda
                .interface
                .push(format!("`{name}` {}", if right.is_static() { "became static" } else { "is no longer static" }));
            None
        } else {
            (is_exact && statics[0] != statics[1]).then_some("is `static` on only one side")
        };
        let mut notes = Vec::from_iter(
            (left.module.key != right.module.key).then(|| format!("`{name}` has moved here from {}", spans[0].file)),
        );
        let sources = symbols.map(|symbol| symbol.module.source);
        let guessed = Side::BOTH
            .into_iter()
            .filter(|side| matching.settings.origins(sources)[side.index()] == Origin::Decompiler);
        notes.extend(guessed.filter(|_| matching.settings.decompiled.is_none() && !self.are_skeletons).map(|side| {
            let path = sources[side.index()].path();
            format!("{path} is taken for a decompiler's text, whose types are guesses; --decompiled says otherwise")
        }));
        let doubt = doubt.map(|doubt| format!("`{name}` {doubt}"));
        let may_rest_on_callers = is_listed
            && is_exact
            && !self.is_plain()
            && !matching.settings.literal
            && left == right
            && matching.changes.edited.contains(name)
            && !matching.settings.accepted.iter().any(|own| own == name)
            && symbols.into_iter().all(is_only_called);
        self.agenda.tasks.push(Task::Compare(Pairing {
            symbols,
            spans,
            is_listed,
            fingerprint,
            may_rest_on_callers,
            doubt,
            notes,
        }));
    }

    /// A selected function is only the same if what it uses is.
    fn dependencies(&mut self, dependencies: &Dependencies<'a>) {
        for &(symbols, user) in &dependencies.changed {
            self.compare(symbols, false, None);
            if let Some(Task::Compare(pairing)) = self.agenda.tasks.last_mut() {
                pairing.notes.push(format!("`{user}` depends on `{}`", symbols[1].name));
            }
        }
        if let Some(Task::Compare(first)) = self.agenda.tasks.first_mut().filter(|_| dependencies.is_cut_short) {
            first.notes.push("its callees lie in many files, and the more distant ones were not compared".into());
        }
    }

    /// It casts doubt on the comparison of its name, or else gets a line of its own.
    fn promise(&mut self, OpenPromise { name, span, cause }: OpenPromise) {
        let compared = self.agenda.tasks.iter_mut().find_map(|task| match task {
            Task::Compare(pairing) if pairing.symbols[1].name == name => Some(pairing),
            _ => None,
        });
        match compared {
            Some(pairing) => _ = pairing.doubt.get_or_insert(cause),
            None => self.report(unknown(name, &span, cause)),
        }
    }

    /// What stands at file scope and has no model.
    fn unexplained(&mut self) {
        for each in self.comparison.unexplained() {
            let change = match each.touch {
                Touch::OneSided => self.one_sided(each.side.index()),
                Touch::Moved => "has moved",
                Touch::OtherContext if each.is_include => "comes after other macros or declarations",
                Touch::OtherContext => "applies to other definitions",
                Touch::Indirect => "names a declaration that changed",
                Touch::Edited => "changed",
            };
            let why = if each.is_include { "its header was not found" } else { "it has no model" };
            let note = each.is_include.then_some("-I DIR or -p compile_commands.json says where headers are");
            // Where every function is wanted, text that is not C is an error already.
            let mut faulty =
                self.comparison.matching.root.sources.into_iter().filter(|source| source.path() == each.span.file);
            if self.selection.scope == Scope::Changes
                || !faulty.any(|source| source.faults().iter().any(|fault| fault.line == each.span.lines.0))
            {
                self.report(Ruling {
                    note,
                    ..unknown(&each.text, &each.span, format!("`{}` {change}, and {why}", each.text))
                });
            }
        }
    }

    /// Whether only one side has something, in a header that the other side does not include at all.
    fn is_in_lone_header(&self, spans: &[Option<Span>; 2]) -> bool {
        let mut own =
            (0..2).filter_map(|side| Some((side, spans[side].as_ref().filter(|_| spans[1 - side].is_none())?)));
        self.comparison.matching.tree.is_some()
            && own.any(|(side, span)| {
                !span.is_own && !includes(self.comparison.matching.root.sources[1 - side], &span.file)
            })
    }

    /// Macros, types and prototypes, which matter only through what uses them.
    fn declarations(&mut self) {
        let comparison = self.comparison;
        let has_unknown_macros = LazyCell::new(|| comparison.has_unknown_macros());
        for Declaration { name, spans, is_used, defines_symbol } in comparison.declarations() {
            let Some((side, span)) = latest(&spans) else { continue };
            let change = if spans.iter().all(Option::is_some) { "changed" } else { self.one_sided(side) };
            self.agenda.affects_includers |= span.is_own;
            // A function that stays has a verdict of its own.
            let tree = comparison.matching.tree.filter(|_| spans[0].as_ref().is_some_and(is_in_header));
            let stays = || (0..2).all(|side| comparison.matching.definitions(side, &name).len() == 1);
            if tree.is_some_and(|tree| tree.is_public(&name)) && (spans[1].is_none() || !stays()) {
                self.report(unknown(&name, span, format!("`{name}` {change}, {USED_OUTSIDE}")));
            } else if defines_symbol && span.is_own {
                self.report(unknown(&name, span, format!("`{name}` {change}, and its attributes have no model")));
            } else if is_used {
                self.note_use(&name, &spans);
            } else if self.is_in_lone_header(&spans) {
                // It is not known to have changed. Another includer, or the header alone, will show that.
            } else if let Some(span) = [span].into_iter().chain(&spans[0]).find(|span| is_in_header(span)) {
                self.agenda.unused.push(unknown(
                    &name,
                    span,
                    format!("`{name}` {change}, and nothing that was compared uses it"),
                ));
            } else if span.is_own && spans.iter().all(Option::is_some) && *has_unknown_macros {
                self.report(unknown(
                    &name,
                    span,
                    format!("`{name}` changed, and a macro that was not found may use it"),
                ));
            }
        }
    }
}

/// Whether a file reads a header. The two sides may lie in different folders, so only its name counts.
pub fn includes(source: &Source, header: &str) -> bool {
    source.headers().any(|(own, _)| Path::new(own).file_name() == Path::new(header).file_name())
}

/// Whether the headers that hold two definitions differ.
fn has_other_text(symbols: [Symbol; 2]) -> bool {
    let [left, right] = symbols.map(|symbol| &symbol.module.source.unit.files[symbol.trees()[0].file].text);
    left != right
}
