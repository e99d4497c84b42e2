"""Make the generated parts of the manual: the table of constants, and the tables of evidence.

With --run, first run the named studies, or all of them, and store what they print.
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
STORED = ROOT / "benchmarks" / "results"
METHODS, VALIDATION = ROOT / "docs" / "methods.md", ROOT / "docs" / "validation.md"
EVIDENCE = [VALIDATION, ROOT / "docs" / "families-and-learners.md"]
# In those pages, a study's output follows its command, up to the closing mark.
STUDY = re.compile(
    r"(<!-- study (\S+) -->\n`python -m (.*?)`\n).*?(<!-- end -->)", re.DOTALL
)


def constants() -> str:
    """Tabulate each constant with its reason, under the headings of their modules."""
    modules = sorted((ROOT / "dina").rglob("constants.py"))
    source, lines = "\n".join(path.read_text() for path in modules), []
    for heading, reason, name, value in re.findall(
        r"(?m)^## (.*)|((?:^#: .*\n)+)(\w+) = (.*)", source
    ):
        if heading:
            lines += [
                "",
                f"**{heading}**",
                "",
                "| constant | value | reason |",
                "|---|---|---|",
            ]
        else:
            text = " ".join(reason.replace("#: ", "").split())
            lines.append(f"| `{name}` | {value.replace('_', ',')} | {text} |")
    return "\n".join(lines)


def pages() -> dict[Path, str]:
    """Give each page as it should be."""

    def filled(study: re.Match) -> str:
        output = (STORED / f"{study[2]}.txt").read_text().strip()
        # Tables that were printed one after another need a line between them.
        output = re.sub(r"(?m)\n(?=\|.*\n\|---)", "\n\n", output)
        return f"{study[1]}\n{output}\n\n{study[4]}"

    head, mark, _ = METHODS.read_text().partition("<!-- constants -->\n")
    return {
        METHODS: f"{head}{mark}{constants()}\n",
        **{page: STUDY.sub(filled, page.read_text()) for page in EVIDENCE},
    }


def run(names: list[str]) -> None:
    """Run studies by the commands that the pages give for them."""
    for _, name, command, _ in STUDY.findall("".join(map(Path.read_text, EVIDENCE))):
        if name in names or not names:
            output = subprocess.check_output(
                [sys.executable, "-m", *command.split()], cwd=ROOT
            )
            (STORED / f"{name}.txt").write_bytes(output)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--run", nargs="*", metavar="STUDY")
    if (names := parser.parse_args().run) is not None:
        run(names)
    for path, text in pages().items():
        path.write_text(text)
