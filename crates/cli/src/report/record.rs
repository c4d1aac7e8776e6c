//! The result of one comparison, ready to be shown.

use super::edits::Excerpt;
use katdiff_core::{Event, Outcome, Reason, Side, Stats, Verdict, Witness};
use katdiff_lab::roundtrip;
use katdiff_project::Result;
use katdiff_review::{Finding, Line, Map, Shown};

use std::time::{Duration, Instant};

/// What a result means for the exit code. The most serious one wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub enum Status {
    Fine,
    Unknown,
    Error,
    Different,
}

impl Status {
    pub fn exit_code(self) -> i32 {
        [0, 3, 2, 1][self as usize]
    }

    /// Of a record that was stored as JSON.
    pub fn of_report(report: &serde_json::Value) -> Self {
        if report["accepted"] == true {
            Status::Fine
        } else {
            Status::of_verdict(report["verdict"].as_str().unwrap_or_default())
        }
    }

    fn of_verdict(verdict: &str) -> Self {
        match verdict {
            "equivalent" => Status::Fine,
            "different" => Status::Different,
            "unknown" => Status::Unknown,
            _ => Status::Error,
        }
    }
}

/// One side's path and text.
pub struct Text<'a>(&'a str, &'a str);

impl<'a> Text<'a> {
    pub fn whole(path: &'a str, text: &'a str) -> Self {
        Text(path, text)
    }
}

pub struct Difference {
    pub witness: Witness,
    pub sides: [Shown; 2],
    /// For a blinded function, where the names of the parting step came from.
    pub origins: Vec<(String, String)>,
}

pub struct Record {
    pub name: String,
    /// Where the name stands, if the reader cannot know that from the command line.
    pub file: Option<String>,
    /// Its first line there, or 0.
    pub place: (String, u32),
    /// Whether it is meant to change, and so does not count.
    pub is_accepted: bool,
    /// For one commit of many, its id and subject.
    pub commit: Option<(String, String)>,
    /// For such a commit, the records of all that it changed.
    pub parts: Vec<Record>,
    pub verdict: &'static str,
    pub reason: Option<String>,
    pub note: Option<String>,
    /// What a proof about machine code had to guess.
    pub guesses: Vec<String>,
    pub files: Option<[String; 2]>,
    /// For two definitions in C.
    pub edit: Option<[Excerpt; 2]>,
    pub difference: Option<Difference>,
    pub is_pair: bool,
    /// Whether a pair file says that it is equivalent.
    pub mark: Option<bool>,
    pub outcome: Option<roundtrip::Outcome>,
    pub fault: Option<roundtrip::Fault>,
    pub confirmed: Option<bool>,
    /// For an `equivalent` whose proof was asked for, whether it has one.
    pub certified: Option<bool>,
    /// The position among all the functions of a round trip or an audit, and their number.
    pub index: Option<(usize, usize)>,
    /// Of an audited function, in its file.
    pub address: Option<u64>,
    pub stats: Stats,
    pub time: Duration,
    /// What an audit's decompiler took, which is no part of `time`.
    pub decompiling: Option<Duration>,
}

const IGNORED_RUNS: &str =
    "they differ on runs that never return, which finite traces ignore; --traces infinite shows one";

impl Record {
    pub fn error(name: &str, reason: impl ToString) -> Self {
        Record {
            name: name.into(),
            file: None,
            place: Default::default(),
            is_accepted: false,
            commit: None,
            parts: Vec::new(),
            verdict: "error",
            reason: Some(reason.to_string()),
            note: None,
            guesses: Vec::new(),
            files: None,
            edit: None,
            difference: None,
            is_pair: false,
            mark: None,
            outcome: None,
            fault: None,
            confirmed: None,
            certified: None,
            index: None,
            stats: Stats::default(),
            time: Duration::ZERO,
            address: None,
            decompiling: None,
        }
    }

    /// `work` calls `describe`, or fails with the reason for an error.
    pub fn timed(name: &str, work: impl FnOnce(&mut Record) -> Result<()>) -> Self {
        let (started, mut record) = (Instant::now(), Record::error(name, String::new()));
        if let Err(reason) = work(&mut record) {
            record.reason = Some(reason.to_string());
        }
        Record { time: started.elapsed(), ..record }
    }

    pub fn of_finding(name: &str, finding: Finding, time: Duration) -> Self {
        let mut record = Record { time, ..Record::error(name, "") };
        match finding {
            Finding::Compared(compared) => {
                record.fill(compared.outcome, compared.sides, compared.map.as_deref());
                record.guesses = compared.guesses;
                if !record.guesses.is_empty() {
                    record.note = Some(format!("the proof had to guess {}", record.guesses.join(", ")));
                }
            }
            Finding::Unknown(reason) => (record.verdict, record.reason) = ("unknown", Some(reason)),
            Finding::Failed(error) => record.reason = Some(error.to_string()),
        }
        record
    }

