//! Links the command statically where the C library allows it.
//!
//! Most comparisons take less time than the dynamic loader does. The usual `crt-static` flag
//! cannot be set for one binary, and `cargo install` would not see it, so this passes the
//! linker's own flags instead. Set `KATDIFF_DYNAMIC=1` to link as usual.

use std::env::{var, var_os};
use std::path::Path;
use std::process::Command;

/// The shared libraries that the standard library asks for.
const LIBRARIES: [&str; 7] = ["gcc_s", "util", "rt", "pthread", "m", "dl", "c"];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=KATDIFF_DYNAMIC");
    let is_plain = var("TARGET").is_ok_and(|target| target.ends_with("-linux-gnu") && Ok(target) == var("HOST"))
        && var("PROFILE").is_ok_and(|profile| profile == "release")
        && var_os("KATDIFF_DYNAMIC").is_none()
        && !var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|features| features.contains("crt-static"));
    if let Some(flags) = var_os("OUT_DIR").filter(|_| is_plain).and_then(|folder| static_flags(Path::new(&folder))) {
        flags.iter().for_each(|flag| println!("cargo::rustc-link-arg-bins={flag}"));
    }
}

/// `None` unless a small program that unwinds in a thread links and runs with the flags.
fn static_flags(folder: &Path) -> Option<[String; 3]> {
    // Linker scripts under the shared libraries' names lead to the archives.
    for library in LIBRARIES {
        std::fs::write(
            folder.join(format!("lib{library}.so")),
            "GROUP(-l:libc.a -l:libm.a -l:libgcc_eh.a -l:libgcc.a)",
        )
        .ok()?;
    }
    let flags = ["-static".into(), "-no-pie".into(), format!("-L{}", folder.to_str()?)];
    let (source, probe) = (folder.join("probe.rs"), folder.join("probe"));
    std::fs::write(&source, "fn main() { assert!(std::thread::spawn(|| panic!()).join().is_err()) }").ok()?;
    let mut build = Command::new(var_os("RUSTC")?);
    build.args(var("CARGO_ENCODED_RUSTFLAGS").ok()?.split('\x1f').filter(|flag| !flag.is_empty()));
    build.args(var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    build.args(flags.iter().map(|flag| format!("-Clink-arg={flag}"))).arg(source).arg("-o").arg(&probe);
    let succeeds = |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    (succeeds(&mut build) && succeeds(&mut Command::new(probe))).then_some(flags)
}
