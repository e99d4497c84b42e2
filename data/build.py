"""Rebuild the tidy data sets and their descriptions from the files in ``raw/``.

Run ``python data/build.py``. The README beside this file says where ``raw/`` is from.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from labels import IST_CAUSES, IST_DEFICITS, LABELS

HERE = Path(__file__).parent
NO_YES = {0: "no", 1: "yes"}
CODED_NO_YES = {"0_no": "no", "1_yes": "yes"}
# Described here, but read from the publisher's file by dina/datasets/stroke.py.
DOWNLOADED = {"ist"}
AFTER = "After randomisation: "


def codes(*levels: str) -> dict[str, str]:
    """Keep the source's codes as the labels, in this order."""
    return {level: level for level in levels}


# Each column has a description and, for a factor, its labels in order.
COLUMNS = {
    "colon": {
        "rx": (
            "Arm: observation, levamisole, or levamisole with fluorouracil",
            codes("Obs", "Lev", "Lev+5FU"),
        ),
        "time": ("Days to death or censoring", None),
        "status": ("1 if the patient died", None),
        "sex": ("Sex", {0: "female", 1: "male"}),
        "age": ("Age in years", None),
        "obstruct": ("The tumour obstructed the colon", NO_YES),
        "perfor": ("The colon was perforated", NO_YES),
        "adhere": ("The tumour adhered to other organs", NO_YES),
        "nodes": ("Positive lymph nodes", None),
        "node4": (
            "More than four positive nodes; it does not always agree with nodes",
            NO_YES,
        ),
        "differ": (
            "Differentiation of the tumour",
            {1: "well", 2: "moderate", 3: "poor"},
        ),
        "extent": (
            "Local spread",
            {1: "submucosa", 2: "muscle", 3: "serosa", 4: "contiguous"},
        ),
        "surg": ("Wait between surgery and registration", {0: "short", 1: "long"}),
    },
    "rotterdam": {
        "hormon": ("Treatment: 1 for hormonal therapy", None),
        "dtime": ("Days to death or censoring", None),
        "death": ("1 if the patient died", None),
        "year": ("Year of surgery", None),
        "age": ("Age at surgery", None),
        "meno": ("Menopause", {0: "pre", 1: "post"}),
        "size": ("Tumour size in mm", codes("<=20", "20-50", ">50")),
        "grade": ("Grade of differentiation, 2 or 3", None),
        "nodes": ("Positive lymph nodes", None),
        "pgr": ("Progesterone receptors, fmol/l", None),
        "er": ("Oestrogen receptors, fmol/l", None),
        "chemo": ("Had chemotherapy", NO_YES),
    },
    "nhefs": {
        "qsmk": ("Treatment: 1 for quitting smoking between 1971 and 1982", None),
        "wt82_71": ("Outcome: weight gained from 1971 to 1982, kg", None),
        "death": ("Outcome: 1 for death by 1992", None),
        "sex": ("Sex", {0: "male", 1: "female"}),
        "age": ("Age in 1971", None),
        "race": ("Race, as the survey grouped it", {0: "white", 1: "black or other"}),
        "education": (
            "Schooling by 1971",
            {
                1: "8th grade or less",
                2: "some high school",
                3: "high school",
                4: "some college",
                5: "college",
            },
        ),
        "smokeintensity": ("Cigarettes a day in 1971", None),
        "smokeyrs": ("Years of smoking", None),
        "exercise": (
            "Exercise in leisure time in 1971",
            {0: "much", 1: "moderate", 2: "little"},
        ),
        "active": (
            "Daily activity in 1971",
            {0: "very", 1: "moderately", 2: "inactive"},
        ),
        "wt71": ("Weight in 1971, kg", None),
        "ht": ("Height in 1971, cm", None),
    },
    "indo_rct": {
        "rx": ("Arm", {"0_placebo": "placebo", "1_indomethacin": "indomethacin"}),
        "outcome": ("Pancreatitis after the endoscopy (ERCP)", CODED_NO_YES),
        "site": (
            "Centre",
            {"1_UM": "UM", "2_IU": "IU", "3_UK": "UK", "4_Case": "Case"},
        ),
        "age": ("Age in years", None),
        "gender": ("Sex", {"1_female": "female", "2_male": "male"}),
        "risk": ("Risk score for pancreatitis, 1 to 5.5", None),
        "sod": ("Dysfunction of the sphincter of Oddi", CODED_NO_YES),
        "pep": ("Pancreatitis after an earlier ERCP", CODED_NO_YES),
        "recpanc": ("History of recurrent pancreatitis", CODED_NO_YES),
        "psphinc": ("Pancreatic sphincterotomy", CODED_NO_YES),
        "difcan": ("Difficult cannulation", CODED_NO_YES),
        "pdstent": ("Stent placed in the pancreatic duct", CODED_NO_YES),
        "train": ("A trainee took part", CODED_NO_YES),
    },
    "randhie": {
        "plan": (
            "Arm: free care, a rate of coinsurance, or an individual deductible",
            {0: "free", 25: "25%", 50: "50%", 95: "95%", -1: "deductible"},
        ),
        "mdvis": ("Visits to a doctor in the first year", None),
        "time": ("Exposure: the share of that year in the study", None),
        "site": ("Site", {site: f"site {site}" for site in range(1, 7)}),
        "xage": ("Age in years", None),
        "female": ("Female", NO_YES),
        "black": ("Black; fractions are as in the source", None),
        "educdec": ("Years of schooling of the family's decision maker", None),
        "income": ("Yearly family income, dollars", None),
        "num": ("Size of the family", None),
        "disea": ("Index of chronic diseases at baseline", None),
        "physlm": (
            "Physical limitation at baseline; fractions are as in the source",
            None,
        ),
        "mhi": ("Mental health index at baseline", None),
        "health": (
            "Self-rated health",
            dict(enumerate(["excellent", "good", "fair", "poor"])),
        ),
    },
    "ist": {
        "aspirin": ("Arm: 1 for aspirin", None),
        "heparin": ("Arm, crossed with aspirin: 1 for heparin at either dose", None),
        "RXHEP": (
            "Heparin arm, allocated 2:1:1: N none, L 5,000 IU, M 12,500 IU twice a day",
            codes("N", "L", "M"),
        ),
        "HOSPNUM": ("Hospital, as a label; 14 of the 466 have one patient", None),
        "COUNTRY": ("Country, shortened as in the source", None),
        "pilot": ("1 for the 984 patients of the pilot phase", None),
        "AGE": ("Age in years", None),
        "SEX": ("Sex", codes("F", "M")),
        "RDELAY": ("Hours from the stroke to randomisation", None),
        "RCONSC": (
            "F fully alert, D drowsy, U unconscious (all but 6 did badly)",
            codes("F", "D", "U"),
        ),
        "RSBP": ("Systolic blood pressure, mmHg; mostly rounded to 10", None),
        "RSLEEP": ("Woke with the symptoms", codes("N", "Y")),
        "RATRIAL": (
            "Atrial fibrillation; missing for the whole pilot",
            codes("N", "Y"),
        ),
        "RASP3": (
            "Aspirin in the 3 days before; missing for the whole pilot",
            codes("N", "Y"),
        ),
        "RHEP24": (
            "Heparin in the 24 hours before; missing for part of the pilot",
            codes("N", "Y"),
        ),
        "RCT": ("CT scan before randomisation", codes("N", "Y")),
        "RVISINF": ("The scan showed an infarct; N includes no scan", codes("N", "Y")),
        **{
            f"RDEF{i}": (
                f"Deficit: {deficit}; C could not be assessed",
                codes("N", "Y", "C"),
            )
            for i, deficit in enumerate(IST_DEFICITS, 1)
        },
        "STYPE": (
            "Syndrome: lacunar, partial or total anterior, posterior, other (57 patients)",
            codes("LACS", "PACS", "TACS", "POCS", "OTH"),
        ),
        "dead_or_dependent": (
            AFTER + "1 if dead or dependent at six months; missing if unknown",
            None,
        ),
        "OCCODE": (
            AFTER + "at six months 1 dead, 2 dependent, 3 independent, 4 recovered",
            None,
        ),
        "ID14": (AFTER + "1 for death by day 14; 0 for the two without TD", None),
        "time180": (AFTER + "days to death or censoring, from 0 to at most 180", None),
        "dead180": (AFTER + "1 for death by day 180; 0 includes the censored", None),
        "cause180": (
            AFTER + "cause of a death by day 180",
            dict(enumerate(["none", *IST_CAUSES])),
        ),
        "TD": (AFTER + "days to death or censoring, however late", None),
        "DIED": (AFTER + "1 for any recorded death, even after six months", None),
        **{
            f"DEAD{i}": (AFTER + f"1 for death, even after day 180, from {cause}", None)
            for i, cause in enumerate(IST_CAUSES, 1)
        },
        "ISC14": (AFTER + "1 for an ischaemic stroke by day 14", None),
        "H14": (AFTER + "1 for a bleed in the brain by day 14", None),
        "STRK14": (AFTER + "1 for a stroke of any type by day 14", None),
        "PE14": (AFTER + "1 for a pulmonary embolism by day 14", None),
        "TRAN14": (AFTER + "1 for a major bleed outside the brain by day 14", None),
    },
}
COLUMNS["colon_recurrence"] = {
    "rx": COLUMNS["colon"]["rx"],
    "time": ("Days to recurrence, death or censoring, whichever came first", None),
    "recurred": ("1 if the cancer came back", None),
    "died": ("1 if the patient died without a recurrence", None),
    **{c: v for c, v in COLUMNS["colon"].items() if c not in ("rx", "time", "status")},
}


