"""Builds the checker and the traced tests, and shows that the library itself records nothing."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import bugs

HERE = Path(__file__).resolve().parent
PROOFS = HERE.parent / "proofs"
# Each needs those before it.
COQ_SOURCES = [
    *(PROOFS / f"model/{name}.v" for name in ("interface", "state", "protocol")),
    *(PROOFS / f"checker/{name}.v" for name in ("checker", "comparisons", "bounded", "soundness")),
    HERE / "extract.v",
]
OCAML_SOURCES = [HERE / f"{name}.ml" for name in ("trace", "naming", "replay", "main")]


def must(command: list[str], directory: Path) -> str:
    try:
        outcome = subprocess.run(
            command, cwd=directory, capture_output=True, text=True, errors="replace", check=False
        )
    except FileNotFoundError:
        sys.exit(f"trace: {command[0]} is not installed")
    if outcome.returncode != 0:
        sys.exit(f"{outcome.stdout}{outcome.stderr}trace: {shlex.join(command)} failed")
    return outcome.stdout


def checker(work: Path) -> Path:
    """It is proved and extracted anew each time, from the model as it is now."""
    folder = work / "checker"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for source in COQ_SOURCES + OCAML_SOURCES:
        shutil.copy(source, folder)
    for source in COQ_SOURCES:
        must(["coqc", "-q", "-R", ".", "mckv", source.name], folder)
    compiler = ["ocamlfind", "ocamlopt", "-g", "-inline", "200"]
    must([*compiler, "-w", "-a", "-c", "model.mli", "model.ml"], folder)
    names = [source.name for source in OCAML_SOURCES]
    must([*compiler, "-warn-error", "+a", "-o", "checker", "model.cmx", *names], folder)
    return folder / "checker"


def traced_tests(build: Path, work: Path) -> Path:
    bugs.write_sources(work / "planted")
    must(["cmake", "--build", ".", "--target", "traced_tests"], build)
    return build / "bin/traced_tests"


def count_hooks(build: Path, *definitions: str) -> int:
    """How many of the library's translation units name a hook, once they are preprocessed."""
    count = 0
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        words = shlex.split(entry["command"])
        output = words.index("-o") + 1
        if "/mckv_objects.dir/" in words[output]:
            words[output] = "-"
            text = must([*words, "-E", *definitions], Path(entry["directory"]))
            count += bool(re.search(r"namespace trace\b|\btrace::", text))
    return count


def require_clean_library(build: Path) -> None:
    if count_hooks(build) != 0:
        sys.exit("trace: the library's own build has hooks in it")
    if count_hooks(build, "-DMCKV_TRACED") == 0:
        sys.exit("trace: the search for hooks finds none, even where there are some")
