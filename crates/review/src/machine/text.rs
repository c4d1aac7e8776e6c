//! A C text as it is read against one binary.

use super::declarations::{READINGS, declaration};
use katdiff_c::machine::{self, Undeclared};
use katdiff_c::{Environment, FunctionRef, Header, Include, Settings, Source};
use katdiff_core::{Budget, Options, Outcome, Side, Verdict};
use katdiff_machine::{Architecture, Binary, Check, Effort, Survey, check_skeleton};
use katdiff_project::{Error, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

/// Reads the text in an environment, after some declarations.
type Reader<'a> = &'a (dyn Fn(&dyn Fn(&dyn Environment) -> Result<Source>) -> Result<Source> + Sync);

/// One way to read the names that the text does not declare: their declarations, and the text with those.
type Reading = (BTreeMap<String, String>, OnceLock<Result<Source>>);

/// An environment with declarations added, for the binary's processor.
struct Declaring<'a>(&'a dyn Environment, &'a str, Architecture);

impl Environment for Declaring<'_> {
    fn include(&self, include: Include) -> Option<Header> {
        self.0.include(include)
    }

    fn predefined(&self) -> Option<Arc<str>> {
        self.0.predefined()
    }

    fn prelude(&self) -> String {
        [&self.0.prelude(), self.1].concat()
    }

    fn target(&self) -> Option<String> {
        if self.2 == Architecture::AArch64 { Some("aarch64-linux-gnu".into()) } else { self.0.target() }
    }

    fn target_flags(&self) -> Vec<String> {
        self.0.target_flags()
    }

    fn is_complete(&self) -> bool {
        self.0.is_complete()
    }
}

struct Alone;

impl Environment for Alone {
    fn include(&self, _: Include) -> Option<Header> {
        None
    }
}

/// The comparison of one function.
pub struct Checked {
    pub outcome: Outcome,
    /// What stands for the file of its instructions, and for a difference those as text.
    pub listing: (String, String),
}

pub struct Text<'a> {
    binary: &'a Binary,
    /// As it stands.
    source: Source,
    text: &'a str,
    settings: Settings,
    reader: Reader<'a>,
    given: Option<(String, u64)>,
    effort: Effort,
    readings: OnceLock<Vec<Reading>>,
    /// The names whose addresses the machine code uses with several widths.
    uneven: OnceLock<BTreeSet<String>>,
}

impl<'a> Text<'a> {
    /// `source` is what `text` is read as. `reader` runs its argument in the environment that the text has.
    pub fn new(binary: &'a Binary, source: Source, text: &'a str, settings: &Settings, reader: Reader<'a>) -> Self {
        let mut settings = settings.clone();
        settings.constants = binary.constants();
        Text {
            binary,
            source,
            text,
            settings,
            reader,
            given: None,
            effort: Effort::Full,
            readings: OnceLock::new(),
            uneven: OnceLock::new(),
        }
    }

    /// For a text that includes nothing.
    pub fn alone(binary: &'a Binary, source: Source, text: &'a str, settings: &Settings) -> Self {
        Text::new(binary, source, text, settings, &|read| read(&Alone))
    }

    /// Says where one of its functions lies, whatever its name.
    pub fn with_entry(self, name: &str, entry: u64) -> Self {
        Text { given: Some((name.into(), entry)), ..self }
    }

