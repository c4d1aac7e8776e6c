"""Measures katdiff beside rust-gkat and rewrites docs/benchmarks.md and its plots."""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import commits
import rearranged
import shapes
from measure import fastest, in_turns, peak_megabytes, run, with_memory
from plot import chart

ROOT = Path(__file__).resolve().parent.parent
# A comparison that is expected to be hopeless gets this many seconds.
LIMIT = 2
SIZE = 100_000

INTRODUCTION = """\
# Benchmarks

`python3 bench/run.py --peer PATH/TO/rust-gkat --data DIR` writes this page and its plots, and `--only` renews
some of its sections. It needs GNU `time`, `prlimit` and gcc.
`DIR` has the pairs in `corpus/pairs`, the decompiled functions in `corpus/decompiled`, and `tools/scale.py`.
The peer is the paper's authors' [rust-gkat](https://github.com/julesjacobs/rust-gkat) at c00d80e, and the pairs are the
even-numbered files of their benchmark.
The sections `commits` and `large` need `--mirrors`, `--linux` and `--sqlite` instead of the peer.

The figures of a section are from one run, on the machine that it names. Times are wall-clock, and the best of a few
repeats. Growth is in CPU time. The factors of growth and of two jobs are medians over runs that take turns. Memory is
the peak resident set. The machines are noisy, so compare ratios and not seconds.
"""


@dataclass(frozen=True)
class Bench:
    katdiff: str
    peer: str
    data: Path
    scratch: Path
    docs: Path
    mirrors: Path
    linux: Path
    sqlite: Path

    def sets(self) -> dict[str, list[str]]:
        folders = sorted((self.data / "corpus/pairs").iterdir(), key=lambda path: (len(path.name), path.name))
        return {folder.name: sorted(map(str, folder.iterdir())) for folder in folders}

    def shape(self, shape: str, size: int, in_c: bool = False, changed: bool = False) -> list[str]:
        folder = self.scratch / str(size)
        folder.mkdir(exist_ok=True)
        if shape in rearranged.SHAPES:
            (folder / "pair.txt").write_text(rearranged.pair_file(shape, size, changed))
            return [self.katdiff, "pairs", str(folder / "pair.txt")]
        return [self.katdiff, *shapes.write(self.data / "tools/scale.py", folder, shape, size, in_c, changed)]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]) + "\n"


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.{int(seconds < 0.01)}f} ms"


def file_by_file(command: list[str], files: list[str], repeats: int) -> tuple[float, float, int]:
    """The total time, the peak memory, and how many files were given up on."""
    runs = [fastest([*command, file], repeats, LIMIT) for file in files]
    if any(each.exit_code in (1, 101) for each in runs):
        sys.exit(f"{command} contradicts a mark")
    done = [file for file, each in zip(files, runs, strict=True) if each.exit_code == 0]
    memory = max((peak_megabytes([*command, file]) for file in done), default=0)
    return sum(each.seconds for each in runs), memory, len(files) - len(done)


def beside_counting_lines(bench: Bench) -> tuple[float, float]:
    """The times of katdiff and of `wc -l` over all files."""
    ours, floor = 0.0, 0.0
    for file in (file for files in bench.sets().values() for file in files):
        turns = [(run([bench.katdiff, "pairs", file]).seconds, run(["wc", "-l", file]).seconds) for _ in range(5)]
        ours, floor = ours + min(turn[0] for turn in turns), floor + min(turn[1] for turn in turns)
    return ours, floor


