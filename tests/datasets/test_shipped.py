import subprocess
import sys
import tomllib

import pytest

import dina
from tests.helpers import ROOT, refused

SIZES = {
    "colon": 929,
    "colon_recurrence": 929,
    "rotterdam": 2982,
    "nhefs": 1629,
    "indo_rct": 602,
    "randhie": 5638,
}


@pytest.mark.parametrize("name", SIZES)
def test_each_set_loads_with_its_columns_described(name):
    data = dina.datasets.load(name)
    assert len(data) == SIZES[name]
    assert list(dina.datasets.describe(name).index) == list(data)
    assert all(kind == "category" or kind.kind in "if" for kind in data.dtypes)


@pytest.mark.parametrize(
    ("name", "formula", "family", "row", "known"),
    [
        ("colon", "Surv(time, status) ~ rx", "cox", 1, 0.69),
        ("colon_recurrence", "Surv(time, recurred) ~ rx", "cox", 1, 0.60),
        ("rotterdam", "Surv(dtime, death) ~ hormon", "cox", 0, 1.51),
        ("indo_rct", "outcome ~ rx", "binomial", 0, 0.49),
        ("randhie", "mdvis ~ plan | 1 : offset(log(time))", "poisson", 2, 0.63),
    ],
)
def test_crude_ratios_are_the_known_ones(name, formula, family, row, known):
    result = dina.dina(formula, dina.datasets.load(name), family, inference="sandwich")
    assert result.tidy(exponentiate=True)["estimate"][row] == pytest.approx(
        known, abs=0.015
    )


def test_the_script_rebuilds_the_shipped_files(tmp_path):
    subprocess.run([sys.executable, ROOT / "data" / "build.py", tmp_path], check=True)
    names = {path.name for path in tmp_path.iterdir()}
    assert len(names) == len(SIZES) + 1
    for name in names:
        assert (tmp_path / name).read_bytes() == (ROOT / "data" / name).read_bytes(), (
            name
        )
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"][
        "build"
    ]
    assert {f"data/{n}" for n in names} <= set(
        build["targets"]["wheel"]["force-include"]
    )


def test_recurrence_and_death_compete():
    first, deaths = map(dina.datasets.load, ["colon_recurrence", "colon"])
    assert first[["recurred", "died"]].value_counts().to_dict() == {
        (1, 0): 468,
        (0, 0): 423,
        (0, 1): 38,
    }
    assert (first["time"] <= deaths["time"]).all()
    assert first.loc[:, "sex":].equals(deaths.loc[:, "sex":])


def test_an_unknown_name():
    with refused("'nhefs'"):
        dina.datasets.load("nhef")
