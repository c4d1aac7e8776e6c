use crate::{Desk, faulty_decompiler, wait_until};
use std::process::Stdio;

const FUZZ: &str = "katdiff fuzz --cc cc --decompiler-command ./decompile.sh --seed 3 --size 8";

fn desk() -> Desk {
    Desk::with(&[("decompile.sh", &faulty_decompiler("s/ && / || /"))])
}

#[test]
fn a_finding_is_ready_to_report() {
    let desk = desk();
    let ran = desk.expect(1, &format!("{FUZZ} --count 3 -o out --json"));
    let report = ran.json().into_iter().find(|report| report["verdict"] == "different").unwrap();
    assert_eq!(report["finding"]["confirmed"], true);
    assert!(report["finding"]["lines"].as_u64().unwrap() < 14, "{report}");
    let folder = format!("out/findings/{}", report["name"].as_str().unwrap());
    desk.expect(0, &format!("cd {folder} && ls original.c source.c decompiled.c driver.c binary versions.txt"));
    assert!(desk.read(&format!("{folder}/report.md")).contains("## Evidence"));
    assert!(desk.read("out/summary.md").contains("/report.md)"));
    desk.expect(1, &format!("{folder}/reproduce.sh"));
    // The report's own commands make the same program, and show the difference again.
    let report = desk.read(&format!("{folder}/report.md"));
    let scripts: Vec<&str> = report.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    desk.expect(0, &format!("cd {folder} && mv binary kept && {} diff <(objdump -d binary | tail -n +3) <(objdump -d kept | tail -n +3)", scripts[1]));
    desk.run(&format!("cd {folder}; {}", scripts[0])).says("(leaves the trace)");
    desk.expect(2, &format!("{FUZZ} --count 3 -o out --guard-size 2")).says("another campaign");
}

#[test]
fn a_killed_campaign_resumes_and_shards_merge() {
    let (desk, fuzz) = (desk(), format!("{FUZZ} --count 16 --shrink-limit 0 --json"));
    let whole = desk.expect(1, &format!("{fuzz} -o whole")).output;

    let mut running = desk.command(&format!("exec {fuzz} -o killed")).stdout(Stdio::null()).spawn().unwrap();
    wait_until(|| {
        std::fs::read_to_string(desk.path("killed/results.jsonl")).is_ok_and(|text| text.lines().count() > 3)
    });
    running.kill().and_then(|()| running.wait()).unwrap();
    let before = desk.read("killed/results.jsonl");
    desk.write("killed/results.jsonl", format!("{before}{{\"index\":15,\"cc"));
    assert_eq!(desk.expect(1, &format!("{fuzz} -o killed")).output, whole);
    let after = desk.read("killed/results.jsonl");
    assert!(after.starts_with(&before) && after.lines().count() == 17);

    desk.run(&format!("for i in 1 2 3; do {fuzz} --shard $i/3 -o part$i; done"));
    desk.expect(1, "katdiff merge part1 part3 -o merged").says("a shard is missing");
    desk.expect(1, "katdiff merge part1 part2 part3 -o merged");
    assert_eq!(desk.read("merged/summary.md"), desk.read("whole/summary.md"));
    desk.expect(0, "diff -r -x binary merged/findings whole/findings");
}

#[test]
fn a_merge_without_one_shard_fails_although_nothing_differs() {
    let desk = Desk::with(&[("decompile.sh", &faulty_decompiler(""))]);
    desk.expect(0, &format!("for i in 1 2; do {FUZZ} --count 2 --shard $i/2 -o part$i; done"));
    desk.expect(2, "katdiff merge part1 -o merged").says("shard 2/2 is missing");
    desk.expect(0, "katdiff merge merged part2 -o merged");
}

#[test]
fn one_fault_is_one_line_and_names_its_remedy() {
    let faults = [
        ("0,/continue;/s/continue;/break;/", "a 'break' of a loop goes to the wrong place", "is a jump to"),
        ("0,/!pbool/s/!pbool/pbool/", "a condition is inverted", "is negated"),
    ];
    for (script, group, remedy) in faults {
        let desk = Desk::with(&[("decompile.sh", &faulty_decompiler(script))]);
        desk.expect(1, &format!("{FUZZ} --count 12 -o out"));
        let summary = desk.read("out/summary.md");
        let groups: Vec<&str> = summary.lines().filter(|line| line.contains("report.md")).collect();
        assert!(groups.len() == 1 && groups[0].contains(group), "{summary}");
        desk.expect(1, &format!("grep -L '{remedy}' out/findings/*/report.md | grep ."));
    }
}

#[test]
fn a_missing_cast_has_one_name_on_either_side_of_a_comparison() {
    let text = "void pact(int); int pval(int);
        void left(void) { if ((unsigned)(pval(1) - 6) < 2) pact(2); }
        void right(void) { if (2 > (unsigned)(pval(1) - 6)) pact(2); }";
    let desk = Desk::with(&[("a.c", text), ("decompile.sh", &faulty_decompiler("s/(unsigned[ a-z]*)//"))]);
    desk.expect(1, "katdiff roundtrip a.c --cc cc --decompiler-command ./decompile.sh --confirm --keep out");
    for side in ["left", "right"] {
        let report = desk.read(&format!("out/{side}/report.md"));
        assert!(report.contains("the result of arithmetic lacks a cast"), "{report}");
    }
}

#[test]
fn results_of_format_1_are_read() {
    let desk = desk();
    desk.write("old/results.jsonl", include_str!("results-format-1.jsonl"));
    desk.expect(1, "katdiff merge old -o old").says("Campaign of 3 programs").says("| different |");
    desk.expect(1, &format!("{FUZZ} --count 4 --shrink-limit 0 -o old")).says("Campaign of 4 programs");
    assert!(desk.read("old/results.jsonl").starts_with(include_str!("results-format-1.jsonl")));
    desk.write("new/results.jsonl", "{\"format\":2}\n");
    desk.expect(2, "katdiff merge new -o new").says("newer katdiff");
}
