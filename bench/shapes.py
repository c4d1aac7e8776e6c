"""The growth shapes as files: pair files from scale.py, the same in C, and one action changed."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

SHAPES = ["line", "optional", "ladder", "loops", "parity", "flags", "gotos"]

# What C puts before, between and after the operands of each form.
FORMS = {
    "seq": ("", "", ""),
    "test": ("assert(", "", ");\n"),
    "while": ("while (", ") {\n", "}\n"),
    "not": ("!", "", ""),
    "and": ("(", " && ", ")"),
    "or": ("(", " || ", ")"),
    "set": ("", " = ", ";\n"),
    "=": ("(", " == ", ")"),
    "goto": ("goto ", "", ";\n"),
    "label": ("", "", ":;\n"),
    "return": ("return;\n", "", ""),
    "if": ("if (", "", "}\n"),
}


def c_pieces(program: str, numbers: dict[str, int]) -> Iterator[str]:
    """Translates without recursion, since a ladder nests as deep as it is long."""
    open_forms: list[tuple[str, int]] = [("seq", 0)]
    for token in re.findall(r"\(\s*[^\s()]+|\)|[^\s()]+", program):
        if token == ")":
            yield FORMS[open_forms.pop()[0]][2]
            continue
        head, place = open_forms[-1]
        open_forms[-1] = (head, place + 1)
        if place > 0:
            yield (") {\n", "} else {\n")[place - 1] if head == "if" else FORMS[head][1]
        if token.startswith("("):
            open_forms.append((token[1:], 0))
            yield FORMS[token[1:]][0]
        elif head in ("set", "=", "goto", "label") or token in ("0", "1"):
            yield token
        elif head in ("not", "and", "or", "test") or (head in ("if", "while") and place == 0):
            yield f"pbool({numbers.setdefault(token, len(numbers))})"
        else:
            yield f"pact({numbers.setdefault(token, len(numbers))});\n"


def to_c(program: str, numbers: dict[str, int]) -> str:
    variables = dict.fromkeys(re.findall(r"\(set (\w+)", program))
    body = "".join(c_pieces(program, numbers)).replace("assert(1);\n", "")
    return "void f(void) {\n" + "".join(f"int {name};\n" for name in variables) + body + "}\n"


def switch(size: int) -> tuple[str, str]:
    """A switch in a loop, against a chain of ifs in the opposite order."""
    cases = "".join(f"case {3 * i}: pact({i}); break;\n" for i in range(size))
    chain = "".join(f"if (v == {3 * i}) pact({i}); else\n" for i in reversed(range(size)))
    return (
        f"void f(void) {{ while (pbool(0)) switch (pval(0)) {{\n{cases}}} }}\n",
        f"void f(void) {{ while (pbool(0)) {{ int v = pval(0);\n{chain}; }} }}\n",
    )


def write(scale: Path, folder: Path, shape: str, size: int, in_c: bool, changed: bool) -> list[str]:
    """Writes one comparison and returns the arguments of katdiff that decide it."""
    if shape == "switch":
        left, right = switch(size)
        right = right.replace("pact(2)", "pact(-2)") if changed else right
    else:
        command = [sys.executable, str(scale), shape, str(size)]
        left, right, _ = subprocess.check_output(command, text=True).splitlines()
        if changed:
            right = re.sub(r"\bp\b" if shape == "gotos" else rf"\bp{size - 3}\b", "other", right)
        if not in_c:
            (folder / "pair.txt").write_text(f"{left}\n{right}\n(equiv {int(not changed)})\n")
            return ["pairs", str(folder / "pair.txt")]
        numbers: dict[str, int] = {}
        left, right = to_c(left, numbers), to_c(right, numbers)
    (folder / "left.c").write_text(left)
    (folder / "right.c").write_text(right)
    return ["check", str(folder / "left.c"), str(folder / "right.c")]


def special_pairs() -> dict[str, str]:
    """Pairs that need one technique each: tests that recur in a long row, a state machine, and 2^40 flag states."""

    def row(template: str, count: int) -> str:
        return (
            "(seq "
            + " ".join(template.format(i=i, k=i % 10, next=i + 1, far=(7 * i + 1) % count) for i in range(count))
            + ")"
        )

    set_x, set_y = "(if b{i} (set x{i} 1) (set x{i} 0)) p{i}", "(if (not b{i}) (set y{i} 7) (set y{i} 5)) p{i}"
    arm = "(if (= s {i}) (seq p{i} (if b{i} (set s {far}) (set s {next}))) (test 1))"
    return {
        "10,000 loops on 10 tests": row("(while b{k} p{i})", 10_000) + row("(if b{k} (do p{i} b{k}) (test 1))", 10_000),
        "2,000 gotos as a state machine": row("(label l{i}) p{i} (if b{i} (goto l{far}) (test 1))", 2000)
        + f"(seq (set s 0) (while (not (= s 2000)) {row(arm, 2000)}))",
        "40 flags": f"(seq {row(set_x, 40)} {row('(if (= x{i} 1) q{i} r{i})', 40)})"
        + f"(seq {row(set_y, 40)} {row('(if (= y{i} 7) r{i} q{i})', 40)})",
    }
