//! Holds the preprocessor and the layouts against `cc`.
//!
//! `KATDIFF_COMPILE_COMMANDS=path/compile_commands.json` names a configured build to check in place of the sample one.

use crate::machine::Machine;
use katdiff_c_syntax::tree::Stmt;
use katdiff_c_syntax::types::Position;
use katdiff_c_syntax::{Alone, Role, Unit};
use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

struct Build {
    path: PathBuf,
    text: String,
    flags: Vec<String>,
    machine: Machine,
}

impl Build {
    fn new(path: &Path, flags: Vec<String>) -> Build {
        let (mut machine, text) = (Machine::new(&flags), String::from_utf8_lossy(&std::fs::read(path).unwrap()).into());
        machine.is_complete = true;
        Build { path: path.into(), text, flags, machine }
    }

    fn cc(&self, arguments: &[&str], input: &str) -> String {
        let mut command = Command::new("cc");
        command.args(&self.flags).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{}: {}", self.path.display(), String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).into()
    }

    /// Returns how many there are.
    fn check_tokens(&self) -> usize {
        let path = self.path.to_str().unwrap();
        let found = Unit::tokens(path, &self.text, &self.machine).unwrap();
        let wanted = Unit::tokens(path, &self.cc(&["-E", "-P", "-w", path], ""), &Alone).unwrap();
        let at = found.iter().zip(&wanted).take_while(|(found, wanted)| found == wanted).count();
        let around = |tokens: &[String]| tokens[at.saturating_sub(20)..tokens.len().min(at + 20)].join(" ");
        assert!(found == wanted, "{path}:\n{}\n{}", around(&found), around(&wanted));
        found.len()
    }

    /// Reads a probe for each name at file scope, and has the compiler assert what they say. Returns how many.
    fn check_layouts(&self) -> usize {
        let read = |text: &str| Unit::read(self.path.to_str().unwrap(), text, &self.machine).unwrap();
        let unit = read(&self.text);
        let faults = unit.functions.iter().filter_map(|function| function.fault.as_ref()).chain(&unit.faults);
        assert_eq!(faults.collect::<Vec<_>>().len(), 0, "{}", self.path.display());
        let declared = unit.items.iter().filter(|item| item.role == Role::Declaration).flat_map(|item| &item.declares);
        let names = Vec::from_iter(BTreeSet::from_iter(declared.map(|&name| unit.words.text(name))));
        let probes = names.iter().enumerate().map(|(index, name)| {
            format!("#undef {name}\n__typeof__({name}) *probe_{index}_name; struct {name} *probe_{index}_tag; long probe_{index}_value = {name};\n")
        });
        let probed = read(&format!("{}\n{}", self.text, probes.collect::<String>()));
        let (types, mut undefined, mut facts) = (&probed.types, BTreeSet::new(), Vec::new());
        for probe in &probed.objects {
            let ["probe", index, kind] = probe.name.split('_').collect::<Vec<_>>()[..] else { continue };
            let name = names[index.parse::<usize>().unwrap()];
            undefined.insert(name);
            if let Stmt::Declare(_, Some(value)) = probe[probe.body] {
                facts.extend(
                    probe.constant(value, types).map(|(value, _)| format!("(unsigned long){name} == {value}UL")),
                );
            }
            let Some(ty) = types.target(probe.variables[0].ty).filter(|&ty| !types.is_function(ty)) else { continue };
            let Some((size, alignment)) = types.layout(ty) else { continue };
            let spelled = if kind == "tag" { types.spelling(ty) } else { format!("__typeof__({name})") };
            facts.push(format!("sizeof({spelled}) == {size} && __alignof__({spelled}) == {alignment}"));
            facts.extend(ty.int().map(|int| format!("(({spelled})-1 < 0) == {}", u8::from(int.signed))));
            for field in types.record(ty).iter().flat_map(|&record| &types[record].fields).map(|&field| &types[field]) {
                if let (Position::Bytes(offset), false) = (field.position, field.name.is_empty()) {
                    undefined.insert(&field.name);
                    facts.push(format!("__builtin_offsetof({spelled}, {}) == {offset}", field.name));
                }
            }
        }
        let undefined = undefined.iter().map(|name| format!("#undef {name}\n"));
        let asserted = facts.iter().map(|fact| format!("_Static_assert({fact}, {fact:?});\n"));
        let text = format!("#include {:?}\n{}", self.path, undefined.chain(asserted).collect::<String>());
        self.cc(&["-fsyntax-only", "-w", "-fmax-errors=5", "-xc", "-"], &text);
        facts.len()
    }
}