def pairs_section(bench: Bench) -> str:
    contenders = {
        "rust-gkat `-s sat`": ([bench.peer, "-s", "sat"], 3),
        "katdiff": ([bench.katdiff, "pairs"], 3),
        "katdiff `-s sat`": ([bench.katdiff, "pairs", "-s", "sat"], 1),
        "rust-gkat `-s bdd`": ([bench.peer, "-s", "bdd"], 1),
        "katdiff `-s bdd`": ([bench.katdiff, "pairs", "-s", "bdd"], 1),
    }
    results = {
        name: [file_by_file(command, files, repeats) for command, repeats in contenders.values()]
        for name, files in bench.sets().items()
    }
    results["all"] = [
        (sum(cell[0] for cell in column), max(cell[1] for cell in column), sum(cell[2] for cell in column))
        for column in zip(*results.values(), strict=True)
    ]
    rows = []
    for name, cells in results.items():
        texts = [f"{duration(s)}, {mb:.1f} MB" + (f", {lost} stopped" if lost else "") for s, mb, lost in cells]
        rows.append([name, f"**{cells[0][0] / cells[1][0]:.1f}**", *texts])
    peer = results["all"][0][0]
    ours, floor = beside_counting_lines(bench)
    one, two = ([bench.katdiff, "pairs", "-j", jobs, str(bench.data / "corpus/pairs")] for jobs in "12")
    gain, seconds = in_turns(lambda: run(one).seconds, lambda: run(two).seconds, 31)
    return (
        "## The authors' pairs\n\n"
        "One process for each file. The speed-up is rust-gkat `-s sat` over katdiff's default.\n"
        f"A file is stopped after {LIMIT} s; its time counts and its memory does not.\n\n"
        + table(["set", "speed-up", *contenders], rows)
        + f"\n`wc -l` takes {duration(floor)} over the same files, which is mostly the cost of starting a process. "
        + f"katdiff takes {ours / floor:.2f} times that, when the two take turns on each file.\n\n"
        + "One `katdiff pairs` process for all files:\n\n"
        + table(
            ["jobs", "time", "over rust-gkat `-s sat`", "over one job"],
            [
                ["1", duration(seconds), f"{peer / seconds:.1f}", ""],
                ["2", duration(seconds / gain), f"{peer * gain / seconds:.1f}", f"{gain:.2f}"],
            ],
        )
    )


def decompiled_section(bench: Bench) -> str:
    folder = bench.data / "corpus/decompiled"
    outputs = [path for path in sorted(folder.iterdir()) if path.is_dir() and path.name != "source"]
    commands = [[bench.katdiff, "check", "-j", "1", str(folder / "source"), str(output)] for output in outputs]
    sources = sorted(map(str, (folder / "source").iterdir()))
    gcc = ["gcc", "-fsyntax-only", *sources]
    ours = sum(fastest(command, 3).cpu_seconds for command in commands)
    rows = [
        [
            f"katdiff, {len(outputs) * len(sources)} pairs",
            duration(ours),
            f"{max(map(peak_megabytes, commands)):.0f} MB",
        ],
        [
            f"`gcc -fsyntax-only`, {len(sources)} sources",
            duration(run(gcc).cpu_seconds),
            f"{peak_megabytes(gcc):.0f} MB",
        ],
    ]
    return "## Decompiled functions\n\nSkeletons of Coreutils against what Ghidra and angr print for them.\n\n" + table(
        ["", "CPU time", "memory"], rows
    )


@dataclass(frozen=True)
class Growth:
    """At a size, and the factors over a tenth of that size."""

    seconds: float
    megabytes: float
    time_factor: float
    memory_factor: float

    def cells(self) -> list[str]:
        return [
            f"{duration(self.seconds)} (×{self.time_factor:.1f})",
            f"{self.megabytes:.0f} MB (×{self.memory_factor:.1f})",
        ]


