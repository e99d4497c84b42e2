# %% [markdown]
# # SPRINT: who gains from a lower blood pressure target?
#
# > **Unless you point it at the real files, this page runs on a synthetic trial. It shows
# > the workflow, and confirms nothing about SPRINT.** The synthetic rows are calibrated to
# > the trial's published size, follow-up, event rates and hazard ratio. Their
# > measurements follow the paper's tables, and their effect varies half as much as the paper
# > estimates. So any agreement with the trial or the paper is by construction.
#
# SPRINT randomised 9,361 people to an intensive or a standard target for systolic blood
# pressure. Gao and Hastie (Biometrics 2025;81(4):ujaf162) ask how the odds ratio of a
# major cardiovascular event varies with seven baseline measurements. The participants'
# rows are given out by NHLBI's BioLINCC under an agreement, and cannot be shipped.
#
# If you hold the real files, name their folder in the line `FOLDER = ...` below, or in the
# environment variable `SPRINT_FOLDER`. Nothing else changes. Their reader follows public
# analysis scripts, and **has not been tried on the real files**.
#
# `DINA_VIGNETTE_SIZE=paper` runs the paper's 100 replicates and 100 studies, in place of
# 20 of each.

# %%
import os
import sys
import tempfile
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import dina

# The real files go in here, as in FOLDER = "path/to/SPRINT".
FOLDER = os.environ.get("SPRINT_FOLDER")

SIZE = os.environ.get("DINA_VIGNETTE_SIZE", "default")
REPLICATES = {"small": 2, "default": 20, "paper": 100}[SIZE]
SOURCE = (
    "SPRINT"
    if FOLDER
    else "SYNTHETIC data: shows the workflow, confirms nothing about SPRINT"
)


def show(title, table):
    """Print a table under its title and the source of its rows."""
    print(f"{title}\n[{SOURCE}]\n\n{table}\n")


# %% [markdown]
# ## Preprocessing
#
# The paper follows Powers et al. (2018) and keeps 7,517 rows. We could not verify that
# preprocessing. Here the outcome is an event within 1,000 days, and people are left out
# if they were censored earlier or lack a measurement. The Cox analysis further down keeps
# the censored.

# %%
with tempfile.TemporaryDirectory() as scratch:
    if not FOLDER:
        sys.path.insert(
            0, str(Path(globals().get("__file__", "here")).resolve().parent)
        )
        from synthetic_sprint import write_synthetic

        write_synthetic(scratch, rows=3000 if SIZE == "small" else 9361)
    trial = dina.datasets.load_sprint(FOLDER or scratch, horizon=1000)
    followed = dina.datasets.load_sprint(FOLDER or scratch, horizon=None)

lost = {f"lost, {why}": rows for why, rows in trial.attrs["rows_lost"].items()}
flow = pd.Series({"read": trial.attrs["rows_read"], **lost, "kept": len(trial)})
show("Rows", flow.to_string())

# %%
MEASURED = ["SBP", "DBP", "EGFR", "SCREAT", "CHR", "GLUR", "HDL", "TRR", "UMALCR"]
PUBLISHED = {
    "intensive": "3708, 139 (15.6), 78.3 (11.7), 72.0 (20.5), 1.07 (0.34), 191 (41.7), "
    "99.0 (13.7), 52.7 (14.3), 126 (22.2), 39.8 (15.8)",
    "standard": "3809, 140 (15.5), 78.2 (12.1), 72.1 (20.2), 1.07 (0.32), 190 (40.4), "
    "98.9 (13.3), 52.7 (14.5), 126 (19.6), 36.6 (12.5)",
}
described = pd.DataFrame(index=["n", *MEASURED])
for code, arm in [(1, "intensive"), (0, "standard")]:
    rows = trial[trial["INTENSIVE"] == code]
    cells = [f"{rows[name].mean():.3g} ({rows[name].std():.3g})" for name in MEASURED]
    described[f"{arm}, here"] = [len(rows), *cells]
    described[f"{arm}, paper"] = PUBLISHED[arm].split(", ")
show("Mean (standard deviation) by arm", described.to_string())

# %% [markdown]
# ## The five methods
#
# As in the paper, `DBP` and `SCREAT` go, being close to `SBP` and `EGFR`, and the other
# seven are standardised. So the intercept is the log odds ratio for an average patient.
# The propensity is 0.5 by design. The nuisances are forests; ours start from an additive
# model, which the paper's do not.

