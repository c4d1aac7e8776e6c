//! Confirms a difference by compiling both texts and running the witness on them.

use crate::blind::Skeleton;
use crate::compiler::{self, Compiler};
use crate::roundtrip::{Fault, Trip, headers_of};
use katdiff_core::Side;
use katdiff_project::children::{self, Finished, run};
use katdiff_project::{Error, Result, files};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

/// What each program prints on the witness.
pub struct Confirmation {
    pub source: String,
    pub decompiled: String,
}

/// Why a difference is not confirmed.
#[derive(Debug, thiserror::Error)]
pub enum Doubt {
    #[error("there is no witness")]
    NoWitness,
    #[error("the compiled texts do not behave as the witness says")]
    OtherBehaviour,
    #[error("`{0}` itself changes the behaviour of the source")]
    Miscompiled(String),
    #[error("the C compiler sees no fault in the text")]
    ValidText,
    #[error("it did not fail again")]
    NotRepeated,
    #[error(transparent)]
    Failed(#[from] Error),
}

fn build_and_run(compiler: &mut Command, program: &Path) -> Result<Finished> {
    run(compiler.arg("-o").arg(program), katdiff_project::host::TIMEOUT)?.output("the compiler")?;
    run(&mut Command::new(program), Duration::from_secs(30))
}

/// Plays the witness of a round trip on both texts. `used` is the compiler of that round trip.
pub fn confirm(skeleton: &Skeleton, trip: &Trip, used: &Compiler) -> std::result::Result<Confirmation, Doubt> {
    let (Some(witness), Some(driver_text)) = (trip.witness(), &trip.driver) else {
        return Err(Doubt::NoWitness);
    };
    if trip.fault == Some(Fault::Compilers) {
        return Err(Doubt::Miscompiled(used.line.clone()));
    }
    let scratch = children::scratch()?;
    let [driver, source, decompiled, program] =
        ["driver.c", "source.c", "decompiled.c", "program"].map(|name| scratch.path().join(name));
    for (path, text) in
        [(&driver, driver_text.as_str()), (&source, &skeleton.text), (&decompiled, &trip.decompiled.text)]
    {
        files::write(path, text)?;
    }
    let host = compiler::host()?;
    let play = |text: &Path| {
        let mut build = children::command(&host);
        build_and_run(
            build
                .args(["-w", "-fwrapv", "-fsigned-char", "-iquote"])
                .arg(headers_of(skeleton))
                .arg("-include")
                .arg(&driver)
                .arg(text),
            &program,
        )
    };
    let runs = [play(&source)?, play(&decompiled)?];
    let agrees = witness
        .accepted_by
        .is_none_or(|side| Side::BOTH.iter().all(|each| runs[each.index()].succeeded() == (*each == side)));
    if !agrees || runs[0].output == runs[1].output {
        return Err(Doubt::OtherBehaviour);
    }
    // The compiler under test could be the one at fault. Code for another machine cannot be run.
    let object = scratch.path().join("source.o");
    run(
        used.command()
            .arg("-iquote")
            .arg(headers_of(skeleton))
            .args(["-fno-lto", "-c"])
            .arg(&source)
            .arg("-o")
            .arg(&object),
        katdiff_project::host::TIMEOUT,
    )?;
    if build_and_run(children::command(&host).args(["-w", "-no-pie"]).arg(&driver).arg(&object), &program)
        .is_ok_and(|built| built.output != runs[0].output)
    {
        return Err(Doubt::Miscompiled(used.line.clone()));
    }
    let [source, decompiled] = runs.map(|run| run.output);
    Ok(Confirmation { source, decompiled })
}
