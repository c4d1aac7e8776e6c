//! The lines of two versions of one C file.

use crate::ledger::{Findings, listed};
use crate::line::{Compared, Finding, Line, Playable, Shown};
use crate::map::Map;
use crate::request::Request;
use katdiff_c::subjects::{Declaration, Definition, Impact, Span, Standing, Touch};
use katdiff_c::{Comparison, Source};
use katdiff_core::{Options, Outcome, Side, Verdict};
use katdiff_project::memo::Memo;
use katdiff_project::{Error, files, parallel};
use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

const FLAGS_FOR_MACROS: &str = "if a macro of the build is the cause, pass -D NAME, -I DIR or -p compile_commands.json";

/// Which definitions get a line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Every function of the file, and whatever else changed.
    Everything,
    /// Only what the change can affect.
    Changes,
}

/// The verdicts on headers' definitions, by their fingerprints.
pub type Verdicts = Memo<(String, String, String), Line>;

pub struct Pair<'a> {
    pub sources: Arc<[Source; 2]>,
    pub texts: [Arc<str>; 2],
    pub request: &'a Request,
    pub scope: Scope,
    pub verdicts: &'a Verdicts,
    /// The definitions that another reading has dealt with.
    pub settled: &'a [String],
    pub jobs: usize,
}

/// What is done about one definition.
enum Treatment {
    /// With the name and place on each side, and whether an `equivalent` is worth a line.
    Compare([(String, Span); 2], bool),
    Report(Line),
    /// It is reported unless another file uses it.
    Defer(Line),
    /// Its users stand for it.
    Absorb,
    Ignore,
}

struct Judge<'a> {
    pair: &'a Pair<'a>,
    comparison: Comparison<'a>,
    options: Options,
    are_skeletons: bool,
    /// Source against a decompiler's text, which has only functions to compare.
    is_one_decompiled: bool,
    map: OnceLock<Option<Arc<Map>>>,
}

/// The right side's, if it has one.
fn latest(spans: &[Option<Span>; 2]) -> Option<(usize, &Span)> {
    (0..2).rev().find_map(|side| Some((side, spans[side].as_ref()?)))
}

fn unknown(name: &str, span: &Span, cause: &str) -> Line {
    Line::new(name, &span.file, Finding::Unknown(format!("{}:{}: {cause}", span.file, span.lines.0)))
}

fn is_in_header(span: &Span) -> bool {
    match files::has_extension(Path::new(&span.file), &["c"]) {
        true => false,
        false => !span.is_own || files::has_extension(Path::new(&span.file), &["h", "inc", "def"]),
    }
}

impl Pair<'_> {
    pub fn findings(&self) -> Findings {
        let ([left, right], settings) = (&*self.sources, &self.request.settings);
        let are_skeletons = settings.reads_as_skeletons(left, right);
        let judge = Judge {
            pair: self,
            comparison: Comparison::new([left, right], settings),
            options: self.request.options(!are_skeletons),
            are_skeletons,
            is_one_decompiled: self.scope == Scope::Everything && left.is_decompiled() != right.is_decompiled(),
            map: OnceLock::new(),
        };
        let mut findings = judge.definitions();
        if self.request.functions.is_empty() {
            judge.add_the_rest(&mut findings);
        }
        findings.headers = self.sources.iter().flat_map(Source::headers).map(|(path, _)| path.into()).collect();
        findings
    }

    fn text(&self, side: usize, file: &str) -> Option<&Arc<str>> {
        let own = (file == self.sources[side].path()).then_some(&self.texts[side]);
        own.or_else(|| Some(self.sources[side].headers().find(|header| header.0 == file)?.1))
    }

    fn shown(&self, side: usize, span: &Span, outcome: &Outcome) -> Shown {
        let mut files = BTreeSet::new();
        if let Verdict::Different(witness) = &outcome.verdict {
            let places = witness
                .partings
                .iter()
                .flat_map(|parting| parting.runs[side].iter().map(|step| &step.0).chain([&parting.places[side]]));
            files.extend(places.map(|place| &place.file).chain([&span.file]));
        }
        let texts = files.into_iter().filter_map(|file| Some((file.clone(), self.text(side, file)?.clone())));
        Shown { file: span.file.clone(), lines: Some(span.lines), texts: texts.collect(), is_machine_code: false }
    }

    /// The flag that might settle what could not be decided.
    fn advice(&self, line: &Line) -> Option<String> {
        let is_in_doubt = match line.verdict() {
            Some(Verdict::Different(witness)) => {
                witness.partings.first().is_some_and(|first| !first.assumptions.is_empty())
            }
            Some(verdict) => matches!(verdict, Verdict::Unknown(katdiff_core::Reason::Unsupported(_))),
            None => matches!(line.finding, Finding::Failed(_)),
        };
        let mut seen = BTreeSet::new();
        let missing: Vec<&str> =
            self.sources.iter().flat_map(Source::missing_headers).filter(|&name| seen.insert(name)).collect();
        match (is_in_doubt, &missing[..]) {
            (false, _) => None,
            (true, []) => (line.verdict().is_none() && self.scope == Scope::Changes).then(|| FLAGS_FOR_MACROS.into()),
            (true, _) => Some(format!("not found: {}; pass -I DIR or -p compile_commands.json", listed(&missing))),
        }
    }
}

