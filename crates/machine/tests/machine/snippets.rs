//! Makes a function of each snippet of assembly, which loads registers from a record, runs it and stores them again.
//! What a processor makes of a record must be what the lifted function does.

use crate::interpret::{End, run};
use fastrand::Rng;
use katdiff_ir::{Int, Origin, Scalar, Semantics, Symbol};
use katdiff_machine::{Binary, Entry, Hints};
use std::process::Command;

/// As in `harness.c`.
const RECORD: usize = 256;
const ROUNDS: usize = 200;

/// Each text that comes of choosing one of `a|b` in each `{a|b}`.
pub fn expanded(pattern: &str) -> Vec<String> {
    let Some((before, (choices, after))) =
        pattern.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    else {
        return vec![pattern.into()];
    };
    choices.split('|').flat_map(|choice| expanded(&format!("{before}{choice}{after}"))).collect()
}

fn word(rng: &mut Rng) -> u64 {
    const FLOATS: [f64; 9] = [0.0, -0.0, 1.0, -2.5, 0.1, 3e9, -1e30, f64::INFINITY, f64::NAN];
    let edge = (1u64 << [0, 7, 8, 15, 16, 31, 32, 63][rng.usize(..8)]).wrapping_add(rng.u64(..3)).wrapping_sub(1);
    match rng.u32(..9) {
        0 => rng.u64(..70),
        1 => edge,
        2 => edge.wrapping_neg(),
        3 => FLOATS[rng.usize(..9)].to_bits(),
        4 => u64::from((FLOATS[rng.usize(..9)] as f32).to_bits()) | rng.u64(..) << 32,
        5 => (rng.f64() * 1e6 - 5e5).to_bits(),
        6 => rng.u64(..) >> rng.u32(..64),
        _ => rng.u64(..),
    }
}

fn record(rng: &mut Rng) -> Vec<u8> {
    let mut words: Vec<u64> = Vec::new();
    for _ in 0..RECORD / 8 - 1 {
        let earlier = words.get(words.len().wrapping_sub(rng.usize(1..3))).copied().filter(|_| rng.u32(..6) == 0);
        words.push(earlier.unwrap_or_else(|| word(rng)));
    }
    words.into_iter().chain([0]).flat_map(u64::to_le_bytes).collect()
}

/// The bits of a NaN do not count.
fn agree(left: &[u8], right: &[u8], has_floats: bool) -> bool {
    let is_nan = |bytes: &[u8]| match *bytes {
        [a, b, c, d] => f32::from_le_bytes([a, b, c, d]).is_nan(),
        _ => f64::from_le_bytes(bytes.try_into().unwrap()).is_nan(),
    };
    let are_nans =
        |a: &[u8], b: &[u8]| is_nan(a) && is_nan(b) || is_nan(&a[..4]) && is_nan(&b[..4]) && a[4..] == b[4..];
    left.chunks(8).zip(right.chunks(8)).all(|(a, b)| a == b || has_floats && are_nans(a, b))
}

pub fn output_of(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub struct Snippet {
    pub text: String,
    /// The whole function.
    pub body: String,
    /// Whether it computes floats.
    pub has_floats: bool,
}

/// `compiler` builds for the processor, and `emulator` runs its programs if this one does not.
pub fn hold_against_processor(snippets: &[Snippet], syntax: &str, compiler: &[&str], emulator: Option<&str>) {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let functions = (0..)
        .zip(snippets)
        .map(|(index, each)| format!(".globl s{index}\n.type s{index}, @function\ns{index}:\n{}\n", each.body));
    let table: String = (0..snippets.len()).map(|index| format!(".quad s{index}\n")).collect();
    let assembly = format!(
        "{syntax}\n.text\n{}.data\n.globl snippets\nsnippets:\n{table}.quad 0\n",
        functions.collect::<String>()
    );
    std::fs::write(path("snippets.s"), assembly).unwrap();
    std::fs::write(path("harness.c"), include_str!("harness.c")).unwrap();
    let flags =
        ["-O1", "-w", "-static", "-nostdlib", "-fno-stack-protector", "harness.c", "snippets.s", "-o", "program"];
    output_of(Command::new(compiler[0]).args(&compiler[1..]).args(flags).current_dir(folder.path()));
    let mut rng = Rng::with_seed(14);
    let inputs: Vec<u8> = (0..snippets.len() * ROUNDS).flat_map(|_| record(&mut rng)).collect();
    std::fs::write(path("inputs"), &inputs).unwrap();
    let mut command = emulator.map_or_else(|| Command::new(path("program")), Command::new);
    let outputs =
        output_of(command.args(emulator.map(|_| path("program"))).stdin(std::fs::File::open(path("inputs")).unwrap()));
    assert_eq!(outputs.len(), inputs.len());

    let binary = Binary::read("program", &std::fs::read(path("program")).unwrap(), None).unwrap();
    let hints = Hints { parameters: vec![("record".into(), Scalar::Int(Int::U64))], ..Hints::default() };
    let (mut wrong, mut runs) = (Vec::new(), inputs.chunks(RECORD).zip(outputs.chunks(RECORD)));
    for (index, snippet) in snippets.iter().enumerate() {
        let lifted = Entry(&binary, binary.addresses(&format!("s{index}"))[0])
            .lower(Semantics::Machine, Origin::MachineCode, &hints)
            .unwrap();
        // The code is run as the parser reads it from its text, so that the text form is held to the processor too.
        let text = lifted.code.listing("f").to_string();
        let code =
            katdiff_ir::text::parse(&text).unwrap_or_else(|error| panic!("{}: {error}", snippet.text)).remove(0).1;
        assert_eq!(code.listing("f").to_string(), text);
        let (mut fault, mut decided) = (None, 0);
        for (input, output) in runs.by_ref().take(ROUNDS) {
            let mut memory = input.to_vec();
            let end = run(&code, &mut memory);
            decided += usize::from(end != End::Open);
            let expected = if output[RECORD - 1] == b'F' { End::Faults } else { End::Returns };
            if end != End::Open
                && (end != expected || end == End::Returns && !agree(&memory, output, snippet.has_floats))
            {
                let words = |bytes: &[u8]| {
                    Vec::from_iter(bytes.chunks(8).map(|word| u64::from_le_bytes(word.try_into().unwrap())))
                };
                let differing =
                    (0..).zip(words(&memory).into_iter().zip(words(output))).filter(|(_, (own, real))| own != real);
                fault.get_or_insert_with(|| {
                    format!("{end:?}, with {:x?} from {:x?}", Vec::from_iter(differing.take(3)), &words(input)[..6])
                });
            }
        }
        let fault = fault.or((decided < ROUNDS / 5).then(|| format!("only {decided} runs have a value")));
        wrong.extend(fault.map(|fault| format!("{}: {fault}", snippet.text)));
    }
    println!("{} snippets, each on {ROUNDS} records", snippets.len());
    assert!(wrong.is_empty(), "{} are wrong:\n{}", wrong.len(), wrong[..wrong.len().min(60)].join("\n"));
}
