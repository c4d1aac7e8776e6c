//! A C text as it is compared with one binary.

use super::builtins::Builtins;
use super::check::Check;
use super::declarations::{GUESSES, declaration};
use super::routine::Routine;
use super::undeclared::{Undeclared, names, undeclared};
use crate::{inlining, skeletons};
use katdiff_c_lower::{Declared, FunctionRef, Hints, Mode, Module, Primitive, Settings, Source, value_type};
use katdiff_c_syntax::dialect::Dialect;
use katdiff_core::{Budget, Error, Options, Outcome, Side, Verdict};
use katdiff_ir::code::Instruction;
use katdiff_ir::{Origin, Program, Semantics, ValueType};
use katdiff_machine::{Architecture, Binary, Lifted, MakePrimitive, Survey};
use katdiff_prover::Effort;
use katdiff_skeleton::Vocabulary;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

/// The types of the names that the text does not declare.
struct Typings {
    /// One for each guess.
    all: Vec<BTreeMap<String, Declared>>,
    /// The names whose addresses the machine code uses with several widths.
    uneven: BTreeSet<String>,
}

/// The comparison of one function.
pub struct Checked {
    pub outcome: Outcome,
    /// What stands for the file of its instructions, and for a difference those as text.
    pub listing: (String, String),
    /// What a proof had to guess.
    pub guesses: Vec<String>,
}

pub struct Text<'a> {
    binary: &'a Binary,
    source: Source,
    settings: Settings,
    origin: Origin,
    given: Option<(String, u64)>,
    effort: Effort,
    typings: OnceLock<Typings>,
}

/// Reads a text for the machine of a binary, unless the settings name another.
///
/// # Errors
///
/// Those of `read`.
pub fn read_for<E>(
    architecture: Architecture,
    settings: &Settings,
    read: impl Fn(&Settings) -> Result<Source, E>,
) -> Result<Source, E> {
    let read_as = |processor: &str| {
        let mut settings = settings.clone();
        settings.target =
            settings.target.or((processor != std::env::consts::ARCH).then(|| format!("{processor}-linux-gnu")));
        read(&settings)
    };
    let source = read_as(if architecture == Architecture::AArch64 { "aarch64" } else { "x86_64" })?;
    // A decompiler's `char` has a sign on every machine.
    if architecture == Architecture::AArch64 && source.unit.files.dialect != Dialect::C {
        read_as("x86_64")
    } else {
        Ok(source)
    }
}

pub fn is_skeleton(source: &Source, settings: &Settings) -> bool {
    settings.mode == Mode::Skeleton || settings.mode == Mode::Auto && source.is_skeleton()
}

/// What a call of the function with this name is in a skeleton.
fn primitive(settings: &Settings, name: &str) -> Option<MakePrimitive> {
    Some(match settings.primitive(name)? {
        Primitive::Action => |number, _, _| Instruction::Act(number),
        Primitive::Test => |number, _, targets| Instruction::Test(number, targets),
        Primitive::Selector => |number, result, _| Instruction::Select(result, number),
    })
}

