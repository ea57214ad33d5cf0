"""Turns the code blocks of a Markdown page into a program that runs each of them.

Usage: extract.py PAGE OUTPUT. The output's extension, cpp or c, picks the blocks. Each becomes a
function, run in a directory of its own; in C++ it has an empty store named `db` in scope.
"""

import re
import sys
from pathlib import Path

PRELUDE = """#undef NDEBUG
#define _XOPEN_SOURCE 700
#include <assert.h>
#include <sys/stat.h>
#include <unistd.h>
"""
HEADERS = {"cpp": '#include "must.h"\n#include <mckv/db.h>\n', "c": ""}
LOCALS = {"cpp": '[[maybe_unused]] mckv::Db db = must(mckv::Db::open("db"));', "c": ""}


def program(page: Path, language: str) -> str:
    text = page.read_text(encoding="utf-8")
    includes, functions, calls = [PRELUDE, HEADERS[language]], [], []
    for block in re.finditer(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        line = text.count("\n", 0, block.start(1)) + 1
        includes += re.findall(r"^#include .*\n", block[1], re.MULTILINE)
        body = re.sub(r"^#include .*", "", block[1], flags=re.MULTILINE)
        name = f"line_{line}"
        functions.append(
            f'static void {name}(void) {{ {LOCALS[language]}\n#line {line} "{page}"\n{body}}}\n'
        )
        calls.append(
            f'assert(!mkdir("{name}", 0700) && !chdir("{name}")); {name}(); assert(!chdir(".."));\n'
        )
    if not calls:
        sys.exit(f"{page} has no {language} block")
    return "".join([*includes, *functions, "int main(void) {\n", *calls, "}\n"])


if __name__ == "__main__":
    output = Path(sys.argv[2])
    output.write_text(program(Path(sys.argv[1]), output.suffix[1:]), encoding="utf-8")
