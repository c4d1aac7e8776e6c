//! Any text is read or refused, and each tree can be walked, printed and digested.
#![no_main]

use katdiff_c_syntax::tree::Part;
use katdiff_c_syntax::{Alone, Digest, Unit};
use katdiff_compare::Changes;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(unit) = Unit::read("input.c", text, &Alone) else { return };
    for function in unit.functions.iter().chain(&unit.objects) {
        for id in function.exprs_in(Part::Stmt(function.body)).take(20) {
            function.spelled(id, &unit.types);
            function.digest(id, &unit.types, &unit.conditions, &Digest::of);
        }
    }
    assert!(Changes::between([&unit, &unit]).definitions.is_empty());
});