impl<'a> Text<'a> {
    pub fn new(binary: &'a Binary, source: Source, settings: &Settings) -> Self {
        let (mut settings, origin) = (settings.clone(), settings.origin_against_machine_code(&source));
        settings.constants = binary.constants();
        Text { binary, source, settings, origin, given: None, effort: Effort::Full, typings: OnceLock::new() }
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

    fn typings(&self) -> Typings {
        let mut globals = BTreeMap::<&str, (Undeclared, Vec<u8>)>::new();
        for function in self.source.functions() {
            let undeclared = undeclared(function);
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
        let uneven = globals.iter().filter(|(_, (_, widths))| widths.iter().any(|&width| width != widths[0]));
        let typed = |guess| {
            globals
                .values()
                .filter_map(|(global, widths)| {
                    Some((global.name.into(), declaration(self.binary, global, widths, guess)?))
                })
                .collect()
        };
        Typings { all: GUESSES.map(typed).into(), uneven: uneven.map(|each| (*each.0).into()).collect() }
    }

    /// The typings that differ for a function, and a name whose type is a guess.
    fn typings_for<'f>(&self, function: FunctionRef<'f>) -> (Vec<&BTreeMap<String, Declared>>, Option<&'f str>) {
        let Typings { all, uneven } = self.typings.get_or_init(|| self.typings());
        let own = |at: usize| names(function).map(|name| all[at].get(name)).collect::<Vec<_>>();
        let distinct = (0..all.len()).filter(|&at| (0..at).all(|earlier| own(earlier) != own(at)));
        let is_open =
            |name: &&str| all.iter().any(|each| each.get(*name) != all[0].get(*name)) || uneven.contains(*name);
        (distinct.map(|at| &all[at]).collect(), names(function).find(is_open))
    }

    fn compare_skeleton(
        &self,
        function: FunctionRef,
        entry: u64,
        side: Side,
        options: &Options,
    ) -> Result<Checked, Error> {
        // A decompiler takes what is left in a register for a result.
        let own = value_type(function.usual().returns, &self.source.unit.types);
        let result = if self.origin == Origin::Decompiler { ValueType::Void } else { own };
        let (text, _) = skeletons::alone(function, &self.settings, &Hints::default(), &result)?;
        let (machine, listing) =
            Lifted::skeleton(self.binary, entry, result.scalar(), &|name| primitive(&self.settings, name));
        let codes = inlining::oriented(side.index(), &machine, &text);
        let outcome = katdiff_skeleton::compare(|side| Ok(codes[side.index()]), Vocabulary::default(), options)?;
        let text = if matches!(outcome.verdict, Verdict::Different(_)) { listing.text() } else { String::new() };
        Ok(Checked { outcome, listing: (listing.name, text), guesses: Vec::new() })
    }

    fn survey(&self, function: FunctionRef, entry: u64) -> Survey {
        if self.origin == Origin::Decompiler {
            // A decompiler prints these both for a call and for the stores that a compiler makes of one.
            let may_be_expanded = names(function).any(|name| matches!(name, "memset" | "memcpy" | "memmove"));
            return if may_be_expanded { Survey::of(self.binary, entry, None) } else { Survey::default() };
        }
        let is_kept = |name: &&str| self.source.function(name).is_none_or(|callee| !callee.is_static());
        Survey::of(self.binary, entry, Some(&Vec::from_iter(self.source.functions().flat_map(names).filter(is_kept))))
    }

    /// Compares a function of `source()` with the code at an address, which is on the given side.
    ///
    /// # Errors
    ///
    /// The function is not C.
    pub fn compare(&self, function: FunctionRef, entry: u64, side: Side, options: &Options) -> Result<Checked, Error> {
        if is_skeleton(&self.source, &self.settings) {
            return self.compare_skeleton(function, entry, side, options);
        }
        let (survey, (typings, open), budget) =
            (self.survey(function, entry), self.typings_for(function), Budget::new(options));
        let root = Module { source: &self.source, settings: &self.settings, key: "" }.function(function);
        let programs = Vec::from_iter(typings.into_iter().map(|typing| {
            let own = typing
                .iter()
                .filter(|each| self.origin == Origin::Source || names(function).any(|name| name == each.0));
            let declarations = own.map(|(name, ty)| (name.clone(), ty.clone())).collect();
            Program::new(
                Semantics::Machine,
                self.origin,
                Hints { declarations, called: survey.called.clone(), ..Hints::default() },
            )
        }));
        let builtins = Builtins { binary: self.binary, survey: &survey };
        let proved = |check: &Check| {
            let verdict =
                check.prove(self.effort, options, &budget).unwrap_or_else(|reason| Some(Verdict::Unknown(reason)))?;
            let (verdict, guesses) = if verdict.is_equivalent() { check.conclude(side) } else { (verdict, Vec::new()) };
            let text = if matches!(verdict, Verdict::Different(_)) { check.listing() } else { String::new() };
            Some(Checked { outcome: verdict.into(), listing: (check.name().into(), text), guesses })
        };
        let attempt = |program, inlined| {
            Ok::<_, Error>(proved(&Check::new(
                self.binary,
                entry,
                &Routine::new(program, root, inlined, builtins)?,
                &survey,
            )))
        };
        let [least, usual, all] = &if self.origin == Origin::Source {
            inlining::by_compiler(function, &survey.called)
        } else {
            Default::default()
        };
        if usual != all
            && let Some(checked) = attempt(&programs[0], usual)?
        {
            return Ok(checked);
        }
        // With all inlined, a difference does not rest on what the compiler has inlined.
        let whole = Routine::new(&programs[0], root, all, builtins)?;
        let check = Check::new(self.binary, entry, &whole, &survey);
        if let Some(checked) = proved(&check) {
            return Ok(checked);
        }
        for program in &programs[1..] {
            if let Some(checked) = attempt(program, usual)? {
                return Ok(checked);
            }
        }
        let convention = format!(
            "that the compiler has left the parameters and the result of the static `{}` as they are",
            function.name()
        );
        let convention = (function.is_static() && self.origin == Origin::Source).then_some(convention);
        let assumed = Vec::from_iter(
            open.map(|name| format!("the type that was guessed for `{name}`")).into_iter().chain(convention),
        );
        let outcome = check.explain(side, &assumed, self.effort, options, &budget);
        let is_different = matches!(outcome.verdict, Verdict::Different(_));
        // A static function that cannot be followed has a verdict of its own.
        if !is_different
            && least != usual
            && let Some(checked) = attempt(&programs[0], least)?
        {
            return Ok(checked);
        }
        Ok(Checked {
            outcome,
            guesses: Vec::new(),
            listing: (check.name().into(), if is_different { check.listing() } else { String::new() }),
        })
    }
}
