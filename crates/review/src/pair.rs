//! Works through the agenda of two versions of one C file.

use crate::index::Index;
use crate::ledger::{Findings, Stream, listed};
use crate::line::{Compared, Finding, Line, Playable, Shown};
use crate::map::Map;
use crate::request::Request;
use katdiff_base::Memo;
use katdiff_c::subjects::Span;
use katdiff_c::{Comparison, Source};
use katdiff_c_syntax::{Precision, target_notes};
use katdiff_compare::agenda::{Pairing, Ruling, Scope, Selection, Task, includes};
use katdiff_core::{Options, Outcome, Side, Verdict};
use katdiff_project::{Error, parallel};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::Instant;

const FLAGS_FOR_MACROS: &str = "if a macro of the build is the cause, pass -D NAME, -I DIR or -p compile_commands.json";

const HEADERS_LEFT_OUT: &str = "the conditionals of the headers are too tangled, so what they declare is taken to be \
    unknown and the same on both sides; -p compile_commands.json settles them";

/// The verdicts on headers' definitions, by their fingerprints.
pub type Verdicts = Memo<(String, String, String), Line>;

pub struct Pair<'a> {
    pub sources: Arc<[Source; 2]>,
    pub texts: [Arc<str>; 2],
    pub request: &'a Request,
    pub scope: Scope,
    pub verdicts: &'a Verdicts,
    /// The other files of the two programs, and this one's key among them.
    pub index: Option<(&'a Index<'a>, &'a str)>,
    pub jobs: usize,
}

fn ruled(Ruling { name, span, cause, is_error, note }: &Ruling) -> Line {
    let finding = match is_error {
        true => Finding::Failed(Error::on_line(&span.file, span.lines.0, cause)),
        false => Finding::Unknown(format!("{}:{}: {cause}", span.file, span.lines.0)),
    };
    Line { line: span.lines.0, notes: Vec::from_iter(note.map(String::from)), ..Line::new(name, &span.file, finding) }
}

