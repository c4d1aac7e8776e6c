"""Serves decompilation requests from katdiff: one JSON object a line, in and out.

usage: python driver.py ghidra|angr
"""

import json
import os
import signal
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

Request = dict[str, Any]

GHIDRA_TARGETS = {
    "x86-64": ("x86:LE:64:default", "gcc"),
    "aarch64": ("AARCH64:LE:64:v8A", "default"),
}


def ghidra() -> tuple[str, Callable[[Request], str]]:
    import flatline

    session = flatline.DecompilerSession()

    def decompile(request: Request) -> str:
        language, compiler = GHIDRA_TARGETS[request["architecture"]]
        image = Path(request["image"]).read_bytes()
        result = session.decompile_function(
            flatline.DecompileRequest(image, request["base"], request["entry"], language, compiler)
        )
        if result.c_code is None:
            raise RuntimeError(result.error.message if result.error else "no output")
        return str(result.c_code)

    return f"Ghidra {version('ghidra-sleigh')} (flatline {version('flatline')})", decompile


def angr() -> tuple[str, Callable[[Request], str]]:
    import logging

    import angr
    from angr.calling_conventions import default_cc
    from angr.sim_type import SimTypeBottom, SimTypeFunction, SimTypeInt

    logging.disable(logging.CRITICAL)

    def decompile(request: Request) -> str:
        project = angr.Project(request["binary"], auto_load_libs=False)
        graph = project.analyses.CFGFast(normalize=True, data_references=True)
        for name, returns_value in request["stubs"].items():
            stub = graph.functions[project.loader.find_symbol(name).rebased_addr]
            result = SimTypeInt() if returns_value else SimTypeBottom(label="void")
            stub.prototype = SimTypeFunction([SimTypeInt()], result).with_arch(project.arch)
            stub.calling_convention = default_cc(project.arch.name, platform="Linux")(project.arch)
            stub.returning = True
        function = graph.functions[request["entry"]]
        decompiler = project.analyses.Decompiler(function, cfg=graph.model)
        if decompiler.codegen is None:
            raise RuntimeError(decompiler.errors[0].exc_value if decompiler.errors else "no output")
        return str(decompiler.codegen.text)

    return f"angr {angr.__version__}", decompile


def main() -> None:
    # The decompilers may print, so replies get a descriptor of their own.
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    try:
        name, decompile = {"ghidra": ghidra, "angr": angr}[sys.argv[1]]()
    except Exception as error:
        print(json.dumps({"Err": f"{type(error).__name__}: {error}"}), file=replies)
        return
    print(json.dumps({"Ok": name}), file=replies)
    for line in sys.stdin:
        request = json.loads(line)
        # If katdiff is killed outright, nobody else would end a decompiler that hangs.
        signal.alarm(request["seconds"])
        try:
            reply = {"Ok": decompile(request)}
        except Exception as error:
            reply = {"Err": f"{type(error).__name__}: {error}"}
        signal.alarm(0)
        print(json.dumps(reply), file=replies)


if __name__ == "__main__":
    main()
