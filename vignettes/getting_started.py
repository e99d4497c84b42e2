# %% [markdown]
# # Getting started
#
# Does indomethacin prevent pancreatitis after an endoscopy, and for whom? Elmunzer and
# colleagues (2012) randomised 602 patients to it or to a placebo.

# %%
import matplotlib.pyplot as plt

from dina import datasets, dina

trial = datasets.load("indo_rct")
print(datasets.describe("indo_rct").to_string())

# %% [markdown]
# ## The formula
#
# It reads `outcome ~ treatment | effect modifiers : nuisance terms`. The modifiers are what
# the effect may depend on, and each gets a coefficient. The nuisance terms are adjusted
# for, flexibly, and get none; `.` is every other column. In a trial the propensity is
# known, so we give it.

# %%
fit = dina(
    "outcome ~ rx | risk + gender + sod : .", trial, family="binomial", propensity=0.5
)
print(fit.summary())

# %% [markdown]
# The table is a linear model for the log odds ratio. `Intercept` is the effect for a woman
# without sphincter dysfunction and with a risk score of zero, which nobody has. Each other
# row is an interaction with the treatment, and its `exp(coef)` a ratio of odds ratios. So
# read the lines under the table first. Overall, the drug about halves the odds.
#
# ## Is there heterogeneity?

# %%
print(fit.test_heterogeneity())
print(fit.anova().round(3))

# %% [markdown]
# There is no sign of it. With 79 events that is weak evidence of a constant effect: the
# intervals of the modifiers are wide.
#
# ## Subgroups and patients

# %%
fit.subgroups().plot()
plt.show()

# %% [markdown]
# Each line is [that subgroup's own effect](../../docs/subgroups.md). For the joint model's
# effect in a single patient, give the modifiers alone:

# %%
patient = {"risk": [3.0], "gender": ["female"], "sod": ["yes"]}
print(fit.effects(patient, scale="ratio").round(3))

# %% [markdown]
# In absolute terms, the drug lowers the risk by about eight points:

# %%
print(fit.marginal_effects().round(3))