impl Pair<'_> {
    /// Those of the definitions go to the stream instead, if there is one.
    pub fn findings(&self, stream: Option<&Stream>) -> Findings {
        let ([left, right], Request { settings, functions, .. }) = (&*self.sources, self.request);
        let mut comparison = Comparison::new([left, right], settings);
        if let Some((index, key)) = self.index {
            comparison = comparison.in_tree(index, key);
        }
        let (agenda, map) = (comparison.agenda(Selection { scope: self.scope, functions }), OnceLock::new());
        let target_notes = LazyLock::new(|| self.target_notes());
        let work = |at: usize| match &agenda.tasks[at] {
            Task::Compare(pairing) => {
                let mut line = self.line(&comparison, pairing, &map);
                if line.is_equivalent() {
                    line.notes.extend(target_notes.get(pairing.symbols[0].name).cloned());
                }
                Some(line).filter(|line| pairing.is_listed || !line.is_equivalent())
            }
            Task::Report(ruling) => Some(ruled(ruling)),
        };
        let mut lines = Vec::new();
        stream.inspect(|stream| stream.expect(agenda.tasks.len()));
        parallel::in_order(
            agenda.tasks.len(),
            self.jobs,
            |at| Some(work(at)),
            |line| match stream {
                Some(stream) => _ = stream.step(line.map(Findings::from).unwrap_or_default()),
                None => lines.extend(line),
            },
        );
        let whole = self.sources.iter().filter(|_| self.scope == Scope::Everything && functions.is_empty());
        let faults = whole.flat_map(|source| {
            source
                .faults()
                .iter()
                .map(|fault| Line::failed_file(source.path(), Error::in_file(source.path(), fault.clone())))
        });
        let headers = || self.sources.iter().flat_map(Source::headers).map(|header| header.0);
        Findings {
            lines: lines.into_iter().chain(faults).collect(),
            unused: agenda.unused.iter().map(ruled).collect(),
            // To include a header is to use it.
            used: agenda.used.into_iter().chain(headers().map(|path| (path.into(), path.into()))).collect(),
            headers: headers().map(|path| (path.into(), includes(left, path) && includes(right, path))).collect(),
            affects_includers: agenda.affects_includers.then(|| right.path().into()),
            edited: agenda.edited,
            branches: Vec::new(),
            interface: agenda.interface,
            reaches_other_files: agenda.reaches_other_files,
        }
    }

    fn are_skeletons(&self) -> bool {
        self.request.settings.reads_as_skeletons(&self.sources[0], &self.sources[1])
    }

    /// A decompiler's text is for the machine of its binary alone.
    fn target_notes(&self) -> HashMap<String, String> {
        let is_portable = !self.are_skeletons() && !self.sources.iter().any(Source::is_decompiled);
        if is_portable { target_notes(self.sources.each_ref().map(|source| &source.unit)) } else { HashMap::new() }
    }

    fn own_text(&self, side: usize, file: &str) -> Option<&Arc<str>> {
        let own = (file == self.sources[side].path()).then_some(&self.texts[side]);
        own.or_else(|| Some(self.sources[side].headers().find(|header| header.0 == file)?.1))
    }

    fn shown(&self, side: usize, span: &Span, outcome: &Outcome) -> Shown {
        let mut files = BTreeSet::from([&span.file]);
        if let Verdict::Different(witness) = &outcome.verdict {
            let places = witness
                .partings
                .iter()
                .flat_map(|parting| parting.runs[side].iter().map(|step| &step.0).chain([&parting.places[side]]));
            files.extend(places.map(|place| &place.file));
        }
        let text = |file: &str| self.own_text(side, file).cloned().or_else(|| self.index?.0.text_named(side, file));
        let texts = files.into_iter().filter_map(|file| Some((file.clone(), text(file)?)));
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
            _ if self.sources[1].unit.precision == Precision::WithoutHeaders => Some(HEADERS_LEFT_OUT.into()),
            (false, _) => None,
            (true, []) => (line.verdict().is_none() && self.scope == Scope::Changes).then(|| FLAGS_FOR_MACROS.into()),
            (true, _) => Some(format!("not found: {}; pass -I DIR or -p compile_commands.json", listed(&missing))),
        }
    }

    fn line<'c>(&self, comparison: &Comparison<'c>, pairing: &Pairing<'c>, map: &OnceLock<Option<Arc<Map>>>) -> Line {
        let (name, span) = (pairing.symbols[0].name, &pairing.spans[1]);
        let compare = || self.compare(comparison, pairing, map);
        let mut line = match &pairing.fingerprint {
            Some(fingerprint) => self.verdicts.get((span.file.clone(), name.into(), fingerprint.clone()), compare),
            None => compare(),
        };
        if let Some(doubt) = pairing.doubt.as_ref().filter(|_| line.is_equivalent()) {
            line.finding = Finding::Unknown(format!("{}:{}: {doubt}", span.file, span.lines.0));
        }
        line.notes.extend(pairing.notes.iter().cloned().chain(self.advice(&line)));
        line
    }

    fn compare<'c>(
        &self,
        comparison: &Comparison<'c>,
        pairing: &Pairing<'c>,
        map: &OnceLock<Option<Arc<Map>>>,
    ) -> Line {
        let (started, Pairing { symbols, spans, .. }, are_skeletons) = (Instant::now(), pairing, self.are_skeletons());
        let remark = RefCell::new(None);
        let decide = |options: &Options| {
            comparison
                .pairing(pairing, options)
                .map(|(outcome, note)| {
                    *remark.borrow_mut() = note;
                    outcome
                })
                .map_err(|error| Error::in_file(&spans[error.side.map_or(0, Side::index)].file, error))
        };
        let options = self.request.options(!are_skeletons);
        let outcome = self.request.certificates.function(Path::new(&spans[0].file), symbols[0].name, &options, decide);
        let finding = outcome.map_or_else(Finding::Failed, |outcome| {
            let sides = [0, 1].map(|side| self.shown(side, &spans[side], &outcome));
            let witness = if let (Verdict::Different(witness), Some(_)) = (&outcome.verdict, symbols[0].function) {
                Some(witness)
            } else {
                None
            };
            let beside = || self.sources.iter().find_map(|source| Map::beside(Path::new(source.path()))).map(Arc::new);
            let has_map = witness.is_some() && are_skeletons && self.scope == Scope::Everything;
            // A driver is built with one file.
            let is_playable = witness.is_some_and(|witness| {
                are_skeletons
                    || witness.partings.first().is_some_and(|first| first.is_confirmed && first.replay.is_some())
            }) && (0..2)
                .all(|side| sides[side].texts.iter().all(|text| self.own_text(side, &text.0).is_some()));
            let playable = (is_playable && self.request.keeps_sources)
                .then(|| Playable { sources: self.sources.clone(), names: symbols.map(|symbol| symbol.name.into()) });
            let map = has_map.then(|| map.get_or_init(beside).clone()).flatten();
            Finding::Compared(Box::new(Compared { sides, outcome, map, playable, guesses: Vec::new() }))
        });
        Line {
            time: started.elapsed(),
            line: spans[1].lines.0,
            notes: Vec::from_iter(remark.take()),
            ..Line::new(symbols[0].name, &spans[1].file, finding)
        }
    }
}
