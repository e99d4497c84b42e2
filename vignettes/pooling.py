# %% [markdown]
# # Pooling and planning
#
# The RAND Health Insurance Experiment randomised families to insurance plans at six sites.
# Here each site plays a centre that may not share its rows. We ask how much cost-sharing cuts
# visits to a doctor, against free care, and whether that varies with age or sex.
#
# ## Terms that mean the same everywhere
#
# `ns(age, 2)` puts its knots at each centre's own quantiles, so its coefficients would differ in
# meaning. Such models are refused.

# %%
import io
import textwrap

import matplotlib.pyplot as plt
import numpy as np

import dina

trial = dina.datasets.load("randhie")
trial["pays"] = np.where(
    trial["plan"] == trial["plan"].cat.categories[0], "Free care", "Cost-sharing"
)
centres = dict(list(trial.groupby("site", observed=True)))


def fit_at(rows, age):
    """Do what one centre does: fit the agreed model, and send it without its rows."""
    formula = f"mdvis ~ pays | female + {age} : disea + offset(log(time))"
    labels = {age: "Age"}
    dina.dina(formula, rows, "poisson", reference="Free care", labels=labels).save(
        file := io.StringIO()
    )
    return dina.load(io.StringIO(file.getvalue()))


try:
    dina.meta_analysis(
        {site: fit_at(rows, "ns(xage, 2)") for site, rows in centres.items()}
    )
except dina.DinaError as error:
    print(textwrap.fill(str(error), 88))

# %% [markdown]
# So the centres agree on every knot in advance, the two outer ones too. They would do the same
# for a centre and a scale, and for a factor's reference level.

# %%
AGE = "ns(xage, knots = 25, Boundary.knots = c(0, 65))"
pooled = dina.meta_analysis({site: fit_at(rows, AGE) for site, rows in centres.items()})
print(pooled)
pooled.plot(pooled.tidy()["term"][1])
plt.show()

# %% [markdown]
# Each interaction rests on comparisons within a site. The data do not name the families, so
# these intervals treat their members as independent.

# %%
print(textwrap.fill(pooled.methods_text().splitlines()[0], 88))

# %% [markdown]
# With all the rows in one place, `fit.meta_analysis("site")` does the same in one call, and the
# knots agree by themselves.
#
# ## Planning the next trial
#
# Suppose that 30% of controls have an event, and that the odds ratio is 0.6 in one half of the
# participants and 1 in the other. Showing that difference takes a large trial.

# %%
plan = dina.power(
    "binomial", baseline=0.3, effect=np.log(0.6), interaction=-np.log(0.6), power=0.8
)
print(plan)
plan.plot()
plt.show()
