import pytest

import dina
from tests.helpers import refused


@pytest.mark.parametrize(
    ("call", "name", "limit"),
    [
        (dina.dina, "n_boot", 1_000_000),
        (dina.compare, "n_boot", 1_000_000),
        (dina.dina, "repeats", 10_000),
        (dina.compare, "repeats", 10_000),
        (dina.design_sensitivity, "repeats", 10_000),
    ],
)
def test_a_count_past_its_limit_is_refused_before_the_data_are_read(call, name, limit):
    for value in (limit + 1, 10**5000):
        with refused(name, f"limit of {limit:,}"):
            call("y ~ w", {"x": [0]}, **{name: value})
    with refused("Unknown column"):
        call("y ~ w", {"x": [0]}, **{name: limit})
