import gzip
import subprocess
import sys
import tomllib

import pytest

import dina
from tests.helpers import ROOT, refused

SIZES = {
    "colon": 929,
    "rotterdam": 2982,
    "nhefs": 1629,
    "indo_rct": 602,
    "randhie": 5638,
    "ist": 19435,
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
    assert [n for n in names if read(tmp_path / n) != read(ROOT / "data" / n)] == []
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"][
        "build"
    ]
    assert {f"data/{n}" for n in names} <= set(
        build["targets"]["wheel"]["force-include"]
    )


def read(path):
    # Versions of zlib compress differently.
    content = path.read_bytes()
    return gzip.decompress(content) if path.suffix == ".gz" else content


@pytest.fixture(scope="module")
def ist():
    return dina.datasets.load("ist")


def test_ist_has_the_lancets_counts(ist):
    deaths = ist.groupby("aspirin")["ID14"].agg(["sum", "count"])
    assert deaths.to_numpy().tolist() == [[909, 9715], [872, 9720]]
    assert ist.groupby("heparin")["ID14"].sum().tolist() == [905, 876]
    for arm, published in {
        "aspirin": [0.635, 0.622],
        "heparin": [0.629, 0.629],
    }.items():
        risks = ist.groupby(arm)["dead_or_dependent"].mean()
        assert risks.tolist() == pytest.approx(published, abs=0.0005)


def test_ist_keeps_the_unknown_apart_from_no(ist):
    assert ist["dead_or_dependent"].isna().sum() == 150
    assert ist["OCCODE"].isna().equals(ist["dead_or_dependent"].isna())
    assert ist.index[ist["pilot"] == 1].tolist() == list(range(984))
    assert ist["RASP3"].isna().equals(ist["pilot"] == 1)
    assert (ist["RDEF5"] == "C").sum() == 3945


def test_ist_has_three_doses_and_hospitals_as_labels(ist):
    assert ist["RXHEP"].value_counts().to_dict() == {"N": 9718, "L": 4861, "M": 4856}
    assert ist["HOSPNUM"].notna().all()
    assert len(ist["HOSPNUM"].cat.categories) == 466


def test_ist_ends_follow_up_at_180_days(ist):
    assert ist[["time180", "dead180", "cause180"]].isna().sum().tolist() == [2, 2, 2]
    dead, alive = ist[ist["dead180"] == 1], ist[ist["dead180"] == 0]
    assert (len(dead), ist["DIED"].sum(), ist["time180"].max()) == (4222, 4370, 180)
    assert (dead["time180"] == 0).sum() == 55
    assert (alive["time180"] < 180).sum() == 2950
    assert (alive["cause180"] == "none").all()
    assert (dead["cause180"] != "none").all()
    assert (dead["cause180"] == "pneumonia").equals(dead["DEAD4"] == 1)


def test_ist_marks_what_was_measured_after_randomisation(ist):
    marked = dina.datasets.describe("ist").str.startswith("After randomisation")
    at_entry = {
        "aspirin",
        "heparin",
        "pilot",
        "HOSPNUM",
        "COUNTRY",
        "AGE",
        "SEX",
        "STYPE",
    }
    # The source's names from the randomisation form begin with R.
    assert set(ist.columns[~marked]) == at_entry | set(ist.filter(regex="^R"))


def test_an_unknown_name():
    with refused("'nhefs'"):
        dina.datasets.load("nhef")
