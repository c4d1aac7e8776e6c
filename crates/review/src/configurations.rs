//! Compares a file in as many readings as it takes to cover its changed lines.
//!
//! Each of its builds gives one. Where the project's own macros switch a changed branch off, the file is read again
//! as if nothing defined them: the header that does may be only an example, or that of one build among many.

use crate::branches::ChangedBranch;
use crate::defaults::new_defaults;
use crate::index::Index;
use crate::ledger::Findings;
use crate::line::{Finding, Line};
use crate::other_files::unknown_file;
use crate::plain_text::have_same_tokens;
use crate::request::Request;
use crate::session::{Build, Input, Session, Turn};
use katdiff_c_slice::Extent;
use katdiff_core::Verdict;

/// Each reading may uncover a branch that yet another macro switches off.
const MOST_READINGS: usize = 4;

/// One file that is to be compared.
struct Job<'j, 's> {
    session: &'j Session<'j>,
    inputs: &'j [Input<'j>; 2],
    index: Option<(&'j Index<'j>, &'j str)>,
    turn: Turn<'j, 's>,
}

pub fn compare(session: &Session, inputs: &[Input; 2], index: Option<(&Index, &str)>, turn: Turn) -> Findings {
    match session.builds(inputs) {
        Ok(builds) => {
            // Verdicts can be reported as they come unless another build or a flag may take them back.
            let is_final =
                builds.len() == 1 && builds[0][1].as_ref().is_none_or(|command| command.unmodelled().is_none());
            let job = Job { session, inputs, index, turn: Turn { stream: turn.stream.filter(|_| is_final), ..turn } };
            builds.iter().map(|build| job.in_build(build)).reduce(Findings::joined).unwrap_or_default()
        }
        Err(error) => Line::failed_file(&inputs[1].name, error).into(),
    }
}

/// The changed branches of C that a reading has skipped.
fn skipped(branches: &[ChangedBranch]) -> Vec<ChangedBranch> {
    // Code that goes together with the macro that switched it off was dead.
    let was_dead =
        |each: &ChangedBranch| each.side == 0 && each.switch.as_ref().is_some_and(|own| !own.is_on_both_sides);
    branches.iter().filter(|each| !each.is_taken && !each.is_for_other_language() && !was_dead(each)).cloned().collect()
}

fn uncompared(branch: &ChangedBranch, cause: &str) -> Line {
    let ChangedBranch { file, line, condition, .. } = branch;
    Line::new(
        condition,
        file,
        Finding::Unknown(format!("{file}:{line}: the code under `{condition}` changed, and {cause}")),
    )
}

/// Says that a line comes from a reading without the macro that switches a branch off.
fn qualify(line: &mut Line, hidden: &[ChangedBranch]) {
    let Some(branch) = hidden.iter().rfind(|each| each.file == line.file).or(hidden.last()) else { return };
    let switch = branch.switch.as_ref();
    let by = switch.map_or("the project".into(), |own| format!("`{}` at {}:{}", own.name, own.file, own.line));
    let remark = format!("{by} switches off `{}` at {}:{}", branch.condition, branch.file, branch.line);
    // Another header may stand in that one's place, but a file's own switch is the same in every build.
    let is_configuration = branch.is_on_both_sides && switch.is_some_and(|own| own.file != branch.file);
    let is_confirmed = matches!(line.verdict(), Some(Verdict::Different(witness)) if witness.is_confirmed());
    if is_configuration && is_confirmed {
        line.notes.push(format!("{remark}, so it was compared without that definition"));
    } else {
        line.finding = Finding::Unknown(format!("{remark}, where the code changed and was not shown to do the same"));
        line.notes = vec!["-D or -U says that your build has no other value".into()];
    }
}

impl Job<'_, '_> {
    fn compare(&self, request: &Request, build: &Build) -> Findings {
        self.session.compare(request, build, self.inputs, self.index, Turn { stream: None, ..self.turn })
    }

    fn new_defaults(&self) -> Vec<String> {
        let alone = || new_defaults(self.inputs.each_ref().map(|input| &*input.text));
        let mut names = self.index.map_or_else(alone, |index| index.0.new_defaults().to_vec());
        let defines = &self.session.request.settings.defines;
        names.retain(|name| defines.iter().all(|flag| flag.split(['=', '(']).next() != Some(name)));
        names
    }