# %%
SEVEN = ["SBP", "EGFR", "CHR", "GLUR", "HDL", "TRR", "UMALCR"]
standardised = trial.assign(
    **((trial[SEVEN] - trial[SEVEN].mean()) / trial[SEVEN].std())
)
formula = "EVENT ~ INTENSIVE | " + " + ".join(SEVEN)
paper = {
    "propensity": 0.5,
    "folds": 2,
    "repeats": 1,
    "pool": False,
    "refine": False,
    "n_jobs": -1,
}

five = dina.compare(
    formula, standardised, "binomial", learner="forest", n_boot=REPLICATES, **paper
)
show("Estimates and 95% intervals", five)

# %%
published = pd.DataFrame(
    {
        "dina": [-0.433, 0.109, -0.331, 0.111, -0.211, -0.000, 0.103, 0.001],
        "e": [-0.412, 0.101, -0.353, 0.129, -0.205, 0.038, 0.098, -0.045],
        "pa-x": [-0.350, 0.313, -0.107, -0.176, -0.116, 0.011, 0.218, -0.039],
        "x": [-0.336, 0.255, -0.086, -0.141, -0.054, -0.030, 0.082, 0.094],
        "se": [-0.246, 0.135, -0.087, -0.121, -0.156, -0.136, 0.026, -0.057],
    },
    index=["Intercept", *SEVEN],
)
beside = pd.concat({"here": five.params, "paper": published}, axis=1).swaplevel(axis=1)
show("Estimates beside the published ones", beside[list(five)].round(2).to_string())

ends = published[[]].assign(
    lower=[-0.735, -0.169, -0.662, -0.273, -0.501, -0.402, -0.267, -0.228],
    upper=[-0.131, 0.387, 0.000, 0.495, 0.079, 0.401, 0.473, 0.230],
)
beside = pd.concat({"here": five["dina"].conf_int(), "paper": ends}, axis=1)
show("DINA's intervals beside the published ones", beside.round(2).to_string())

# %% [markdown]
# With a constant propensity, PA-X has nothing to adjust for. It differs from X here only
# in that its forest sees the control arm alone.
#
# ## Artificial observational studies
#
# Rows are dropped at random until treatment depends on the covariates. R-squared says how
# near each method stays to its own result on the whole trial: 1 is unmoved. The paper does
# not give its artificial propensity. Ours rises with `SBP` and falls with `EGFR`.

# %%
PUBLISHED_R2 = {
    "glm": ["0.50 (0.19)", "0.39 (0.25)", "0.11 (0.52)", "0.10 (0.40)", "-0.47 (0.77)"],
    "forest": [
        "0.44 (0.40)",
        "0.24 (0.46)",
        "0.55 (0.31)",
        "0.43 (0.33)",
        "-1.44 (2.48)",
    ],
}
table = pd.DataFrame(index=list(five))
for learner, theirs in PUBLISHED_R2.items():
    found = dina.design_sensitivity(
        formula,
        standardised,
        "binomial",
        assignment={"SBP": 0.5, "EGFR": -0.5},
        n_studies=REPLICATES,
        learner=learner,
        **paper,
    )
    table[f"{learner}, here"] = [
        f"{row.r_squared:.2f} ({row.sd:.2f})" for row in found.itertuples()
    ]
    table[f"{learner}, paper"] = theirs
show(
    f"R-squared over {REPLICATES} studies: mean (standard deviation)", table.to_string()
)

# %% [markdown]
# In the synthetic trial the risk is nearly log-linear in the covariates. No method's
# nuisance model is then far wrong, so the synthetic table cannot show the gaps between
# methods that the paper found.
#
# ## Beyond the paper: time to the event
#
# A Cox model uses everyone's follow-up and needs no horizon. First comes the trial's own
# question: one hazard ratio for all. The synthetic trial is calibrated to the published
# figures, and differs from them only by chance, once the rows that lack a measurement go.

