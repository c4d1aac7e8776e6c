mod differential;
mod ordinary;
mod random;
mod reading;
mod skeletons;

use katdiff_c::{Settings, Source, check};
use katdiff_core::{Error, Options, Verdict};

/// Compares the last function of each text.
fn compare(left: &str, right: &str, settings: &Settings, options: &Options) -> Result<Verdict, Error> {
    let sources = [Source::new("left.c", left, settings)?, Source::new("right.c", right, settings)?];
    let [left, right] = sources.each_ref().map(|source| source.functions().last().expect("a function"));
    Ok(check(left, right, settings, options)?.verdict)
}

/// The verdict, with its reason if it has one.
fn summary(result: Result<Verdict, Error>) -> String {
    match result {
        Ok(Verdict::Different(_)) => "different".into(),
        Ok(Verdict::Unknown(reason)) => format!("unknown: {reason}"),
        Ok(_) => "equivalent".into(),
        Err(error) => format!("error: {error}"),
    }
}

#[track_caller]
fn assert_files(cases: &[(&str, &str, &str)]) {
    for &(left, right, expected) in cases {
        let found = summary(compare(left, right, &Settings::default(), &Options::default()));
        assert!(found.starts_with(expected), "{left}\n{right}\nexpected {expected}, found {found}");
    }
}

#[track_caller]
fn assert_bodies(header: &str, cases: &[(&str, &str, &str)]) {
    for &(left, right, expected) in cases {
        assert_files(&[(&format!("{header} {{ {left} }}"), &format!("{header} {{ {right} }}"), expected)]);
    }
}
