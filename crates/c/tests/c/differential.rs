//! Holds verdicts and witnesses against what a C compiler makes of the same texts.

use crate::random;
use katdiff_c::{Settings, Source, check, witness_driver};
use katdiff_core::{Options, Side, Verdict, Witness};
use std::path::Path;
use std::process::Command;

/// Runs each pair on many random sequences of outcomes, and prints the pairs that some run tells apart.
const SAMPLER: &str = r#"
#include <setjmp.h>
#include <stdio.h>
static unsigned long state, trace; static int steps; static jmp_buf stop;
static unsigned long mix(unsigned long x) { x *= 0x9e3779b97f4a7c15UL; x ^= x >> 31; x *= 0xbf58476d1ce4e5b9UL; return x ^ x >> 29; }
void pact(int n) { trace = mix(trace + n + 1); state = mix(state + 1); if (++steps > 200) longjmp(stop, 1); }
int pbool(int n) { return mix(state + n) >> 20 & 1; }
int pval(int n) {
  static const int bases[] = { 0, 0, 0, 0, 128, 256, -128, 200, 32768, 65536, 2147483647, -2147483647 };
  unsigned long r = mix(state + n + 100);
  return r % 13 == 12 ? (int)(r >> 32) : bases[r % 13] + (int)((r >> 20) % 13) - 5;
}
static unsigned long run(void (*f)(void), unsigned long seed) {
  state = mix(seed); trace = steps = 0;
  if (setjmp(stop)) return 0;
  f();
  return trace;
}
static void sample(int pair, void (*left)(void), void (*right)(void)) {
  for (unsigned long seed = 1; seed < 3000; seed++) {
    unsigned long a = run(left, seed), b = run(right, seed);
    if (a != b) { printf("%d\n", pair); return; }
  }
}
"#;

fn compile_and_run(folder: &Path, files: &[(&str, &str)]) -> String {
    files.iter().for_each(|(name, text)| std::fs::write(folder.join(name), text).unwrap());
    let built = Command::new("cc")
        .args(["-w", "-fwrapv", "-fsigned-char", "-o", "program"])
        .args(files.iter().map(|file| file.0))
        .current_dir(folder)
        .status();
    assert!(built.unwrap().success());
    String::from_utf8(Command::new(folder.join("program")).output().unwrap().stdout).unwrap()
}

fn expected_output(witness: &Witness) -> String {
    witness.steps.iter().map(|step| format!("{}\n", step.action.as_deref().unwrap_or("return"))).collect()
}

#[test]
fn verdicts_and_witnesses_agree_with_real_execution() {
    let count: usize = std::env::var("KATDIFF_TEST_PAIRS").map_or(400, |count| count.parse().unwrap());
    let bodies: Vec<_> = (0..count as u64).map(random::bodies).collect();
    let file = |side: usize, prefix: &str| {
        let functions =
            bodies.iter().enumerate().map(|(seed, pair)| format!("void {prefix}{seed}(void) {}\n", pair[side]));
        "void pact(int); int pbool(int); int pval(int);\n".to_owned() + &functions.collect::<String>()
    };
    let (folder, settings) = (tempfile::tempdir().unwrap(), Settings::default());
    let calls: String = (0..count).map(|seed| format!("sample({seed}, left{seed}, right{seed});")).collect();
    let sampler = format!("{SAMPLER}{}{}int main(void) {{ {calls} }}", file(0, "left"), file(1, "right"));
    let told_apart: Vec<usize> =
        compile_and_run(folder.path(), &[("sampler.c", &sampler)]).lines().map(|line| line.parse().unwrap()).collect();

    let texts = [file(0, "f"), file(1, "f")];
    let sources = texts.each_ref().map(|text| Source::new("f.c", text, &settings).unwrap());
    let (mut witnesses, mut unknown, mut options) = (Vec::new(), 0, Options::default());
    options.max_states = 400_000;
    for (seed, (left, right)) in sources[0].functions().zip(sources[1].functions()).enumerate() {
        // The eager run hands every flag to the core, which keeps it symbolic.
        for eager in [false, true] {
            options.eager = eager;
            match check(left, right, &settings, &options)
                .unwrap_or_else(|error| panic!("{error}: {:#?}", bodies[seed]))
                .verdict
            {
                Verdict::Different(witness) => witnesses.push((seed, [left, right], witness)),
                Verdict::Unknown(_) => unknown += 1,
                _ => assert!(
                    !told_apart.contains(&seed) && witnesses.last().is_none_or(|last| last.0 != seed),
                    "a false equivalent: {:#?}",
                    bodies[seed]
                ),
            }
        }
    }
    assert!(unknown <= count / 8, "{unknown} of {} runs are unknown", 2 * count);
    assert!(
        (count / 3..count * 4 / 3).contains(&witnesses.len()),
        "{} of {} runs are different",
        witnesses.len(),
        2 * count
    );

    let driver = witness_driver(
        &witnesses.iter().map(|(_, functions, witness)| (*functions, witness)).collect::<Vec<_>>(),
        &settings,
    );
    for side in Side::BOTH {
        let output = compile_and_run(folder.path(), &[("driver.c", &driver), ("side.c", &texts[side.index()])]);
        let runs: Vec<&str> = output.split('f').skip(1).collect();
        assert_eq!(runs.len(), witnesses.len());
        for (run, (seed, _, witness)) in runs.iter().zip(&witnesses) {
            let follows = *run == format!("{seed}:\n{}", expected_output(witness));
            assert_eq!(follows, witness.accepted_by == Some(side), "{side}: {run}\n{:#?}", bodies[*seed]);
        }
    }
}
