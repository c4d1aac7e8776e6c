#!/usr/bin/env python3
"""Run `katdiff git` on commits, each against its first parent, and count what comes out.

    bench/commits.py KATDIFF MIRRORS --labelled commits.tsv
    bench/commits.py KATDIFF MIRRORS --labelled commits.tsv --flags=-j1 --compiler gcc
    bench/commits.py KATDIFF MIRRORS --last 300 lua/lua git/git

MIRRORS holds a clone of OWNER/NAME at OWNER+NAME/repo. Nothing is fetched. The table has the columns
repo, commit and label, which is `same` or `changed`. The exit code is 1 if a `changed` commit passes
or katdiff crashes.
"""

import argparse
import csv
import json
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

OUTCOMES = {0: "equivalent", 1: "different", 2: "error", 3: "unknown"}


@dataclass
class Commit:
    repo: str
    hash: str
    label: str = "unlabelled"
    kinds: str = ""


@dataclass
class Result:
    commit: Commit
    outcome: str
    seconds: float
    cpu_seconds: float
    lines: list[dict[str, Any]]
    errors: str

    def is_expected(self) -> bool:
        wanted = {"same": ["equivalent"], "changed": ["different"]}.get(self.commit.label)
        has_error = any(line["verdict"] == "error" for line in self.lines)
        return self.outcome in (wanted or ["equivalent", "different", "unknown"]) and not has_error


def folder(mirrors: Path, repo: str) -> Path:
    return mirrors / repo.replace("/", "+") / "repo"


def labelled(table: Path) -> list[Commit]:
    with table.open() as rows:
        return [
            Commit(row["repo"], row["commit"], row["label"], row.get("kinds", ""))
            for row in csv.DictReader(rows, delimiter="\t")
        ]


def latest(mirrors: Path, repo: str, count: int) -> list[Commit]:
    command = ["git", "rev-list", "--min-parents=1", "--max-parents=1", f"-{count}", "HEAD"]
    hashes = subprocess.run(command, cwd=folder(mirrors, repo), capture_output=True, text=True, check=True).stdout
    return [Commit(repo, each) for each in hashes.split()]


def cpu_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(commit: Commit, arguments: argparse.Namespace) -> Result:
    command = [arguments.katdiff.resolve(), "git", f"{commit.hash}~", commit.hash, "--json"]
    started, used = time.perf_counter(), cpu_time()
    try:
        ran = subprocess.run(
            command + shlex.split(arguments.flags),
            cwd=folder(arguments.mirrors, commit.repo),
            capture_output=True,
            text=True,
            timeout=arguments.limit,
        )
    except subprocess.TimeoutExpired:
        return Result(commit, "timeout", arguments.limit, cpu_time() - used, [], "")
    seconds, lines = time.perf_counter() - started, [json.loads(line) for line in ran.stdout.splitlines()]
    outcome = "crash" if "panicked" in ran.stderr else OUTCOMES.get(ran.returncode, "crash")
    return Result(commit, outcome, seconds, cpu_time() - used, lines, ran.stderr)


def compiler_seconds(commit: Commit, mirrors: Path, compiler: str) -> float | None:
    """The CPU time of `-fsyntax-only` on both sides of the changed .c files, if they compile with no configuration."""
    git = ["git", "-C", str(folder(mirrors, commit.repo))]
    listing = [*git, "diff-tree", "-r", "--name-only", "--diff-filter=M", f"{commit.hash}~", commit.hash, "--", "*.c"]
    files, seconds = subprocess.run(listing, capture_output=True, text=True, check=True).stdout.splitlines(), 0.0
    for revision in (f"{commit.hash}~", commit.hash) if files else ():
        with tempfile.TemporaryDirectory() as tree:
            archive = subprocess.run([*git, "archive", revision, "--", "*.h", *files], capture_output=True).stdout
            subprocess.run(["tar", "x", "-C", tree], input=archive, capture_output=True)
            flags = [f"-I{name}" for name in (".", "include", "src", "lib", "src/include")]
            used = cpu_time()
            if subprocess.run(
                [compiler, "-fsyntax-only", "-w", *flags, *files], cwd=tree, capture_output=True
            ).returncode:
                return None
            seconds += cpu_time() - used
    return seconds or None


