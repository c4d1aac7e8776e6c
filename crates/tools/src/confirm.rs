//! Confirms a difference by compiling both texts and running the witness on them.

use crate::blind::Skeleton;
use crate::children::{self, Finished, run};
use crate::compiler::{self, Compiler};
use crate::roundtrip::{Trip, headers_of};
use crate::{Result, files};
use katdiff_core::Side;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

/// What each program prints on the witness.
pub struct Confirmation {
    pub source: String,
    pub decompiled: String,
}

fn build_and_run(compiler: &mut Command, program: &Path) -> Result<Finished> {
    run(compiler.arg("-o").arg(program), compiler::TIMEOUT)?.output("the compiler")?;
    run(&mut Command::new(program), Duration::from_secs(30))
}

/// The error says why the difference is not confirmed.
pub fn confirm(skeleton: &Skeleton, trip: &Trip, used: &Compiler) -> Result<Confirmation> {
    let (Some(witness), Some(driver_text)) = (trip.witness(), &trip.driver) else {
        return Err("there is no witness".into());
    };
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
        return Err("the compiled texts do not behave as the witness says".into());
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
        compiler::TIMEOUT,
    )?;
    if build_and_run(children::command(&host).args(["-w", "-no-pie"]).arg(&driver).arg(&object), &program)
        .is_ok_and(|built| built.output != runs[0].output)
    {
        return Err(format!("`{}` itself changes the behaviour of the source", used.line));
    }
    let [source, decompiled] = runs.map(|run| run.output);
    Ok(Confirmation { source, decompiled })
}