    fn in_build(&self, build: &Build) -> Findings {
        let mut request = self.session.request.clone();
        if let Some(command) = &build[1] {
            request.settings.wrapv |=
                command.switch("wrapv").unwrap_or(command.switch("strict-overflow") == Some(false));
            request.settings.aliases_freely |= command.switch("strict-aliasing") == Some(false);
        }
        let defaults = if build[1].is_none() { self.new_defaults() } else { Vec::new() };
        request.settings.undefines.extend_from_slice(&defaults);
        let turn = Turn { stream: self.turn.stream.filter(|_| defaults.is_empty()), ..self.turn };
        let mut found = self.session.compare(&request, build, self.inputs, self.index, turn);
        let notes = defaults.iter().map(|name| format!("`{name}` is new, and is taken to have its default"));
        found.lines.iter_mut().take(1).for_each(|line| line.notes.extend(notes.clone()));

        match &build[1] {
            Some(command) => command.unmodelled().into_iter().for_each(|flag| self.doubt_all(&mut found, flag)),
            None => found = self.with_skipped_branches(found, build),
        }
        if request.functions.is_empty() {
            let foreign = found.branches.extract_if(.., |each| !each.is_taken && each.is_for_other_language());
            let mut lines: Vec<Line> = foreign.map(|each| uncompared(&each, "only C is compared")).collect();
            // The new side's line stands for both.
            lines.reverse();
            found = found.joined(Findings { lines, ..Findings::default() });
        }
        found
    }

    /// Takes back every proof, since the file's command has something without a model.
    fn doubt_all(&self, found: &mut Findings, flag: &str) {
        let cause = format!("it is compiled with `{flag}`, which has no model");
        let file = &self.inputs[1].name;
        for line in found.lines.iter_mut().filter(|line| line.is_equivalent() && found.edited.contains(&line.name)) {
            line.finding = Finding::Unknown(format!("{file}: {cause}"));
        }
        let is_changed = found.used.iter().any(|(name, file)| name != file)
            || !have_same_tokens(self.inputs.each_ref().map(|input| &*input.text));
        if is_changed && found.lines.iter().all(Line::is_equivalent) {
            found.lines.push(unknown_file(file, &cause));
        }
    }

    /// Leaves out the branches that only the user's own flags switch off.
    fn not_by_flags(&self, mut branches: Vec<ChangedBranch>, build: &Build) -> Vec<ChangedBranch> {
        let mut plain = self.session.request.clone();
        let settings = &mut plain.settings;
        let flags = settings.defines.drain(..).count()
            + settings.undefines.drain(..).count()
            + settings.include_folders.drain(..).count()
            + usize::from(settings.target.take().is_some());
        if flags > 0
            && !branches.is_empty()
            && let Some(sources) = self.session.sources(&plain, build, self.inputs, Extent::File, self.turn.jobs)
        {
            let still = skipped(&self.session.changed_branches(&sources, self.inputs));
            branches.retain(|each| still.iter().any(|other| other.is_same(each)));
        }
        branches
    }

    fn with_skipped_branches(&self, mut found: Findings, build: &Build) -> Findings {
        let hidden = self.not_by_flags(skipped(&found.branches), build);
        if hidden.is_empty() {
            return found;
        }
        let (mut request, mut pending, mut again) = (self.session.request.clone(), hidden.clone(), Findings::default());
        for reading in 0..=MOST_READINGS {
            let settings = &mut request.settings;
            let given =
                settings.defines.iter().chain(&settings.undefines).flat_map(|flag| flag.split(['=', '(']).next());
            let known: Vec<&str> = given.chain(settings.open_macros.iter().map(String::as_str)).collect();
            // A branch that no macro can switch on, such as that of `#if 0`, has no meaning.
            pending.retain(|each| each.names().any(|name| !known.contains(&name)));
            let names = pending.iter().flat_map(ChangedBranch::names).filter(|name| !known.contains(name));
            let names: Vec<String> = names.map(String::from).collect();
            if names.is_empty() || reading == MOST_READINGS {
                break;
            }
            settings.open_macros.extend(names);
            again = self.compare(&request, build);
            pending = skipped(&again.branches);
            // This reading lists those that are still skipped.
            found.branches.retain(|each| !hidden.iter().any(|other| other.is_same(each)));
        }
        again.lines.iter_mut().filter(|line| !line.is_equivalent()).for_each(|line| qualify(line, &hidden));
        again.lines.extend(pending.last().map(|each| uncompared(each, "no configuration that was read has it")));
        found.joined(again)
    }
}
