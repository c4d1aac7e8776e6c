//! Compiles a skeleton, decompiles it, and compares the two texts.

use crate::blind::Skeleton;
use crate::compiler::Compiler;
use crate::decompiler::{Binary, Decompiler};
use katdiff_c::skeleton::{Expr, Part, Tree, has_no_negative_numbers};
use katdiff_c::{FunctionRef, Mode, Settings, Source};
use katdiff_compare::machine::Text;
use katdiff_core::{Options, Reason, Side, Verdict};
use katdiff_project::{Error, Result, children, files};
use katdiff_review::Image;
use serde::{Deserialize, Serialize};
use std::cell::LazyCell;
use std::path::{Path, PathBuf};

/// How a round trip ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Equivalent,
    Different,
    /// The decompiler's text is not C.
    InvalidOutput,
    /// It crashed or timed out.
    DecompilerFailed,
    CompileFailed,
    /// There is no skeleton to start from.
    InvalidInput,
    Unknown,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        ["equivalent", "different", "invalid-output", "decompiler-failed", "compile-failed", "invalid-input", "unknown"]
            [self as usize]
    }

    /// Whether the decompiler is at fault.
    pub fn is_finding(self) -> bool {
        matches!(self, Outcome::Different | Outcome::InvalidOutput | Outcome::DecompilerFailed)
    }
}

/// Whose fault a difference is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Fault {
    /// The machine code already differs from the source.
    #[serde(rename = "the compiler's")]
    Compilers,
    /// The machine code does what the source does.
    #[serde(rename = "the decompiler's")]
    Decompilers,
}

/// All that one round trip gave.
pub struct Trip {
    pub outcome: Outcome,
    /// The comparison, or why there was none.
    pub checked: Result<katdiff_core::Outcome>,
    pub decompiled: Decompiled,
    /// For a difference, the C program that plays the witness.
    pub driver: Option<String>,
    /// For a difference, if the machine code could be compared with the source.
    pub fault: Option<Fault>,
}

/// The decompiler's text, and its name in messages.
#[derive(Default)]
pub struct Decompiled {
    pub path: String,
    pub text: String,
}

impl Trip {
    pub fn witness(&self) -> Option<&katdiff_core::Witness> {
        if let Verdict::Different(witness) = &self.checked.as_ref().ok()?.verdict { Some(witness) } else { None }
    }
}

/// The programs and settings of a round trip.
#[derive(Clone, Copy)]
pub struct RoundTrip<'a> {
    pub compiler: &'a Compiler,
    pub decompiler: &'a Decompiler,
    pub settings: &'a Settings,
    pub options: &'a Options,
}

/// The function of that name, or else the only one.
pub fn function_of<'a>(source: &'a Source, name: &str) -> Result<FunctionRef<'a>> {
    let mut all = source.functions();
    let only = all.next().filter(|_| all.next().is_none());
    let missing = || {
        source.faults().first().map_or(Error::about(source.path(), format!("there is no function `{name}`")), |fault| {
            Error::in_file(source.path(), fault.clone())
        })
    };
    source.functions().find(|function| function.name() == name).or(only).ok_or_else(missing)
}

fn has_call_with_more_arguments(text: FunctionRef, settings: &Settings) -> bool {
    let Ok(Some(Tree { function, .. })) = Tree::of(text) else { return false };
    function.exprs_in(Part::Stmt(function.body)).any(|id| match (function[id], function.callee(id)) {
        (Expr::Call(_, arguments), Some(callee)) => {
            function[arguments].len() > 1 && settings.is_primitive(&callee.name)
        }
        _ => false,
    })
}