fn sample(name: &str) -> Build {
    Build::new(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name), vec!["-O2".into()])
}

#[test]
fn macros_expand_as_in_the_compiler() {
    assert!(sample("macros.c").check_tokens() > 200);
}

#[test]
fn the_system_headers_give_the_compilers_tokens_and_layouts() {
    let build = sample("headers.c");
    assert!(build.check_tokens() > 20_000 && build.check_layouts() > 2000);
}

#[test]
fn records_are_laid_out_as_by_the_compiler() {
    assert!(sample("layouts.c").check_layouts() > 80);
}

#[test]
fn random_records_are_laid_out_as_by_the_compiler() {
    let (mut random, mut text) = (fastrand::Rng::with_seed(1), String::new());
    let integers = [("char", 8), ("short", 16), ("unsigned", 32), ("long", 64), ("_Bool", 1)];
    let attributes =
        ["", "", "", "", " __attribute__((packed))", " __attribute__((aligned(8)))", " __attribute__((aligned(2)))"];
    for record in 0..1000 {
        let pack = random.choice(["", "", "", "1", "2", "4"]).unwrap();
        text += &format!("#pragma pack({pack})\ntypedef {} {{", random.choice(["struct", "struct", "union"]).unwrap());
        for member in 0..random.usize(1..7) {
            let ((int, bits), attribute) = (random.choice(integers).unwrap(), random.choice(attributes).unwrap());
            text += &match random.usize(..8) {
                0 if record > 0 => format!("r{} m{member}", random.usize(..record)),
                1 => format!("{int} : {}", random.usize(..=bits)),
                2..5 => format!("{int} m{member} : {}{attribute}", random.usize(1..=bits)),
                5 => format!("{} m{member}{attribute}", random.choice(["long double", "float", "void *"]).unwrap()),
                _ => format!("{int} m{member}[{}]{attribute}", random.usize(1..4)),
            };
            text += "; ";
        }
        text += &format!("}}{} r{record};\n", random.choice(attributes).unwrap());
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("random.c"), text).unwrap();
    assert!(Build::new(&folder.path().join("random.c"), Vec::new()).check_layouts() > 2000);
}

/// The flags of a compile command that steer its preprocessor, with whole paths.
fn flags_of(arguments: &[&str], folder: &Path) -> Vec<String> {
    let (mut flags, mut rest) = (Vec::new(), arguments.iter());
    while let Some(&flag) = rest.next() {
        if let Some(name) = ["-I", "-include"].into_iter().find(|name| flag.starts_with(name)) {
            let value = if flag == name { rest.next().unwrap() } else { &flag[name.len()..] };
            flags.extend([name.into(), PathBuf::from_iter(folder.join(value).components()).to_string_lossy().into()]);
        } else if ["-D", "-U", "-O", "-std", "-m", "-pthread"].iter().any(|start| flag.starts_with(start)) {
            flags.push(flag.into());
        }
    }
    flags
}

#[test]

fn a_configured_build_gives_the_compilers_tokens_and_layouts() {
    let entries: Vec<serde_json::Value> = match std::env::var_os("KATDIFF_COMPILE_COMMANDS") {
        Some(path) => serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap(),
        None => vec![serde_json::json!({
            "directory": concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples"),
            "file": "headers.c",
            "command": "cc -DNDEBUG -D_FILE_OFFSET_BITS=64 -I . -c headers.c",
        })],
    };
    let (mut tokens, mut facts, mut failures) = (0, 0, 0);
    for entry in &entries {
        let arguments: Vec<&str> = match entry["arguments"].as_array() {
            Some(listed) => listed.iter().filter_map(|each| each.as_str()).collect(),
            None => entry["command"].as_str().unwrap().split_whitespace().collect(),
        };
        let folder = Path::new(entry["directory"].as_str().unwrap());
        let build = Build::new(&folder.join(entry["file"].as_str().unwrap()), flags_of(&arguments, folder));
        for (total, check) in
            [(&mut tokens, Build::check_tokens as fn(&Build) -> usize), (&mut facts, Build::check_layouts)]
        {
            match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&build))) {
                Ok(count) => *total += count,
                Err(_) => failures += 1,
            }
        }
    }
    println!("{} files, {tokens} tokens, {facts} facts of layout", entries.len());
    assert!(failures == 0 && tokens > 0 && facts > 0, "{failures} checks failed");
}
