import numpy as np
import pytest

from dina.analyses import numbers


@pytest.mark.parametrize(
    ("value", "places", "expected"),
    [
        (1.236, 2, "1.24"),
        (-0.001, 2, "0.00"),
        (np.nan, 2, "NA"),
        (2.5e6, 1, "2.50e+06"),
        (3e-7, 5, "3.00e-07"),
    ],
)
def test_a_number_is_rounded_unless_it_is_huge_or_would_vanish(value, places, expected):
    assert numbers.number(value, places) == expected


def test_p_values_have_a_floor_and_rs_significance_codes():
    assert [numbers.p_value(p) for p in (9e-5, 0.03)] == ["<0.0001", "0.0300"]
    assert [numbers.stars(p) for p in (0.0009, 0.009, 0.049, 0.09, 0.11)] == [
        "***",
        "**",
        "*",
        ".",
        "",
    ]
