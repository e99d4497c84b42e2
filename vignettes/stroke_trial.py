# %% [markdown]
# # The subgroups of a large trial
#
# The International Stroke Trial gave aspirin, or none, to 19,435 patients within 48 hours
# of a stroke (Lancet 1997). This page goes from its rows to the subgroup section of a
# report. The [data](../../data/README.md) are by Sandercock, Niewada and Członkowska
# (2011), under ODC-By 1.0. They do not come with the package: `load` downloads them at
# first use, unless you [have a copy](../../data/README.md#getting-the-file).

# %%
import matplotlib.pyplot as plt
import pandas as pd

from dina import datasets, dina

ist = datasets.load("ist")
formula = "dead_or_dependent ~ aspirin | 1 : AGE + RSBP + RCONSC"
fit = dina(formula, ist, "binomial", propensity=0.5)
table = fit.subgroups(["SEX", "AGE >= 75", "RCONSC"])
table.plot()
plt.show()

# %% [markdown]
# The words come from the labels that the frame carries. For a frame of your own, give them
# as `labels=` and `value_labels=`.
#
# ## The main result
#
# The outcome is death or dependence at six months. We adjust for five strong predictors,
# all measured before randomisation.

# %%
ADJUSTED = "AGE + RSBP + RCONSC + SEX + STYPE"
formula = f"dead_or_dependent ~ aspirin | 1 : {ADJUSTED}"
fit = dina(formula, ist, "binomial", propensity=0.5)
print(fit.summary())

# %%
crude = 100 * ist.groupby("aspirin")["dead_or_dependent"].mean()
benefit = -1000 * fit.marginal_effects().iloc[0][["estimate", "upper", "lower"]]
beside = {
    "dead or dependent, aspirin (%)": (f"{crude[1]:.1f}", "62.2"),
    "dead or dependent, control (%)": (f"{crude[0]:.1f}", "63.5"),
    "adjusted benefit in 1,000": ("{:.0f} ({:.0f} to {:.0f})".format(*benefit), "14"),
}
print(pd.DataFrame(beside, ["here", "Lancet 1997"]).T)

# %% [markdown]
# The report's adjustment is not ours, so the benefits need not agree to the digit.
#
# ## Subgroups
#
# Each line is that subgroup's own effect, with the same adjustment.

# %%
PLANNED = ["SEX", "AGE >= 75", "RDELAY > 12", "RCONSC", "RATRIAL", "heparin"]
table = fit.subgroups(PLANNED)
table.plot(favours=("aspirin", "no aspirin"), width=180)
plt.show()

# %% [markdown]
# No test of interaction comes near 0.05. That one interval excludes 1 and its neighbour
# does not is no evidence of a difference. Only 6 of the 259 unconscious patients escaped
# the outcome, so their odds ratio says almost nothing. Shrinkage draws such noise towards
# the overall effect:

# %%
fit.subgroups(PLANNED, shrink=True).plot()
plt.show()

# %% [markdown]
# `table.to_docx()` and `as_latex()` give the same table for a manuscript, and `fit.report()`
# the [whole section](../../docs/reporting.md).
#
# ## Benefit by baseline risk

# %%
print(fit.risk_groups(4))

# %% [markdown]
# The benefit seems to fade as the risk rises, but the test says that chance explains the
# pattern.
#
# ## A search for modifiers
#
# Numbers are left whole, and the last column allows for our having tried ten terms.

# %%
candidates = f"{ADJUSTED} + RDELAY + RATRIAL + RASP3 + RVISINF + heparin"
print(fit.screen(candidates).round(3))

# %% [markdown]
# ## Hospitals as clusters
#
# Patients were randomised one by one, so clustering on the 466 hospitals should change
# little. It lets the effect differ between hospitals, and widens the interval if it does.

# %%
calls = {
    "patients": (formula, None),
    "hospitals as clusters": (formula, "HOSPNUM"),
    "and adjusted for": (f"{formula} + C(HOSPNUM)", "HOSPNUM"),
}
found = {
    name: dina(text, ist, "binomial", propensity=0.5, cluster=cluster).overall("ratio")
    for name, (text, cluster) in calls.items()
}
print(pd.concat(found).droplevel(1).round(3))

# %% [markdown]
# ## The pilot's missing values
#
# Atrial fibrillation was not recorded in the pilot phase. As a subgroup above, it lost
# those rows from its own two lines only. As a term of the formula it would lose them from
# the whole analysis, unless they are imputed:

# %%
found = {}
for missing in ("drop", "impute"):
    one = dina(f"{formula} + RATRIAL", ist, "binomial", propensity=0.5, missing=missing)
    found[missing] = one.overall("ratio").assign(rows=one.nobs)
print(pd.concat(found).droplevel(1).round(3))

# %% [markdown]
# ## Causes of death as competing risks
#
# Aspirin should prevent new ischaemic strokes, and might cause bleeding. A death from one
# cause rules out the others, so absolute risks are cumulative incidences.

# %%
found = {}
for cause in ("new ischaemic or untyped stroke", "new haemorrhagic stroke"):
    rows = ist.dropna(subset="cause180").assign(
        this=lambda d, c=cause: d["cause180"] == c
    )
    deaths = dina(
        f"Surv(time180, this, competing = dead180 - this) ~ aspirin | 1 : {ADJUSTED}",
        rows,
        propensity=0.5,
    )
    ratio = deaths.overall("ratio").iloc[0]
    risks = 1000 * deaths.marginal_effects(time=180).iloc[0]
    found[cause] = {
        "hazard ratio": "{estimate:.2f} ({lower:.2f} to {upper:.2f})".format(**ratio),
        "in 1,000 by day 180: aspirin": f"{risks['treated']:.1f}",
        "control": f"{risks['reference']:.1f}",
        "difference": "{estimate:.1f} ({lower:.1f} to {upper:.1f})".format(**risks),
    }
print(pd.DataFrame(found).to_string())

# %% [markdown]
# ## What the data do not show
#
# - They do not show that aspirin works alike for everyone. The overall effect is itself
#   only 2.4 standard errors from none, so a subgroup with no benefit, or twice as much,
#   would usually be missed.
# - They do not show harm in the drowsy, the unconscious or those at highest risk.
# - They do not settle which causes of death aspirin moves.
# - The subgroups on this page were chosen by us, long after the trial, and not by its
#   protocol.
