use crate::{Desk, again, is_inner};
use katdiff_project::host::probe;
use std::sync::Arc;

/// Runs a test again in a desk, which also takes its temporary files.
fn passes(desk: &Desk, environment: &str, test: &str) {
    assert!(desk.run(&format!("export TMPDIR=$PWD; {environment} {}", again(test))).contains("1 passed"));
}

#[test]
fn the_compiler_is_asked_once_for_each_set_of_flags() {
    if is_inner() {
        let flags = ["-std=c99", "-funsigned-char", "-MD", "-oout"].map(String::from);
        let probed = probe(None, &flags).unwrap();
        assert!(
            probed.predefined.contains("__STDC_VERSION__ 199901L") && probed.predefined.contains("__CHAR_UNSIGNED__")
        );
        assert!(probed.system_folders.iter().any(|folder| folder.join("stdio.h").is_file()));
        assert!(Arc::ptr_eq(&probed, &probe(None, &flags[..2]).unwrap()));
        assert!(probe(None, &["-nostdinc".into()]).unwrap().system_folders.is_empty());
        return;
    }
    let desk = Desk::after(r#"printf '#!/bin/sh\necho >> runs; exec cc "$@"' > counting; chmod +x counting"#);
    passes(&desk, "CC=./counting DEPENDENCIES_OUTPUT=deps", "host::the_compiler_is_asked_once_for_each_set_of_flags");
    assert_eq!(desk.run("wc -l < runs; ls | grep -v ^katdiff-"), "2\ncounting\nruns\n");
}

#[test]
fn flags_for_another_machine_are_named_and_left_out() {
    if is_inner() {
        let probed = probe(None, &["-march=nothing".into(), "-O2".into()]).unwrap();
        assert!(probed.predefined.contains("__OPTIMIZE__"));
        return assert_eq!(probed.refused_flags, ["-march=nothing"]);
    }
    passes(&Desk::after(""), "", "host::flags_for_another_machine_are_named_and_left_out");
}

#[test]
fn a_database_can_name_only_an_installed_compiler() {
    if is_inner() {
        let absolute = |path| std::path::absolute(path).unwrap().display().to_string();
        for name in ["r/bin/x-gcc", &absolute("r/bin/x-gcc"), "x-gcc", "y-gcc", "other", &absolute("far/z-gcc")] {
            assert!(!probe(Some(name), &[]).unwrap().predefined.contains("MOCK"), "{name}");
        }
        return assert!(probe(Some("arm-none-eabi-gcc-14.2"), &[]).unwrap().predefined.contains("MOCK"));
    }
    let desk = Desk::after(
        r#"mkdir -p r/.git r/bin bin far; ln -s ../r/bin/x-gcc bin/y-gcc
        for mock in r/bin/x-gcc far/z-gcc bin/other bin/arm-none-eabi-gcc-14.2; do
            printf '#!/bin/sh\necho \#define MOCK' > $mock; chmod +x $mock
        done"#,
    );
    passes(&desk, "PATH=$PWD/r/bin:$PWD/bin:$PATH", "host::a_database_can_name_only_an_installed_compiler");
}

#[test]
fn without_a_compiler_there_is_no_answer() {
    if is_inner() {
        return assert!(probe(None, &[]).is_none());
    }
    passes(&Desk::after(""), "PATH=$PWD", "host::without_a_compiler_there_is_no_answer");
}
