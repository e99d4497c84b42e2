"""The stroke trial's real rows, where the user has a copy of them."""

import pytest

import dina
from dina.datasets import stroke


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