def beside_compiler(results: list[Result], mirrors: Path, compiler: str) -> str:
    pairs = [(each.cpu_seconds, compiler_seconds(each.commit, mirrors, compiler)) for each in results]
    times = [(ours, theirs) for ours, theirs in pairs if theirs]
    if not times:
        return f"no commit compiles with {compiler}"
    ratios = sorted(ours / theirs for ours, theirs in times)
    ours, theirs = (statistics.median(column) for column in zip(*times, strict=True))
    return (
        f"{len(times)} commits compile. CPU seconds: median {ours:.3f}, against {theirs:.3f} for `{compiler} "
        f"-fsyntax-only`. Ratios: median {statistics.median(ratios):.2f}, "
        f"nine in ten {ratios[len(ratios) * 9 // 10]:.1f}"
    )


def describe(result: Result) -> str:
    commit = result.commit
    times = f"{result.seconds:.2f} s, {result.cpu_seconds:.2f} s of CPU"
    text = [f"{commit.repo} {commit.hash[:10]} {commit.label} {commit.kinds}: {result.outcome}, {times}"]
    worst_first = sorted(result.lines, key=lambda line: line["verdict"] != "error")
    for line in [line for line in worst_first if line["verdict"] != "equivalent"][:5]:
        partings = line.get("witness", {}).get("partings") or [{}]
        doubt = " (unconfirmed)" if line.get("confirmed") is False else ""
        cause = line.get("reason") or partings[0].get("description", "")
        text.append(f"    {line['verdict']}{doubt} {line['name']}: {cause[:200]}")
    return "\n".join(text + [f"    {line}" for line in result.errors.splitlines()[:3]])


def counted(counts: Counter[str]) -> str:
    return f"{counts.total()}: " + ", ".join(f"{count} {name}" for name, count in counts.most_common())


def summary(results: list[Result]) -> str:
    text = [
        f"{label} commits, " + counted(Counter(each.outcome for each in results if each.commit.label == label))
        for label in sorted({result.commit.label for result in results})
    ]
    text.append("lines, " + counted(Counter(line["verdict"] for result in results for line in result.lines)))
    for name, times in [
        ("seconds", sorted(result.seconds for result in results)),
        ("CPU seconds", sorted(result.cpu_seconds for result in results)),
    ]:
        high = times[len(times) * 9 // 10]
        text.append(f"{name}: median {statistics.median(times):.3f}, nine in ten {high:.2f}, most {times[-1]:.1f}")
    return "\n".join(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("katdiff", type=Path)
    parser.add_argument("mirrors", type=Path)
    parser.add_argument("repos", nargs="*", metavar="OWNER/NAME", help="with --last")
    parser.add_argument("--labelled", type=Path, metavar="TABLE")
    parser.add_argument("--last", type=int, default=300, metavar="N", help="take so many commits that are no merges")
    parser.add_argument("--only", default="", help="take the commits whose repo, hash, label or kinds hold this")
    parser.add_argument("--flags", default="", help="for katdiff, as in --flags='--timeout 5'")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one commit")
    parser.add_argument("--slow", type=float, default=5, help="also list the commits that take longer")
    parser.add_argument("--compiler", help="also time this compiler on the changed files")
    parser.add_argument("--all", action="store_true", help="list every commit")
    arguments = parser.parse_intermixed_args()
    commits = labelled(arguments.labelled) if arguments.labelled else []
    commits += [commit for repo in arguments.repos for commit in latest(arguments.mirrors, repo, arguments.last)]
    results = []
    for commit in commits:
        if arguments.only in f"{commit.repo} {commit.hash} {commit.label} {commit.kinds}":
            results.append(result := run(commit, arguments))
            if arguments.all or not result.is_expected() or result.seconds > arguments.slow:
                print(describe(result), flush=True)
    if not results:
        parser.error("no commit was chosen")
    print(summary(results))
    if arguments.compiler:
        print(beside_compiler(results, arguments.mirrors, arguments.compiler))
    passed = [result for result in results if (result.commit.label, result.outcome) == ("changed", "equivalent")]
    return int(bool(passed) or any(result.outcome == "crash" for result in results))


if __name__ == "__main__":
    sys.exit(main())