impl RoundTrip<'_> {
    /// With `keep`, each stage is saved in that folder.
    pub fn run(&self, skeleton: &Skeleton, keep: Option<&Path>) -> Trip {
        self.trip(skeleton, keep, |trip| self.stages(skeleton, keep, trip))
    }

    /// The same for a function that is part of the program at `path`, which holds `bytes`.
    pub(crate) fn run_linked(&self, skeleton: &Skeleton, path: &Path, bytes: &[u8]) -> Trip {
        self.trip(skeleton, None, |trip| self.way_back(skeleton, path, bytes, None, trip))
    }

    fn trip(
        &self,
        skeleton: &Skeleton,
        keep: Option<&Path>,
        stages: impl FnOnce(&mut Trip) -> Result<katdiff_core::Outcome>,
    ) -> Trip {
        let path = keep.map_or(format!("{}.decompiled.c", skeleton.function), |folder| {
            folder.join("decompiled.c").display().to_string()
        });
        let mut trip = Trip {
            outcome: Outcome::CompileFailed,
            checked: Err(Error::NoFunction(skeleton.function.clone())),
            decompiled: Decompiled { path, ..Decompiled::default() },
            driver: None,
            fault: None,
        };
        trip.checked = stages(&mut trip);
        trip
    }

    /// Before each stage, `trip.outcome` becomes what a failure there means.
    fn stages(&self, skeleton: &Skeleton, keep: Option<&Path>, trip: &mut Trip) -> Result<katdiff_core::Outcome> {
        let scratch = children::scratch()?;
        let (source_path, binary_path) = (scratch.path().join("source.c"), scratch.path().join("binary"));
        files::write(&source_path, &skeleton.text)?;
        for stale in
            ["source.map.json", "binary", "decompiled.c", "driver.c", "report.md", "versions.txt", "reproduce.sh"]
        {
            keep.iter().for_each(|folder| _ = std::fs::remove_file(folder.join(stale)));
        }
        keep.map_or(Ok(()), |folder| skeleton.save(&folder.join("source.c")))?;
        let linked = self.compiler.link(&source_path, &headers_of(skeleton), &skeleton.function, &binary_path);
        linked.map_err(|error| match error {
            Error::Failed { what, complaint } => {
                Error::Failed { what, complaint: complaint.replace(&*source_path.to_string_lossy(), &skeleton.path) }
            }
            other => other,
        })?;
        let bytes = std::fs::read(&binary_path).map_err(Error::io(&binary_path))?;
        keep.map_or(Ok(()), |folder| std::fs::write(folder.join("binary"), &bytes).map_err(Error::io(folder)))?;
        self.way_back(skeleton, &binary_path, &bytes, keep, trip)
    }

    fn fault(&self, skeleton: &Skeleton, bytes: &[u8]) -> Option<Fault> {
        let binary = Image::new("binary", bytes.into()).ok()?.at(None).ok()?;
        let mut settings = self.settings.clone();
        settings.mode = Mode::Skeleton;
        let source = katdiff_review::c_source(&skeleton.path, &skeleton.text, &settings).ok()?;
        let text = Text::new(&binary, source, &settings);
        let function = function_of(text.source(), &skeleton.function).ok()?;
        let checked =
            text.compare(function, *text.entries(&skeleton.function).first()?, Side::Right, self.options).ok()?;
        match checked.outcome.verdict {
            Verdict::Equivalent { .. } => Some(Fault::Decompilers),
            Verdict::Different(_) => Some(Fault::Compilers),
            _ => None,
        }
    }

    fn way_back(
        &self,
        skeleton: &Skeleton,
        binary_path: &Path,
        bytes: &[u8],
        keep: Option<&Path>,
        trip: &mut Trip,
    ) -> Result<katdiff_core::Outcome> {
        let save = |name: &str, text: &str| keep.map_or(Ok(()), |folder| files::write(&folder.join(name), text));
        let binary = Binary::read(bytes, &skeleton.function)?;
        self.decompiler.accept(&binary)?;

        trip.outcome = Outcome::DecompilerFailed;
        trip.decompiled.text = self.decompiler.decompile(binary_path, &binary, &skeleton.function, self.settings)?;
        save("decompiled.c", &trip.decompiled.text)?;

        trip.outcome = Outcome::InvalidInput;
        let mut settings = self.settings.clone();
        (settings.mode, settings.constants) = (Mode::Skeleton, binary.constants.into());
        let source = katdiff_review::c_source(&skeleton.path, &skeleton.text, &settings)?;
        let left = function_of(&source, &skeleton.function)?;

        trip.outcome = Outcome::InvalidOutput;
        let Decompiled { path, text } = &trip.decompiled;
        let decompiled = Source::new(path, text, &settings).map_err(|error| Error::in_file(path, error))?;
        let right = function_of(&decompiled, &skeleton.function)?;
        let fault = LazyCell::new(|| self.fault(skeleton, bytes));
        let mut checked = katdiff_c::check(left, right, &settings, self.options);
        if !self.decompiler.has_prototypes()
            && checked.as_ref().is_ok_and(|outcome| !outcome.verdict.is_equivalent())
            && has_no_negative_numbers(left)
            && *fault != Some(Fault::Compilers)
        {
            // Without a prototype, 133 may be printed as the `char` -123. That is our doing.
            settings.byte_arguments = true;
            checked = katdiff_c::check(left, right, &settings, self.options);
        }
        let mut checked = checked.map_err(|error| {
            let is_output = error.side == Some(Side::Right);
            trip.outcome = if is_output { Outcome::InvalidOutput } else { Outcome::InvalidInput };
            Error::in_file(if is_output { path } else { &skeleton.path }, error)
        })?;
        let may_guess_x8 = binary.architecture == "aarch64" && !self.decompiler.has_prototypes();
        if may_guess_x8
            && matches!(checked.verdict, Verdict::Different(_))
            && has_call_with_more_arguments(right, &settings)
        {
            // A value left in x8, the register for a result's address, is printed as the first argument.
            let why = "without a prototype, the decompiler gave a call several arguments, and any may be the real one";
            checked.verdict = Verdict::Unknown(Reason::Unsupported(why.into()));
        }
        trip.outcome = match &checked.verdict {
            Verdict::Equivalent { .. } => Outcome::Equivalent,
            Verdict::Different(witness) => {
                save(
                    "driver.c",
                    trip.driver.insert(katdiff_c::witness_driver(&[([left, right], witness)], &settings)),
                )?;
                trip.fault = *fault;
                Outcome::Different
            }
            _ => Outcome::Unknown,
        };
        Ok(checked)
    }
}

/// The folder of a skeleton's own headers.
pub fn headers_of(skeleton: &Skeleton) -> PathBuf {
    Path::new(".").join(&skeleton.path).with_file_name("")
}
