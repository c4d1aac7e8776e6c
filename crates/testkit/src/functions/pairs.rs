//! Makes the pair that a seed stands for.

use crate::functions::edits::{Intent, add_static_function, edit, edit_interface};
use crate::functions::print::{self, DECLARATIONS};
use crate::functions::tree::Program;
use fastrand::Rng;
use std::ops::Range;

/// Compiling takes most of the time, so this many consecutive seeds edit the same program.
const FAMILY_SIZE: u64 = 10;

pub struct Side {
    pub functions: String,
    pub function_names: Vec<String>,
    pub(super) program: Program,
}

impl Side {
    fn of(program: &Program) -> Side {
        let function_names = program.functions.iter().map(|function| function.name.clone()).collect();
        Side { functions: print::functions(program), function_names, program: program.clone() }
    }
}

pub struct Pair {
    pub seed: u64,
    pub intent: Intent,
    /// The safe edits of a safe pair. Of an unsafe pair, only the edit that is meant to break it.
    pub kinds: Vec<&'static str>,
    pub edited: Side,
    /// Swapping the sides turns each edit into its inverse: inlining, a test dropped, and so on.
    is_swapped: bool,
}

pub struct Family {
    pub seed: u64,
    pub program: Program,
    pub original: Side,
    pub pairs: Vec<Pair>,
}

impl Family {
    /// The left and the right file. Each compiles alone, and only declares its externals.
    pub fn files(&self, pair: &Pair) -> [String; 2] {
        self.sides(pair).map(|side| format!("{DECLARATIONS}{}", side.functions))
    }

    pub(super) fn sides<'a>(&'a self, pair: &'a Pair) -> [&'a Side; 2] {
        if pair.is_swapped { [&pair.edited, &self.original] } else { [&self.original, &pair.edited] }
    }
}

pub fn families(seeds: Range<u64>) -> impl Iterator<Item = Family> {
    families_of(seeds, false)
}

/// If `across_functions`, each program has helpers, and most edits are of their interfaces.
pub(super) fn families_of(seeds: Range<u64>, across_functions: bool) -> impl Iterator<Item = Family> {
    (seeds.start / FAMILY_SIZE..seeds.end.div_ceil(FAMILY_SIZE)).map(move |seed| {
        let mut rng = Rng::with_seed(seed);
        let mut program = crate::functions::generate::program(&mut rng);
        for _ in 0..usize::from(rng.u32(..4) == 0) + usize::from(across_functions) {
            add_static_function(&mut program, &mut rng);
        }
        let original = Side::of(&program);
        let members = (seed * FAMILY_SIZE..(seed + 1) * FAMILY_SIZE).filter(|member| seeds.contains(member));
        let pairs = members.map(|member| pair(member, &program, &original, across_functions)).collect();
        Family { seed, program, original, pairs }
    })
}

fn pair(seed: u64, program: &Program, original: &Side, across_functions: bool) -> Pair {
    let mut rng = Rng::with_seed(!seed);
    let intent = if seed.is_multiple_of(2) { Intent::Safe } else { Intent::Unsafe };
    loop {
        let mut edited = program.clone();
        // An unsafe edit comes first, as it relies on the generator's loops to keep the program finite.
        let first = if across_functions && rng.u32(..3) > 0 { edit_interface } else { edit };
        let mut kinds = vec![first(&mut edited, intent, &mut rng)];
        for _ in 0..rng.u32(..3) {
            let kind = edit(&mut edited, Intent::Safe, &mut rng);
            if intent == Intent::Safe && !kinds.contains(&kind) {
                kinds.push(kind);
            }
        }
        let edited = Side::of(&edited);
        if edited.functions != original.functions {
            return Pair { seed, intent, kinds, edited, is_swapped: rng.bool() };
        }
    }
}
