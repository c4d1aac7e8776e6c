//! Two binaries.

use crate::image::Image;
use crate::line::{Compared, Finding, Line, Listener, Shown};
use crate::request::Request;
use katdiff_compare::machine::{Builds, Decided};
use katdiff_project::{Error, Result, parallel};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Instant;

fn finding(Decided { outcome, listings, guesses }: Decided) -> Finding {
    let sides = listings.map(|(name, text)| Shown { is_machine_code: true, ..Shown::whole(&name, &text, &outcome) });
    Finding::Compared(Box::new(Compared { outcome, sides, map: None, playable: None, guesses }))
}

/// Compares their functions, and reports the data that has changed.
pub(crate) fn compare(paths: [&Path; 2], request: &Request, listener: &mut dyn Listener) -> Result<()> {
    let binaries = [Image::read(paths[0])?.at(None)?, Image::read(paths[1])?.at(None)?];
    let ([left, right], options) = (binaries.each_ref().map(|binary| binary.path()), request.options(true));
    if binaries[0].architecture() != binaries[1].architecture() {
        return Err(Error::Usage(format!("{left} and {right} are for different processors")));
    }
    let builds = Builds::new([&binaries[0], &binaries[1]]);
    let subjects = Vec::from_iter(builds.subjects().into_iter().filter(|each| request.selects(each.1)));
    let work = |index: usize| {
        let (started, (key, name)) = (Instant::now(), subjects[index]);
        let found = catch_unwind(AssertUnwindSafe(|| builds.compare(key, &options).map(finding)));
        let found = found.unwrap_or(Some(Finding::Failed(Error::Panicked)));
        Some(found.map(|found| Line { time: started.elapsed(), ..Line::new(name, right, found) }))
    };
    listener.expect(subjects.len() + 1);
    let mut met = Vec::new();
    parallel::in_order(subjects.len(), request.jobs, work, |line: Option<Line>| {
        met.extend(line.iter().map(|line| line.name.clone()));
        listener.step(Vec::from_iter(line))
    });
    let absent = request.functions.iter().filter(|wanted| !met.contains(wanted)).map(|wanted| {
        let error = Error::Usage(format!("{left} and {right} do not both have a function `{wanted}`"));
        Line::new(wanted, right, Finding::Failed(error))
    });
    let is_changed = request.functions.is_empty() && binaries[0].image.thread_data != binaries[1].image.thread_data;
    let reason = format!("{right}:0x0: the variables that each thread has do not start alike");
    listener.step(absent.chain(is_changed.then(|| Line::new(".tdata", right, Finding::Unknown(reason)))).collect());
    Ok(())
}
