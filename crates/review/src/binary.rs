//! A binary and a C file.

use crate::image::Image;
use crate::line::{Compared, Finding, Line, Listener, Shown};
use crate::request::Request;
use katdiff_c::{FunctionRef, Settings, Source};
use katdiff_compare::machine::{self, Checked, Text};
use katdiff_core::Side;
use katdiff_project::database::Database;
use katdiff_project::headers::{Disk, Project, Reach, Search};
use katdiff_project::tree::Folder;
use katdiff_project::{Error, Result, files, parallel};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Instant;

impl Finding {
    /// Of a function of `text` against machine code on the given side.
    pub fn of_machine_code(checked: Checked, side: Side, function: FunctionRef, text: &str) -> Self {
        let Checked { outcome, listing, guesses } = checked;
        let mut own = Shown { lines: Some(function.lines()), ..Shown::whole(function.path(), text, &outcome) };
        if let katdiff_core::Verdict::Different(witness) = &outcome.verdict {
            let headers = witness
                .partings
                .iter()
                .map(|parting| &parting.places[1 - side.index()].file)
                .filter(|file| **file != own.file);
            own.texts.extend(Vec::from_iter(
                headers.filter_map(|file| Some((file.clone(), files::read(file.as_ref()).ok()?.into()))),
            ));
        }
        let mut sides = [Shown { is_machine_code: true, ..Shown::whole(&listing.0, &listing.1, &outcome) }, own];
        sides.rotate_left(side.index());
        Finding::Compared(Box::new(Compared { outcome, sides, map: None, playable: None, guesses }))
    }
}

/// Reads a C file that has no other version, with the headers around it and its build's flags.
/// With `is_one_build`, a macro that nothing sets is unset.
pub(crate) fn read_alone(
    path: &Path,
    text: &str,
    settings: &Settings,
    request: &Request,
    is_one_build: bool,
) -> Result<Source> {
    let (name, root) = (path.display().to_string(), path.parent().unwrap_or(Path::new("")));
    let (tree, disk, file) = (Folder::new(root), Disk::default(), path.strip_prefix(root).unwrap_or(path));
    let project = Project::on_disk(&tree, root, root, Reach::Ancestors);
    let database =
        request.database.as_ref().map_or_else(|| Database::find(root), |path| Database::read(path).map(Some))?;
    let command = database.map(|database| database.command_for(&project.checked_out(file))).transpose()?.flatten();
    let mut search = Search::new(&project, &disk, file, &settings.include_folders, command.as_ref());
    search.is_one_build = is_one_build;
    Source::in_environment(&name, text, settings, &search).map_err(|error| Error::in_file(&name, error))
}

/// Compares each function of the text with the machine code of its name.
pub(crate) fn compare(paths: [&Path; 2], side: Side, request: &Request, listener: &mut dyn Listener) -> Result<()> {
    let (binary_path, path) = (paths[side.index()], paths[1 - side.index()]);
    let image = Image::read(binary_path)?;
    if files::has_extension(path, &["kat"]) {
        return Err(Error::Usage(format!("a binary is compared with C text, and {} is none", path.display())));
    }
    let (text, name, settings) = (files::read(path)?, path.display().to_string(), &request.settings);
    let source = machine::read_for(image.at(None)?.architecture(), settings, |settings| {
        read_alone(path, &text, settings, request, true)
    })?;
    let binary = image.as_seen_by(&source)?;
    let options = request.options(!machine::is_skeleton(&source, settings));
    let reading = Text::new(&binary, source, settings);
    // A static function that is gone is compared as a part of its callers.
    let is_gone = |function: &FunctionRef| {
        request.functions.is_empty()
            && machine::is_inlined_everywhere(*function, |name| !reading.entries(name).is_empty())
    };
    let functions: Vec<FunctionRef> =
        reading.source().functions().filter(|each| request.selects(each.name()) && !is_gone(each)).collect();
    let finding = |function: FunctionRef| {
        let place = format!("{}:{}: {}", function.path(), function.lines().0, binary.path());
        Ok(match reading.entries(function.name())[..] {
            [entry] => {
                let checked = reading
                    .compare(function, entry, side, &options)
                    .map_err(|error| Error::in_file(function.path(), error))?;
                Finding::of_machine_code(checked, side, function, &text)
            }
            [] => Finding::Unknown(format!("{place} has no function of this name, or at an address in it")),
            _ => {
                Finding::Unknown(format!("{place} has several functions of this name; call it `sub_` and its address"))
            }
        })
    };
    let work = |index: usize| {
        let (started, function) = (Instant::now(), functions[index]);
        let found = catch_unwind(AssertUnwindSafe(|| finding(function))).unwrap_or(Err(Error::Panicked));
        Some(Line {
            time: started.elapsed(),
            ..Line::new(function.name(), &name, found.unwrap_or_else(Finding::Failed))
        })
    };
    listener.expect(functions.len() + 1);
    parallel::in_order(functions.len(), request.jobs, work, |line| listener.step(vec![line]));
    let faults = reading.source().faults().iter().filter(|_| request.functions.is_empty());
    let absent = request.functions.iter().filter(|wanted| functions.iter().all(|function| function.name() != *wanted));
    let absent = absent.map(|wanted| {
        Line::new(wanted, &name, Finding::Failed(Error::about(path, format!("there is no function `{wanted}`"))))
    });
    listener.step(
        faults.map(|fault| Line::failed_file(&name, Error::in_file(&name, fault.clone()))).chain(absent).collect(),
    );
    Ok(())
}
