"""Every family, analysis and feature gives finite figures, or the refusal that the manual lists."""

import pytest

from benchmarks import contract, pages


@pytest.mark.parametrize("family", contract.FAMILIES)
def test_what_works_is_what_the_manual_says(family):
    lines = (pages.STORED / "contract.txt").read_text().splitlines()
    head, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in lines
    )
    listed = {row[0]: row[head.index(family)] for row in rows}
    assert contract.column(family) == listed
