//! The decompiler bugs of `docs/bugs.md`.

use crate::{Desk, checkout};

#[test]
fn every_bug_is_caught_confirmed_and_listed() {
    let (desk, page) = (Desk::new(), std::fs::read_to_string(checkout().join("docs/bugs.md")).unwrap());
    let folders = desk.expect(0, "ls -d examples/bugs/*").output;
    for folder in folders.lines() {
        assert!(page.contains(&format!("../{folder})")), "{folder} is not listed");
        let ran =
            desk.run(&format!("katdiff check {folder}/source.c {folder}/decompiled.c --json --witness-c driver.c"));
        if folder.contains("-invalid-") {
            assert_eq!(ran.says("decompiled.c:").column("verdict"), ["error"], "{folder}");
            desk.expect(1, &format!("cc -w -fsyntax-only {folder}/decompiled.c"));
        } else {
            assert_eq!(ran.column("verdict"), ["different"], "{folder}");
            let play = |file| desk.run(&format!("cc -w -include driver.c {folder}/{file}.c -o play && ./play"));
            let mut codes = ["source", "decompiled"].map(|file| play(file).says(":\n").code);
            codes.sort_unstable();
            assert_eq!(codes, [0, 1], "{folder}");
        }
    }
}
