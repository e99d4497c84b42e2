"""The stroke trial: its real rows where the user has a copy, and a synthetic file."""

import gzip
import os

import numpy as np
import pandas as pd
import pytest

import dina
from dina.datasets import describe, load, stroke
from tests.datasets.helpers import BAD, GOOD, NAME
from tests.helpers import ROOT, refused


@pytest.fixture(scope="module")
def ist():
    if not stroke.local_copy():
        pytest.skip("needs a copy of the stroke trial; see data/README.md")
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


def test_ist_marks_what_was_measured_after_randomisation():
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
    assert set(marked.index[~marked]) == at_entry | set(marked.filter(regex="^R").index)


LANCET = stroke.LANCET


def test_the_tidying(server):
    data = load("ist")
    assert list(data) == list(describe("ist").index)
    expected = {
        "aspirin": [1, 0, 1, 0, 1, 0],
        "heparin": [1, 0, 1, 1, 0, 0],
        "pilot": [1, 0, 0, 0, 0, 0],
        "RXHEP": pd.Categorical([*"MNLMNN"], [*"NLM"]),
        "HOSPNUM": pd.Categorical([10, 2, 2, 10, 1, 1], [1, 2, 10]),
        "RATRIAL": pd.Categorical([None, *"YNNNN"]),
        "OCCODE": [1, 2, np.nan, np.nan, 4, 1],
        "dead_or_dependent": [1, 1, np.nan, np.nan, 0, 1],
        "time180": [0, 180, 160, np.nan, 180, 180],
        "dead180": [1, 0, 0, np.nan, 0, 1],
    }
    pd.testing.assert_frame_equal(data[list(expected)], pd.DataFrame(expected))
    causes = ["first stroke", "none", "none", np.nan, "none", "pneumonia"]
    assert data["cause180"].tolist() == causes


@pytest.mark.parametrize("name", stroke.FILES)
@pytest.mark.parametrize(
    "write",
    [
        lambda tidy: GOOD,
        lambda tidy: gzip.compress(GOOD),
        lambda tidy: gzip.compress(tidy.to_csv(index=False).encode()),
        lambda tidy: tidy.to_csv(index=False, sep=";", na_rep="NA").encode("utf-8-sig"),
        lambda tidy: tidy.to_csv(index=False, sep="\t", na_rep=" ").encode("utf-16"),
        lambda tidy: GOOD.replace(b"RXASP,RXHEP", b"rxasp, Rxhep "),
    ],
    ids=["plain", "gzip", "tidy", "semicolons", "tabs", "letter case"],
)
def test_a_copy_that_is_there_is_used(server, folder, name, write):
    expected = load("ist")
    (folder / NAME).unlink()
    (folder / name).write_bytes(write(expected))
    pd.testing.assert_frame_equal(load("ist"), expected)
    assert server.requests == 1


@pytest.mark.parametrize("case", BAD)
def test_a_bad_copy_is_named_and_left_alone(server, folder, case):
    body, cause = BAD[case]
    (folder / NAME).write_bytes(body)
    with refused(cause, str(folder / NAME), "Delete it"):
        load("ist")
    assert ((folder / NAME).read_bytes(), server.requests) == (body, 0)


def test_the_synthetic_file_does_not_pass_for_the_real_one(server, monkeypatch):
    monkeypatch.setattr(stroke, "LANCET", LANCET)
    with refused("909/9,715 and 872/9,720"):
        load("ist")


def test_tests_and_their_scripts_cannot_reach_the_publisher(publishers_address):
    assert "://" not in stroke.URL
    assert os.environ["DINA_OFFLINE"] == "1"
    assert f"({publishers_address})" in (ROOT / "data" / "README.md").read_text("utf-8")
