import pytest

from tests.helpers import fit


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_it_fits_88_columns_and_no_number_vanishes(awkward, df, unit):
    scaled = fit("k ~ w | x", df.assign(x=df["x"] * unit), "poisson")
    for result in (awkward, awkward.diagnostics(), scaled):
        assert max(map(len, str(result).splitlines())) <= 88
    line = next(line for line in str(scaled).splitlines() if line.startswith("x "))
    assert float(line.split()[1]) == pytest.approx(scaled.params["x"], rel=0.01)
