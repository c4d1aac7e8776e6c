//! Compiles batches of pairs, and runs both sides of each under `runtime.c`.

use crate::functions::pairs::Family;
use crate::functions::print::{DECLARATIONS, signature};
use crate::functions::tree::Program;
use crate::functions::types::VOID;
use std::process::Command;
use tempfile::TempDir;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runs {
    Agree,
    Differ,
    /// The edited side faults on some inputs, and no other difference was seen.
    DifferByFault,
    /// The original faults or a side hangs, which the generator must not allow.
    Broken,
}

/// Null dereferences and bad divisions, `INT_MIN / -1` among them, are left to raise their signals.
const SANITIZERS: [&str; 3] = [
    "-fsanitize=undefined,address",
    "-fno-sanitize=null,integer-divide-by-zero,signed-integer-overflow",
    "-fno-sanitize-recover=all",
];

pub struct Harness {
    folder: TempDir,
    sanitizes: bool,
}

impl Harness {
    pub fn new(sanitizes: bool) -> Harness {
        let harness = Harness { folder: TempDir::new().expect("a temporary folder"), sanitizes };
        harness.write("declarations.h", DECLARATIONS);
        harness.write("runtime.h", include_str!("runtime.h"));
        harness.write("runtime.c", include_str!("runtime.c"));
        harness.compile(&["-O1", "-U_FORTIFY_SOURCE", "-c", "runtime.c"]);
        harness
    }

    /// An outcome for each pair, in order.
    pub fn run(&self, families: &[Family]) -> Vec<Runs> {
        self.run_at("-O0", families)
    }

    /// Whether a pair still differs once the compiler drops the loads and divisions whose values are never used.
    pub fn differs_without_dead_code(&self, family: &Family, seed: u64) -> bool {
        let outcomes = self.run_at("-Og", std::slice::from_ref(family));
        family.pairs.iter().zip(outcomes).any(|(pair, runs)| pair.seed == seed && runs != Runs::Agree)
    }

    fn run_at(&self, level: &str, families: &[Family]) -> Vec<Runs> {
        self.write("batch.c", &batch(families));
        self.compile(&[level, "batch.c", "runtime.o", "-o", "batch"]);
        let output = output_of(&mut Command::new(self.folder.path().join("batch")));
        let outcome = |word| match word {
            "same" => Runs::Agree,
            "differs" => Runs::Differ,
            "faults" => Runs::DifferByFault,
            _ => Runs::Broken,
        };
        output.lines().map(outcome).collect()
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).expect("a writable folder");
    }

    fn compile(&self, arguments: &[&str]) {
        let mut command = Command::new("cc");
        command.args(["-w", "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off", "-fno-asynchronous-unwind-tables"]);
        command.args(if self.sanitizes { &SANITIZERS[..] } else { &[] });
        output_of(command.args(arguments).current_dir(self.folder.path()));
    }
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// Macros keep the functions apart, so the compiler reads the very text that katdiff does.
fn batch(families: &[Family]) -> String {
    let mut text = "#include \"declarations.h\"\n#include \"runtime.h\"\n".to_owned();
    let mut groups = String::new();
    for Family { seed, program, original, pairs } in families {
        let mut sides = Vec::new();
        for (index, side) in [original].into_iter().chain(pairs.iter().map(|pair| &pair.edited)).enumerate() {
            text.extend(side.function_names.iter().map(|name| format!("#define {name} {name}_{seed}_{index}\n")));
            text += &side.functions;
            text.extend(side.function_names.iter().map(|name| format!("#undef {name}\n")));
            sides.push(format!("f_{seed}_{index}"));
        }
        text += &format!("static void call_{seed}(void *side) {{ {} }}\n", caller(program));
        groups += &format!("{{{seed}, call_{seed}, {}, {{{}}}}},\n", sides.len(), sides.join(", "));
    }
    text + &format!("const struct group groups[] = {{\n{groups}{{0}}}};\n")
}

fn caller(program: &Program) -> String {
    let f = &program.functions[0];
    let arguments: Vec<_> = f.parameters.iter().map(|&var| format!("in.{}", program.name(var))).collect();
    let observer = match f.returns {
        VOID => "",
        ty if ty.is_real() => "observe_real",
        _ => "observe",
    };
    format!("{} = side; {observer}(f({}));", signature(program, f, "(*f)"), arguments.join(", "))
}