def shown(name: str, column: str) -> dict[str, object]:
    """Give a column's label, and its values'; a level in lower case gets a capital."""
    entry, levels = LABELS[name][column], COLUMNS[name][column][1] or {}
    label, own = entry if isinstance(entry, tuple) else (entry, {})
    values = {
        one: one.capitalize() for one in levels.values() if one[0].islower()
    } | own
    return {"label": label} | ({"value_labels": [*values.items()]} if values else {})


def first_events() -> pd.DataFrame:
    """Follow the colon trial's patients to a recurrence, or to a death without one."""
    raw = pd.read_csv(HERE / "raw" / "colon.csv")
    first, death = (raw[raw["etype"] == kind].set_index("id") for kind in (1, 2))
    # A recurrence found on the day of death counts as a recurrence.
    died = (death["status"] == 1) & (first["status"] == 0)
    assert first["time"][died].equals(death["time"][died])
    return first.assign(recurred=first["status"], died=died.astype(int))


def source(name: str) -> pd.DataFrame:
    """Read a raw file, with one row a person and the derived columns."""
    if name == "colon_recurrence":
        return first_events()
    raw = pd.read_csv(HERE / "raw" / f"{name}.csv", low_memory=False)
    if name == "colon":
        return raw[raw["etype"] == 2]
    if name == "randhie":
        return raw.assign(
            plan=np.where(raw["idp"] == 1, -1, raw["coins"]),
            health=raw["hlthg"] + 2 * raw["hlthf"] + 3 * raw["hlthp"],
        )
    return raw


def build(folder: Path) -> None:
    """Write each tidy set, and columns.json."""
    described: dict[str, dict] = {}
    for name, columns in COLUMNS.items():
        described[name] = {
            column: {"description": text}
            | ({"levels": [*labels.values()]} if labels else {})
            | shown(name, column)
            for column, (text, labels) in columns.items()
        }
        if name in DOWNLOADED:
            continue
        table = source(name)[list(columns)].copy()
        for column, (_, labels) in columns.items():
            if labels:
                assert set(table[column].dropna()) == set(labels), (name, column)
                table[column] = table[column].map(labels)
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    (folder / "columns.json").write_text(json.dumps(described, indent=1) + "\n")


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