# %%
years = followed["T_PRIMARY"] / 365.25
arms = followed.assign(years=years).groupby("INTENSIVE")
rates = 100 * arms["EVENT_PRIMARY"].sum() / arms["years"].sum()
constant = dina.dina(
    "Surv(T_PRIMARY, EVENT_PRIMARY) ~ INTENSIVE", followed, propensity=0.5
)
ratio = constant.overall(scale="ratio").iloc[0]
report = {
    "randomised": (f"{followed.attrs['rows_read']:,}", "9,361"),
    "analysed": (f"{len(followed):,}", "9,361"),
    "median follow-up, years": (f"{years.median():.2f}", "3.26"),
    "events, % a year, intensive": (f"{rates[1]:.2f}", "1.65"),
    "events, % a year, standard": (f"{rates[0]:.2f}", "2.19"),
    "hazard ratio": (
        "{estimate:.2f} ({lower:.2f} to {upper:.2f})".format(**ratio),
        "0.75 (0.64 to 0.89)",
    ),
}
show("Beside the trial's report", pd.DataFrame(report, ["here", "NEJM 2015"]).T)

# %% [markdown]
# Next the effect may vary. This is the default call, with the measurements in their own
# units. Its average effect counts each patient once, where the overall one leans towards
# those who have the events, so the two differ. On the synthetic rows, the stars of cholesterol are
# mostly the luck of the draw: the generator's coefficient is only 0.0014.

# %%
# The loader labels its columns. These are laid over its labels.
LABELS = {
    "EVENT_PRIMARY": "Cardiovascular event" + ("" if FOLDER else " (SYNTHETIC data)"),
    "SBP": "Systolic pressure (mmHg)",
    "EGFR": "eGFR (ml/min/1.73 m²)",
    "GLUR": "Glucose (mg/dl)",
}
cox = dina.dina(
    "Surv(T_PRIMARY, EVENT_PRIMARY) ~ INTENSIVE | " + " + ".join(SEVEN),
    followed,
    propensity=0.5,
    labels=LABELS,
)
show("Cox analysis", cox)
show(
    "Gain in three-year survival free of events",
    cox.marginal_effects(time=3 * 365.25).round(4),
)

# %% [markdown]
# ## Subgroups
#
# Each line is the subgroup's own hazard ratio, with the gain in survival at three years.

# %%
GROUPS = ["EGFR < 60", "SBP >= 140", "GLUR >= 100", "UMALCR >= 30"]
show("Subgroups", cox.subgroups(GROUPS, time=1096))

# %% [markdown]
# ## Benefit by baseline risk
#
# Even one hazard ratio for all gives more to those at higher risk. As the PATH statement
# advises, each person's risk comes from a model that saw neither their outcome nor only one arm.

# %%
by_risk = cox.risk_groups(4, time=1096)
show("By predicted risk", by_risk)
by_risk.plot_benefit().figure.suptitle(SOURCE, fontsize="medium")
plt.show()

# %% [markdown]
# ## One patient
#
# This patient is at the median of every measurement but the systolic pressure. The interval allows
# for the error of their baseline risk as well as of the hazard ratio.

# %%
patient = followed[SEVEN].median().to_frame("SBP 160").T.assign(SBP=160)
benefit = cox.effects(patient, scale="difference", time=1096).drop(columns=["se", "p"])
show("Three-year survival free of events, in per cent", (100 * benefit).round(1))

# %% [markdown]
# ## The effect along eGFR
#
# The paper's one modifier at the edge of significance is kidney function. A spline lets the
# hazard ratio bend, and a simultaneous band holds for the whole curve at once.

# %%
curve = dina.dina(
    "Surv(T_PRIMARY, EVENT_PRIMARY) ~ INTENSIVE | ns(EGFR, 3) : " + " + ".join(SEVEN),
    followed,
    propensity=0.5,
    labels=LABELS,
)
show("By kidney function", curve.effects(by="EGFR < 60", scale="ratio").round(3))
curve.plot("effect", x="EGFR", simultaneous=True).figure.suptitle(
    SOURCE, fontsize="medium"
)
plt.show()

# %% [markdown]
# ## The report
#
# One call writes [the whole section](sprint_report.docx) in Word: the methods below, the flow
# of rows, the main result, the subgroups and their forest plot, a curve for each measurement,
# and the diagnostics.

# %%
show("Methods", textwrap.fill(cox.methods_text().split("\n\n")[0], 88))
cox.report("sprint_report.docx", by=GROUPS, time=1096)
