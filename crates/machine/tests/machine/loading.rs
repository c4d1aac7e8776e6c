//! Files that are cut short, damaged or foreign.

use crate::snippets::output_of;
use fastrand::Rng;
use katdiff_ir::{Origin, Semantics, Symbol};
use katdiff_machine::{Binary, Entry, Fault, Hints, Lifted, Survey, address_in};
use std::process::Command;

const SOURCE: &str = "int puts(const char *); int count;
int f(int n) { char own[9]; switch (n) { case 0: return puts(own); case 1: count++; case 2: return 4; case 3: puts(\"x\"); case 4: n++; } return n / count; }";

fn compiled(flags: &[&str]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.c"), SOURCE).unwrap();
    output_of(Command::new("cc").args(flags).args(["-w", "a.c", "-o", "a"]).current_dir(folder.path()));
    std::fs::read(folder.path().join("a")).unwrap()
}

#[test]
fn a_file_that_is_cut_short_is_an_error() {
    let bytes = compiled(&["-c"]);
    assert_eq!(Binary::read("a", &bytes, None).unwrap().functions()[0].name, "f");
    for length in 2..bytes.len() {
        assert!(matches!(Binary::read("a", &bytes[..length], None), Err(Fault::Malformed(_))), "{length}");
    }
}

#[test]
fn a_foreign_file_is_named() {
    let mut other = compiled(&["-c"]);
    other[18] = 243;
    let files: [(&[u8], &str); 4] =
        [(&other, "RISC-V"), (b"MZ\x90\0\x03", "Windows"), (b"\xcf\xfa\xed\xfe", "Mach-O"), (b"!<arch>\n", "archive")];
    for (bytes, name) in files {
        assert!(katdiff_machine::is_binary(bytes));
        assert!(Binary::read("a", bytes, None).is_err_and(|fault| fault.to_string().contains(name)), "{name}");
    }
    assert!(!katdiff_machine::is_binary(b"MZ_API int f(void);"));
}

#[test]
fn a_damaged_file_is_read_or_refused() {
    let (mut rng, mut counts) = (Rng::with_seed(14), [0; 2]);
    for whole in [
        compiled(&["-c", "-O1"]),
        compiled(&["-shared", "-fPIC", "-nostartfiles", "-Wl,-z,noseparate-code,-z,norelro"]),
    ] {
        for _ in 0..1500 {
            let mut bytes = whole.clone();
            for _ in 0..rng.u32(1..12) {
                let (at, byte) = (rng.usize(..bytes.len() - 8), [0, 0xff, rng.u8(..)][rng.usize(..3)]);
                bytes[at..at + [1, 1, 8][rng.usize(..3)]].fill(byte);
            }
            let binary = Binary::read("a", &bytes, rng.bool().then_some(0x10_0000));
            counts[usize::from(binary.is_ok())] += 1;
            for (binary, function) in
                binary.iter().flat_map(|binary| binary.functions().iter().map(move |function| (binary, function)))
            {
                let entry = Entry(binary, function.address);
                Survey::of(binary, function.address, None);
                let lifted = entry.lower(Semantics::Machine, Origin::MachineCode, &entry.widest_hints()).unwrap();
                assert!(
                    !lifted.code.instructions.is_empty()
                        && !Lifted::new(binary, entry.1, &Hints::default()).listing.text().is_empty()
                );
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 300), "{counts:?}");
}

#[test]
fn names_spell_addresses() {
    let names = [
        "FUN_00101139",
        "sub_1139",
        "func_0x00001139",
        "pcRam0000000000001139",
        "PTR_puts_00001139",
        "sub_add",
        "data_1",
        "main",
    ];
    assert_eq!(
        names.map(address_in),
        [Some(0x10_1139), Some(0x1139), Some(0x1139), Some(0x1139), Some(0x1139), None, None, None]
    );
}