def growth(bench: Bench, shape: str, size: int, in_c: bool, changed: bool, turns: int = 7) -> Growth:
    large, small = (bench.shape(shape, each, in_c, changed) for each in (size, size // 10))
    peaks = []

    def seconds(command: list[str], repeats: int) -> float:
        runs = [with_memory(command) for _ in range(repeats)]
        if any(each.exit_code != int(in_c and changed) for each, _ in runs):
            sys.exit(f"{command} gives the wrong verdict")
        peaks.append(runs[0][1])
        return mean(each.cpu_seconds for each, _ in runs)

    factor, time = in_turns(lambda: seconds(large, 1), lambda: seconds(small, 2), turns)
    return Growth(time, max(peaks), factor, max(peaks) / min(peaks))


def growth_section(bench: Bench, in_c: bool) -> str:
    language, stem = ("C", "growth-c") if in_c else ("`.kat`", "growth-kat")
    rows, times, memories = [], {}, {}
    for shape in shapes.SHAPES + ["switch"] * in_c:
        # No real code has a switch of 100,000 cases.
        size = SIZE // 10 if shape == "switch" else SIZE
        same, changed = (growth(bench, shape, size, in_c, each) for each in (False, True))
        tiny = bench.shape(shape, size // 100, in_c)
        sizes = [size // 100, size // 10, size]
        seconds = [fastest(tiny, 5).seconds, same.seconds / same.time_factor, same.seconds]
        megabytes = [peak_megabytes(tiny), same.megabytes / same.memory_factor, same.megabytes]
        times[shape], memories[shape] = (list(zip(sizes, values, strict=True)) for values in (seconds, megabytes))
        rows.append([shape, f"{size:,}", *same.cells(), *changed.cells()])
    (bench.docs / "images").mkdir(parents=True, exist_ok=True)
    for name, unit, curves in (("time", "s", times), ("memory", "MB", memories)):
        (bench.docs / f"images/{stem}-{name}.svg").write_text(chart(f"{name}, {language.strip('`')}", unit, curves))
    return (
        f"## Growth in {language}\n\nIn brackets is the factor over a tenth of the size. "
        "A changed pair has one action replaced near the end.\n\n"
        + table(["shape", "size", "time", "memory", "time, changed", "memory, changed"], rows)
        + "\nIn C the parity shape is nearly 1 kB of text for each branch, against 40 to 100 bytes for the others.\n"
        * in_c
        + f"\n![Time against size](images/{stem}-time.svg) ![Memory against size](images/{stem}-memory.svg)\n"
    )


def rearranged_section(bench: Bench) -> str:
    rows = []
    for shape in rearranged.SHAPES:
        if run(bench.shape(shape, SIZE), 10 * LIMIT).exit_code != 0:
            rows.append([shape, f"**not linear**: undecided within {10 * LIMIT} s", "", "", ""])
            continue
        same, changed = (growth(bench, shape, SIZE, False, each, turns=1) for each in (False, True))
        rows.append([shape, *same.cells(), *changed.cells()])
    return (
        "## Growth where the sides branch differently\n\n"
        f"`bench/rearranged.py` writes these `.kat` pairs, here of size {SIZE:,} and each run once. In brackets is the "
        "factor over a tenth of the size.\nThe text of a `tree` grows as n log n, and so does the work on a row that "
        "runs against the other side's order, as in `reordered`.\n"
        "`erosa-cleanup` passes a flag for each resource that is not held, from each exit, which is quadratic.\n"
        "`priority-flags` sets one flag for each test before it reads any, and needs a state for each combination.\n"
        "`priority-sets` evaluates a guard that lists half of all values once for each value, which is quadratic.\n\n"
        + table(["shape", "time", "memory", "time, changed", "memory, changed"], rows)
    )


def certificates_section(bench: Bench) -> str:
    proof, pairs = bench.scratch / "proof.cert", str(bench.data / "corpus/pairs")
    rows = []
    for shape in [*shapes.SHAPES, *rearranged.SHAPES]:
        if shape in rearranged.NOT_LINEAR:
            continue
        deciding = bench.shape(shape, SIZE // 10)
        proof.unlink(missing_ok=True)
        written = run(["prlimit", f"--cpu={5 * LIMIT}", *deciding, "--certificate", str(proof)])
        if written.exit_code != 0:
            rows.append([shape, duration(run(deciding).cpu_seconds), f"**not within {5 * LIMIT} s**", "", ""])
            continue
        verified = run([bench.katdiff, "verify", str(proof), deciding[-1]])
        if verified.exit_code != 0:
            sys.exit(f"the certificate of {shape} is refused")
        times = (duration(each.cpu_seconds) for each in (run(deciding), written, verified))
        rows.append([shape, *times, f"{proof.stat().st_size / 1e6:.1f} MB"])
    peer = ours = 0.0
    for file in (file for files in bench.sets().values() for file in files):
        proof.unlink(missing_ok=True)
        peer += run([bench.peer, "-s", "sat", file]).cpu_seconds
        ours += run([bench.katdiff, "pairs", file, "--certificate", str(proof)]).cpu_seconds
        ours += run([bench.katdiff, "verify", str(proof), file]).cpu_seconds if proof.exists() else 0
    in_memory = fastest([bench.katdiff, "pairs", "-j", "1", "--certify", pairs], 3).cpu_seconds
    return (
        "## Certificates\n\nAll times here are CPU time. On the authors' pairs, with processes for each file, "
        f"deciding, writing and verifying take {duration(ours)},\nand rust-gkat `-s sat` takes {peer / ours:.1f} times "
        f"that to decide alone. One process with `--certify` takes {duration(in_memory)}.\n\n"
        + table([f"shape, at {SIZE // 10:,}", "deciding", "deciding and writing", "verifying", "size"], rows)
    )


def techniques_section(bench: Bench) -> str:
    pairs = bench.data / "corpus/pairs"
    inputs = {
        "equivalent pairs": [str(path) for path in pairs.glob("e*eq")],
        "different pairs": [str(path) for path in pairs.glob("e*ne")],
        "pairs with 10 tests": [str(path) for path in pairs.glob("*p10[en]*")],
    }
    for name, text in shapes.special_pairs().items():
        (bench.scratch / name).write_text(text)
        inputs[name] = [str(bench.scratch / name)]
    for shape in ("optional", "flags", "parity", "reordered", "priority"):
        inputs[f"{shape} 10,000"] = [str(Path(bench.shape(shape, 10_000)[-1]).rename(bench.scratch / shape))]
    techniques = ["simulation", "truth-tables", "lockstep", "speculation", "liveness", "dispatch", "symbolic-flags"]
    variants = ["", *(f"--without {technique}" for technique in [*techniques, "distances", "diagrams", "on-the-fly"])]
    variants += [
        "-s sat",
        "-s bdd",
        "-s atoms",
        "--construction derivative",
        "-s sat --construction derivative --without lockstep",
    ]
    rows = []
    for variant in variants:
        runs = [
            fastest([bench.katdiff, "pairs", "-j", "1", *variant.split(), *paths], 3, LIMIT)
            for paths in inputs.values()
        ]
        cells = [{0: duration(each.seconds), 3: "unknown"}.get(each.exit_code, "stopped") for each in runs]
        rows.append([f"`{variant}`" if variant else "default", *cells])
    return (
        f"## What each technique contributes\n\nOne process and one job, stopped after {LIMIT} s. The paper's own "
        "comparisons are here:\n`--without on-the-fly` normalises first, `-s atoms` is the non-symbolic algorithm, and "
        "`-s sat` and `-s bdd` are its two solvers.\nThe last row is the paper's algorithm as published. "
        "[The architecture](architecture.md) explains the techniques.\n\n" + table(["", *inputs], rows)
    )


def commits_section(bench: Bench) -> str:
    arguments = argparse.Namespace(katdiff=Path(bench.katdiff), mirrors=bench.mirrors, flags="-j1", limit=60)
    rows, everything = [], []
    for name in ("recent.tsv", "commits.tsv"):
        results = [commits.run(commit, arguments) for commit in commits.labelled(bench.data / "corpus" / name)]
        times = sorted(result.cpu_seconds for result in results)
        chosen = (times[len(times) // 2], times[len(times) * 9 // 10], times[-1])
        errors = sum(result.outcome in ("error", "crash") for result in results)
        rows.append(
            [f"`{name}`", str(len(times)), *map(duration, chosen), str(sum(t > 10 for t in times)), str(errors)]
        )
        everything += results
    return (
        "## Commits\n\n`katdiff git -j1` on each commit against its parent, with no build and no flags. "
        "Times are CPU time, with that of\ngit and of the compiler that is asked for its macros.\n\n"
        + table(["list", "commits", "median", "nine in ten", "most", "over 10 s", "errors"], rows)
        + f"\n{commits.beside_compiler(everything, bench.mirrors, 'gcc')}.\n"
    )


def edited_copy(source: Path, copy: Path, old: str, new: str) -> None:
    text = source.read_text()
    if old not in text:
        sys.exit(f"{source} lacks {old}")
    copy.write_text(text.replace(old, new))


def large_section(bench: Bench) -> str:
    def row(name: str, command: list[str]) -> list[str]:
        ran, megabytes = with_memory(command)
        return [name, duration(ran.cpu_seconds), f"{megabytes:.0f} MB", str(ran.exit_code)]

    source, edited = bench.linux / "kernel/sys.c", bench.scratch / "sqlite3.c"
    original = source.read_bytes()
    try:
        edited_copy(source, source, "no_nice", "renamed")
        rows = [row("Linux 6.1, one local renamed", ["env", "-C", str(bench.linux), bench.katdiff, "git", "-j1"])]
    finally:
        source.write_bytes(original)
    edited_copy(
        bench.sqlite, edited, "  if( z==0 ) return 0;\n  return 0x3fffffff", "  if( !z ) return 0;\n  return 0x3fffffff"
    )
    rows.append(row("SQLite, one test respelled", [bench.katdiff, "check", "-j1", str(bench.sqlite), str(edited)]))
    rows.append(
        row("SQLite, `gcc -fsyntax-only` on both", ["gcc", "-fsyntax-only", "-w", str(bench.sqlite), str(edited)])
    )
    return (
        "## Large inputs\n\n`katdiff git` in a checkout of the kernel, and `katdiff check` on two copies of the "
        "amalgamation, with no flags.\n\n" + table(["", "CPU time", "memory", "exit code"], rows)
    )


def machine() -> str:
    cpus = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpus.read_text()) if cpus.exists() else None
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()} under {platform.system()}"


# By the name that `--only` takes: the section's heading, and what writes it.
SECTIONS: dict[str, tuple[str, Callable[[Bench], str]]] = {
    "commits": ("Commits", commits_section),
    "large": ("Large inputs", large_section),
    "pairs": ("The authors' pairs", pairs_section),
    "decompiled": ("Decompiled functions", decompiled_section),
    "kat": ("Growth in `.kat`", lambda bench: growth_section(bench, False)),
    "rearranged": ("Growth where the sides branch differently", rearranged_section),
    "c": ("Growth in C", lambda bench: growth_section(bench, True)),
    "certificates": ("Certificates", certificates_section),
    "techniques": ("What each technique contributes", techniques_section),
}


def renew(page: Path, heading: str, text: str) -> None:
    old = re.split(r"\n(?=## )", page.read_text())[1:] if page.exists() else []
    sections = {section.splitlines()[0].removeprefix("## "): section for section in old}
    sections[heading] = f"{text}\nMeasured on {machine()}.\n"
    page.write_text("\n".join([INTRODUCTION, *(sections[name] for name, _ in SECTIONS.values() if name in sections)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", default="rust-gkat", help="the rust-gkat binary")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="the folder with corpus/ and tools/")
    parser.add_argument("--mirrors", type=Path, default=Path("mirrors"), help="clones, each at OWNER+NAME/repo")
    parser.add_argument("--linux", type=Path, default=Path("linux"), help="a git checkout of Linux 6.1")
    parser.add_argument("--sqlite", type=Path, default=Path("sqlite3.c"), help="SQLite's amalgamation")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="where to write the page")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS), help="the sections to renew")
    parser.add_argument("--katdiff", help="the binary to measure, instead of a fresh release build")
    arguments = parser.parse_args()
    if not arguments.katdiff:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    katdiff = arguments.katdiff or str(ROOT / "target/release/katdiff")
    with tempfile.TemporaryDirectory() as scratch:
        inputs = (arguments.mirrors, arguments.linux, arguments.sqlite)
        bench = Bench(
            str(Path(katdiff).resolve()), arguments.peer, arguments.data, Path(scratch), arguments.docs, *inputs
        )
        for heading, section in map(SECTIONS.__getitem__, arguments.only):
            renew(bench.docs / "benchmarks.md", heading, section(bench))


if __name__ == "__main__":
    main()
