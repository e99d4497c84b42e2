import numpy as np

from dina.report.tables import cells


def test_altmans_interval():
    # Differences of 10 points (5 to 15), 10 (-5 to 25), -10 (-15 to -5), and 0.
    falls = np.array([[0.1, 0.15, 0.05], [0.1, 0.25, -0.05], [-0.1, -0.05, -0.15]])
    assert cells.numbers_needed(np.vstack([1 / falls, [np.inf, 10, -10]])) == [
        "10 (7 to 20)",
        "10 (4 to ∞ to -20)",
        "-10 (-7 to -20)",
        "∞ (10 to ∞ to -10)",
    ]


def test_numbers_as_they_are_printed():
    assert cells.intervals(np.array([[-0.004, -0.04, 0.03]]), 1) == ["0.0 (0.0, 0.0)"]
    wide = np.array([[2.0, 0.003, 210.0], [3e6, 1e-9, np.inf]])
    assert cells.intervals(wide, 0, ratio=True) == [
        "2.0 (0.003, 210.0)",
        ">100000 (<0.0001, >100000)",
    ]
    assert cells.places_for(wide, 2, ratio=True) == 2
