import dina
from tests.helpers import cells, text


def test_the_printed_cells_are_the_ratios_of_the_counts():
    counts = [("a", 0, 10), ("a", 1, 20), ("b", 0, 30), ("b", 1, 80)]
    d = cells(["g", "w"], [(*row, 100) for row in counts])
    said = text(dina.dina("y ~ w", d, "poisson", propensity=0.5).interaction("g"))
    for words in (
        "10/100 1 (reference) 20/100 2.00",
        "30/100 3.00",
        "80/100 8.00",
        " 4.00 (",
    ):
        assert words in said
