//! Spreads the functions of each side of a pair over several files. Where a function stands does not change what `f` does.

use crate::functions::pairs::{Family, Pair, Side, families_of};
use crate::functions::print::{DECLARATIONS, definition, signature};
use crate::functions::tree::{Op, visit_expressions};
use fastrand::Rng;
use std::collections::BTreeMap;
use std::ops::Range;

const FILES: [&str; 3] = ["a.c", "b.c", "c.c"];

/// By its name, the text of each file.
pub type Files = BTreeMap<&'static str, String>;

pub fn families(seeds: Range<u64>) -> impl Iterator<Item = Family> {
    families_of(seeds, true)
}

fn spread(Side { program, .. }: &Side, rng: &mut Rng) -> Files {
    let homes: Vec<&str> = program.functions.iter().map(|_| FILES[rng.usize(..FILES.len())]).collect();
    let mut is_external = vec![false; homes.len()];
    for (caller, function) in program.functions.iter().enumerate() {
        is_external[caller] |= caller == 0 || rng.u32(..3) == 0;
        visit_expressions(&function.body, &mut |expr| {
            if let Op::Static(callee, _) = expr.op {
                is_external[callee] |= homes[callee] != homes[caller];
            }
        });
    }
    let mut files = Files::from([("all.h", DECLARATIONS.to_owned())]);
    for (index, function) in program.functions.iter().enumerate().rev() {
        let prototype = is_external[index].then(|| signature(program, function, &function.name) + ";\n");
        files.entry("all.h").or_default().extend(prototype);
        let text = files.entry(homes[index]).or_insert_with(|| "#include \"all.h\"\n".into());
        text.extend([if is_external[index] { "" } else { "static " }, &definition(program, function)]);
    }
    files
}

/// The old and the new tree.
pub fn trees(family: &Family, pair: &Pair) -> [Files; 2] {
    let mut rng = Rng::with_seed(pair.seed);
    family.sides(pair).map(|side| spread(side, &mut rng))
}