impl Judge<'_> {
    fn definitions(&self) -> Findings {
        let (request, mut findings) = (self.pair.request, Findings::default());
        let mut all = self.comparison.definitions();
        // A file may define the primitives, so that it runs on its own.
        all.retain(|each| !self.are_skeletons || !request.settings.is_primitive(&each.name));
        findings.edited =
            all.iter().filter(|each| each.impact == Impact::Edited).map(|each| each.name.clone()).collect();
        all.retain(|each| !self.pair.settled.contains(&each.name));
        if all.iter().any(|each| each.has_other_interface) {
            findings.affects_includers = Some(self.pair.sources[1].path().into());
        }
        let lone = self.lone_functions(&all);
        let mut tasks = Vec::new();
        for each in &all {
            let treatment = match &lone {
                Some([left, _]) if left.0 == each.name => {
                    lone.clone().map_or(Treatment::Ignore, |both| Treatment::Compare(both, true))
                }
                Some([_, right]) if right.0 == each.name => Treatment::Absorb,
                _ => self.treatment(each),
            };
            match treatment {
                Treatment::Defer(line) => findings.unused.push(line),
                Treatment::Absorb => findings.note_use(&each.name, &each.spans),
                Treatment::Ignore if request.functions.contains(&each.name) => {
                    findings.note_use(&each.name, &each.spans)
                }
                Treatment::Ignore => {}
                due => tasks.push((each, due)),
            }
        }
        let lines = parallel::map(&tasks, self.pair.jobs, |(each, treatment)| match treatment {
            Treatment::Compare(sides, is_listed) => {
                Some(self.line(each, sides)).filter(|line| *is_listed || !line.is_equivalent())
            }
            Treatment::Report(line) => Some(line.clone()),
            _ => None,
        });
        findings.lines = lines.into_iter().flatten().collect();
        findings
    }

    /// A decompiler names a function as it likes, so the only ones of two files are matched.
    fn lone_functions(&self, all: &[Definition]) -> Option<[(String, Span); 2]> {
        let [left, right] = [0, 1].map(|side| {
            let functions = all.iter().filter(|each| each.is_function);
            let mut own = functions
                .filter_map(|each| Some((each.name.clone(), each.spans[side].clone().filter(|span| span.is_own)?)));
            own.next().filter(|_| own.next().is_none())
        });
        let (left, right, request) = (left?, right?, self.pair.request);
        let is_wanted = self.pair.scope == Scope::Everything && (request.selects(&left.0) || request.selects(&right.0));
        let is_everywhere =
            |name: &str| all.iter().any(|each| each.name == name && each.spans.iter().all(Option::is_some));
        (is_wanted && left.0 != right.0 && !is_everywhere(&left.0) && !is_everywhere(&right.0)).then_some([left, right])
    }

    fn treatment(&self, each: &Definition) -> Treatment {
        let Pair { request, scope, .. } = *self.pair;
        let Some((side, span)) = latest(&each.spans) else { return Treatment::Ignore };
        let (is_named, is_own) = (!request.functions.is_empty(), each.spans.iter().flatten().any(|span| span.is_own));
        let is_wanted = scope == Scope::Everything && (is_named || is_own && each.is_function);
        let is_plain = self.are_skeletons || is_named;
        // A skeleton uses only primitives, so an object or a header's static function that one side lacks is of no account.
        let counts = each.spans.iter().all(Option::is_some) || each.is_function && (is_own || !each.is_static);
        if !request.selects(&each.name)
            || !is_wanted && each.impact == Impact::Untouched
            || self.are_skeletons && scope == Scope::Everything && !counts
        {
            return Treatment::Ignore;
        }
        match (&each.spans, each.standing) {
            (_, Standing::Repeated { side, line, is_everywhere }) => {
                let file = &each.spans[side.index()].as_ref().unwrap_or(span).file;
                let error = Error::on_line(file, line, format!("`{}` is defined more than once", each.name));
                // No build need have the configuration in which that happens.
                let finding = if is_everywhere {
                    Finding::Failed(error)
                } else {
                    Finding::Unknown(format!("{error} in some configuration"))
                };
                Treatment::Report(Line::new(&each.name, file, finding))
            }
            (_, Standing::PartOfUsers) if !is_plain => Treatment::Absorb,
            ([Some(_), Some(_)], Standing::Unused) if !is_plain && !is_own => Treatment::Defer(unknown(
                &each.name,
                span,
                &format!("the parameters or result of `{}` changed, and nothing calls it", each.name),
            )),
            ([Some(left), Some(right)], _) => {
                let is_listed =
                    is_wanted || each.impact == Impact::Edited && (is_own || self.has_other_text([left, right]));
                Treatment::Compare([left, right].map(|span| (each.name.clone(), span.clone())), is_listed)
            }
            _ if !each.is_function && self.is_one_decompiled => Treatment::Ignore,
            _ => match self.one_sided(each, side, span, is_plain) {
                line if !is_plain
                    && is_in_header(span)
                    && (each.standing == Standing::Unused || !is_own && (each.is_function || each.is_static)) =>
                {
                    Treatment::Defer(line)
                }
                line => Treatment::Report(line),
            },
        }
    }

    fn has_other_text(&self, spans: [&Span; 2]) -> bool {
        self.pair.text(0, &spans[0].file) != self.pair.text(1, &spans[1].file)
    }

    fn one_sided(&self, each: &Definition, side: usize, span: &Span, is_plain: bool) -> Line {
        let (name, scope) = (&each.name, self.pair.scope);
        let cause = match scope {
            Scope::Everything => format!("`{name}` is not in {}", self.pair.sources[1 - side].path()),
            Scope::Changes => format!("`{name}` {}", self.presence(side)),
        };
        match each.standing {
            _ if scope == Scope::Everything && each.is_function && (is_plain || !each.is_static) => {
                Line::new(name, &span.file, Finding::Failed(Error::on_line(&span.file, span.lines.0, cause)))
            }
            Standing::Unused => unknown(name, span, &format!("{cause}, and nothing uses it")),
            Standing::OneSided if each.is_static && each.is_function && !is_plain => {
                unknown(name, span, &format!("{cause}, and it may run without a call"))
            }
            _ => unknown(name, span, &cause),
        }
    }

    fn line(&self, each: &Definition, sides: &[(String, Span); 2]) -> Line {
        let span = &sides[1].1;
        let compare = || self.compare(each.is_function, sides);
        let mut line = match &each.fingerprint {
            Some(fingerprint) => {
                self.pair.verdicts.get((span.file.clone(), each.name.clone(), fingerprint.clone()), compare)
            }
            None => compare(),
        };
        let is_exact = !self.are_skeletons && !self.is_one_decompiled;
        // An `#include` that became conditional says nothing new about the header's static functions.
        let is_incidental = each.is_static && !span.is_own && !self.has_other_text([&sides[0].1, span]);
        let doubt = match each.standing {
            Standing::OtherLinkage if is_exact => Some("is `static` on only one side"),
            Standing::OtherConfigurations if !self.is_one_decompiled && !is_incidental => {
                Some("is not defined under the same conditions on both sides")
            }
            _ => None,
        };
        if let Some(doubt) = doubt.filter(|_| line.is_equivalent()) {
            line.finding = unknown(&each.name, span, &format!("`{}` {doubt}", each.name)).finding;
        }
        line.notes.extend(self.pair.advice(&line));
        line
    }

    fn compare(&self, is_function: bool, sides: &[(String, Span); 2]) -> Line {
        let (started, sources) = (Instant::now(), &self.pair.sources);
        let decide = |options: &Options| {
            let outcome = match [0, 1].map(|side| sources[side].function(&sides[side].0)) {
                [Some(left), Some(right)] if is_function => self.comparison.functions([left, right], options),
                _ => self.comparison.object(&sides[0].0, options),
            };
            outcome.map_err(|error| Error::in_file(&sides[error.side.map_or(0, Side::index)].1.file, error))
        };
        let (name, span) = &sides[0];
        let outcome = self.pair.request.certificates.function(Path::new(&span.file), name, &self.options, decide);
        let finding = match outcome {
            Ok(outcome) => {
                let differs = is_function && matches!(outcome.verdict, Verdict::Different(_));
                let beside = || sources.iter().find_map(|source| Map::beside(Path::new(source.path()))).map(Arc::new);
                let has_map = differs && self.are_skeletons && self.pair.scope == Scope::Everything;
                let has_run = match &outcome.verdict {
                    Verdict::Different(witness) => {
                        self.are_skeletons || witness.partings.first().is_some_and(|first| first.is_confirmed)
                    }
                    _ => false,
                };
                Finding::Compared(Box::new(Compared {
                    sides: [0, 1].map(|side| self.pair.shown(side, &sides[side].1, &outcome)),
                    outcome,
                    map: has_map.then(|| self.map.get_or_init(beside).clone()).flatten(),
                    playable: (differs && has_run && self.pair.request.keeps_sources).then(|| Playable {
                        sources: sources.clone(),
                        names: sides.each_ref().map(|side| side.0.clone()),
                    }),
                }))
            }
            Err(error) => Finding::Failed(error),
        };
        Line { time: started.elapsed(), ..Line::new(&sides[0].0, &sides[1].1.file, finding) }
    }

    /// What is said of something that only this side has.
    fn presence(&self, side: usize) -> &'static str {
        match self.pair.scope {
            Scope::Everything => ["is only on the left side", "is only on the right side"][side],
            Scope::Changes => ["was removed", "was added"][side],
        }
    }

    /// What is neither a function nor an object.
    fn add_the_rest(&self, findings: &mut Findings) {
        let mut faulty = BTreeSet::new();
        for source in self.pair.sources.iter().filter(|_| self.pair.scope == Scope::Everything) {
            for fault in source.faults() {
                faulty.insert((source.path(), fault.line));
                findings.lines.push(Line::failed_file(source.path(), Error::in_file(source.path(), fault.clone())));
            }
        }
        if self.are_skeletons && self.pair.scope == Scope::Everything || self.is_one_decompiled {
            return;
        }
        for each in self.comparison.unexplained() {
            let change = match each.touch {
                Touch::OneSided => self.presence(each.side.index()),
                Touch::Moved => "has moved",
                Touch::OtherContext if each.is_include => "comes after other macros or declarations",
                Touch::OtherContext => "applies to other definitions",
                Touch::Indirect => "names a declaration that changed",
                _ => "changed",
            };
            let why = if each.is_include { "its header was not found" } else { "it has no model" };
            let mut line = unknown(&each.text, &each.span, &format!("`{}` {change}, and {why}", each.text));
            line.notes
                .extend(each.is_include.then(|| "-I DIR or -p compile_commands.json says where headers are".into()));
            findings.lines.extend((!faulty.contains(&(&each.span.file, each.span.lines.0))).then_some(line));
        }
        let has_unknown_macros = LazyCell::new(|| self.comparison.has_unknown_macros());
        for Declaration { name, spans, is_used, defines_symbol, .. } in self.comparison.declarations() {
            let Some((side, span)) = latest(&spans) else { continue };
            let change = if spans.iter().all(Option::is_some) { "changed" } else { self.presence(side) };
            if span.is_own {
                findings.affects_includers = Some(span.file.clone());
            }
            if defines_symbol && span.is_own {
                findings.lines.push(unknown(
                    &name,
                    span,
                    &format!("`{name}` {change}, and its attributes have no model"),
                ));
            } else if is_used {
                findings.note_use(&name, &spans);
            } else if let Some(span) = [span].into_iter().chain(&spans[0]).find(|span| is_in_header(span)) {
                findings.unused.push(unknown(
                    &name,
                    span,
                    &format!("`{name}` {change}, and nothing that was compared uses it"),
                ));
            } else if span.is_own && spans.iter().all(Option::is_some) && *has_unknown_macros {
                let cause = format!("`{name}` changed, and a macro that was not found may use it");
                findings.lines.push(unknown(&name, span, &cause));
            }
        }
    }
}