    /// One for a whole commit, with the most serious verdict of its parts.
    pub fn of_commit(id: &str, subject: &str, mut parts: Vec<Record>) -> Self {
        let commit = Some((id.to_owned(), subject.to_owned()));
        parts.iter_mut().for_each(|part| part.commit.clone_from(&commit));
        let worst = parts.iter().filter(|part| !part.is_accepted).max_by_key(|part| part.status());
        Record {
            verdict: worst.map_or("equivalent", |part| part.verdict),
            reason: None,
            commit,
            parts,
            ..Record::error(id, "")
        }
    }

    /// What is shown of it one by one. A commit that changed no C stands for itself.
    pub fn leaves(&self) -> &[Record] {
        if self.parts.is_empty() { std::slice::from_ref(self) } else { &self.parts }
    }

    pub fn of_line(line: Line) -> Self {
        let mut record = Record::of_finding(&line.name, line.finding, line.time);
        let notes: Vec<String> = record.note.take().into_iter().chain(line.notes).collect();
        Record { note: (!notes.is_empty()).then(|| notes.join("; ")), place: (line.file, line.line), ..record }
    }

    pub fn describe(&mut self, outcome: Outcome, texts: [Text; 2], map: Option<&Map>) {
        let sides = texts.map(|Text(path, text)| Shown::whole(path, text, &outcome));
        self.fill(outcome, sides, map);
    }

    fn fill(&mut self, outcome: Outcome, sides: [Shown; 2], map: Option<&Map>) {
        (self.stats, self.reason, self.files) =
            (outcome.stats, None, Some(sides.each_ref().map(|side| side.file.clone())));
        let [old, new] = sides
            .each_ref()
            .map(|side| side.text(&side.file).filter(|_| !side.is_machine_code).cloned().zip(side.lines));
        self.edit = old.zip(new).map(Into::into);
        self.verdict = match outcome.verdict {
            Verdict::Equivalent { only_on_returning_runs, .. } => {
                self.note = only_on_returning_runs.then(|| IGNORED_RUNS.into());
                self.certified = outcome.certificate.is_some().then_some(true);
                "equivalent"
            }
            Verdict::Different(witness) => {
                let origins = map.map_or(Vec::new(), |map| origins(&witness, map));
                self.difference = Some(Difference { witness, sides, origins });
                "different"
            }
            other => {
                self.reason = Some(match other {
                    Verdict::Unknown(Reason::Unsupported(text)) if starts_with_place(&text) => text,
                    Verdict::Unknown(reason) => {
                        format!("{}:{}: {reason}", sides[0].file, sides[0].lines.map_or(1, |lines| lines.0))
                    }
                    _ => format!("{other:?}"),
                });
                "unknown"
            }
        };
    }

    /// Whether a run bore a difference out, if one was tried.
    pub fn is_confirmed(&self) -> Option<bool> {
        let followed = self.difference.as_ref().filter(|difference| !difference.witness.partings.is_empty());
        self.confirmed.or(followed.map(|difference| difference.witness.is_confirmed()))
    }

    pub fn status(&self) -> Status {
        match (Status::of_verdict(self.verdict), self.mark) {
            _ if self.is_accepted => Status::Fine,
            (status @ (Status::Fine | Status::Different), Some(mark)) if mark != (status == Status::Fine) => {
                Status::Different
            }
            (Status::Different, _) if self.is_pair => Status::Fine,
            (status, _) => status,
        }
    }

    pub fn reason_for_unknown(&self) -> Option<&str> {
        self.reason.as_deref().filter(|_| self.verdict == "unknown")
    }

    /// The verdict, or what a round trip makes of it.
    pub fn label(&self) -> &'static str {
        self.outcome.map_or(if self.is_accepted { "accepted" } else { self.verdict }, roundtrip::Outcome::name)
    }
}

/// As in `a.c:12: cause`, or `a.out:0x1139: cause`.
fn starts_with_place(text: &str) -> bool {
    let number = text.split_once(": ").and_then(|(place, _)| place.rsplit_once(':'));
    number.is_some_and(|(_, line)| line.parse::<u32>().is_ok() || line.starts_with("0x"))
}

fn origins(witness: &Witness, map: &Map) -> Vec<(String, String)> {
    let step = &witness.steps[witness.parts_at];
    let actions = Side::BOTH
        .into_iter()
        .filter_map(|side| if let Event::Action(action) = &step.on(side)?.event { Some(action) } else { None });
    step.tests
        .iter()
        .map(|test| &test.0)
        .chain(actions)
        .filter_map(|name| Some((name.clone(), map.place(name)?)))
        .collect()
}