    /// It gives up sooner. Nearly all proofs are found early, and nearly all time goes into those that are not.
    pub fn briefly(self) -> Self {
        Text { effort: Effort::Brief, ..self }
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The addresses of the functions that a name may mean.
    pub fn entries(&self, name: &str) -> Vec<u64> {
        if let Some((_, entry)) = self.given.as_ref().filter(|given| given.0 == name) {
            return vec![*entry];
        }
        self.binary.addresses(name).into_iter().filter(|&address| self.binary.has_code_at(address)).collect()
    }

    fn declarations(&self) -> Vec<BTreeMap<String, String>> {
        let mut globals = BTreeMap::<&str, (Undeclared, Vec<u8>)>::new();
        for function in self.source.functions() {
            let undeclared = machine::undeclared(function);
            let Some(&entry) = self.entries(function.name()).first().filter(|_| !undeclared.is_empty()) else {
                continue;
            };
            let survey = Survey::of(self.binary, entry, None);
            for global in undeclared {
                let widths =
                    self.binary.addresses(global.name).first().and_then(|address| survey.accesses.get(address));
                let known = globals.entry(global.name).or_insert((global, Vec::new()));
                known.0.join(global);
                known.1.extend(widths.into_iter().flatten());
            }
        }
        let is_uneven = |widths: &[u8]| widths.iter().any(|&width| width != widths[0]);
        self.uneven
            .get_or_init(|| globals.iter().filter(|each| is_uneven(&each.1.1)).map(|each| (*each.0).into()).collect());
        let declared = READINGS.map(|reading| {
            let all = globals.values().filter_map(|(global, widths)| {
                Some((global.name.into(), declaration(self.binary, global, widths, reading)?))
            });
            all.collect()
        });
        declared.into()
    }

    /// The function under each reading that differs for it, and a name that makes it differ.
    fn readings(&self, function: FunctionRef<'_>) -> (impl Iterator<Item = Result<&Source>>, Option<String>) {
        let all =
            self.readings.get_or_init(|| self.declarations().into_iter().map(|each| (each, OnceLock::new())).collect());
        let names: Vec<&str> = machine::names(function).collect();
        let own = |at: usize| names.iter().map(|&name| all[at].0.get(name)).collect::<Vec<_>>();
        let distinct: Vec<usize> =
            (0..all.len()).filter(|&at| (0..at).all(|earlier| own(earlier) != own(at))).collect();
        let is_open = |name: &&&str| {
            all.iter().any(|each| each.0.get(**name) != all[0].0.get(**name))
                || self.uneven.get().is_some_and(|names| names.contains(**name))
        };
        let open = names.iter().find(is_open).and_then(|&name| all[0].0.get(name));
        let sources = distinct.into_iter().map(|at| {
            let (declarations, source) = &all[at];
            let is_plain_c = machine::dialect(&self.source) == machine::Dialect::C;
            let architecture = if is_plain_c { self.binary.architecture() } else { Architecture::X86_64 };
            if declarations.is_empty() && architecture == Architecture::X86_64 {
                return Ok(&self.source);
            }
            let (path, prelude) = (self.source.path(), declarations.values().cloned().collect::<String>());
            let read = |environment: &dyn Environment| {
                Source::in_environment(path, self.text, &self.settings, &Declaring(environment, &prelude, architecture))
                    .map_err(|error| Error::in_file(path, error))
            };
            source.get_or_init(|| (self.reader)(&read)).as_ref().map_err(Error::clone)
        });
        (sources, open.map(|declaration| format!("the declaration `{}`", declaration.trim())))
    }

    /// Compares a function of `source()` with the code at an address, which is on the given side.
    pub fn compare(&self, function: FunctionRef, entry: u64, side: Side, options: &Options) -> Result<Checked> {
        let in_text = |error| Error::in_file(function.path(), error);
        if machine::is_skeleton(&self.source, &self.settings) {
            let routine = machine::routine(function, &self.settings, &BTreeSet::new(), &[]).map_err(in_text)?;
            let primitives = |name: &str| machine::primitive(&self.settings, name);
            let (outcome, listing) =
                check_skeleton(self.binary, entry, &routine, &primitives, side, options).map_err(in_text)?;
            return Ok(Checked { outcome, listing });
        }
        let is_kept = |name: &&str| self.source.function(name).is_none_or(|callee| !machine::is_static(callee));
        let kept: Vec<&str> = self.source.functions().flat_map(machine::names).filter(is_kept).collect();
        let is_decompiled = machine::is_decompilers(function);
        // A decompiler prints these both for a call and for the stores that a compiler makes of one.
        let may_be_expanded = machine::names(function).any(|name| matches!(name, "memset" | "memcpy" | "memmove"));
        let survey = match is_decompiled {
            true if !may_be_expanded => Survey::default(),
            _ => Survey::of(self.binary, entry, Some(&kept[..]).filter(|_| !is_decompiled)),
        };
        let ((sources, open), budget) = (self.readings(function), Budget::new(options));
        let routine = |source: &Source, inlined: &[String]| {
            let function = source.function(function.name()).ok_or_else(|| Error::NoFunction(function.name().into()))?;
            machine::routine(function, &self.settings, &survey.called, inlined).map_err(in_text)
        };
        let proved = |check: &Check| {
            let verdict =
                check.prove(self.effort, options, &budget).unwrap_or_else(|reason| Some(Verdict::Unknown(reason)))?;
            Some(Checked { outcome: verdict.into(), listing: (check.name().into(), String::new()) })
        };
        let attempt = |source, inlined| {
            Ok::<_, Error>(proved(&Check::new(self.binary, entry, &routine(source, inlined)?, &survey)))
        };
        let ([least, usual, all], mut sources) = (&machine::inlinings(function, &survey.called), sources);
        let first = sources.next().expect("there is always one reading")?;
        if usual != all
            && let Some(checked) = attempt(first, usual)?
        {
            return Ok(checked);
        }
        // With all inlined, a difference does not rest on what the compiler has inlined.
        let whole = routine(first, all)?;
        let check = Check::new(self.binary, entry, &whole, &survey);
        if let Some(checked) = proved(&check) {
            return Ok(checked);
        }
        for source in sources {
            if let Some(checked) = attempt(source?, usual)? {
                return Ok(checked);
            }
        }
        let convention = format!(
            "that the compiler has left the parameters and the result of the static `{}` as they are",
            function.name()
        );
        let assumed = Vec::from_iter(
            open.into_iter().chain((machine::is_static(function) && !is_decompiled).then_some(convention)),
        );
        let outcome = check.explain(side, &assumed, self.effort, options, &budget);
        let is_different = matches!(outcome.verdict, Verdict::Different(_));
        // A static function that cannot be followed has a verdict of its own.
        if !is_different
            && least != usual
            && let Some(checked) = attempt(first, least)?
        {
            return Ok(checked);
        }
        Ok(Checked {
            outcome,
            listing: (check.name().into(), if is_different { check.listing() } else { String::new() }),
        })
    }
}
