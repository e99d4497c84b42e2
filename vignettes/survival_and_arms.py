# %% [markdown]
# # Survival, several arms, and counts
#
# ## Three arms: chemotherapy for colon cancer
#
# After surgery, patients were randomised to observation, levamisole, or levamisole with
# fluorouracil. `Surv()` selects the Cox family, and each arm is compared with the first.

# %%
import matplotlib.pyplot as plt

from dina import datasets, dina

colon = datasets.load("colon")
formula = "Surv(time, status) ~ rx | 1 : age + node4 + extent"
table = dina(formula, colon, propensity=1 / 3).subgroups(["sex", "age >= 65", "node4"])
table.plot(favours=("chemotherapy", "observation"), width=180)
plt.show()

# %% [markdown]
# That takes one variable at a time. With modifiers in the formula, each arm gets its own
# coefficients for them all at once.

# %%
fit = dina(
    "Surv(time, status) ~ rx | sex + node4 : . - nodes - differ",
    colon,
    propensity=1 / 3,
)
print(fit)

# %% [markdown]
# `nodes` and `differ` have gaps, and leaving them out keeps every patient. Levamisole alone
# does little. With fluorouracil it lowers the hazard of death by about a third.

# %%
fit.plot("forest")
plt.show()

# %% [markdown]
# The two active arms can be compared directly, and the effect put as a difference in
# five-year survival:

# %%
print(fit.average_effect(scale="ratio", contrast=("Lev+5FU", "Lev")).round(3))
print(fit.marginal_effects(time=5 * 365.25).round(3))

# %% [markdown]
# The curves behind that difference are standardised to the whole trial. The area between two
# of them is the time gained, here in days of the first three and five years. Neither assumes
# that the arms' hazards are proportional.

# %%
fit.plot("survival", time=7 * 365.25)
plt.show()
print(fit.marginal_effects(measure="restricted_mean", time=[1096, 1826]).round(2))

# %% [markdown]
# For single patients, the risk of death within five years under each arm:

# %%
print(fit.predict_outcome(colon.head(3), time=1826).round(2))

# %% [markdown]
# ## Competing risks: recurrence, or death without one
#
# In the same trial, a patient who dies first can no longer have a recurrence. `competing`
# marks those deaths. The hazard ratio is then cause-specific, and the absolute risks are
# cumulative incidences.

# %%
recurrence = dina(
    "Surv(time, recurred, competing = died) ~ rx | 1 : age + node4 + extent",
    datasets.load("colon_recurrence"),
    propensity=1 / 3,
)
print(recurrence.average_effect(scale="ratio").round(2))
print(recurrence.marginal_effects(time=[365, 1826]).round(3))

# %% [markdown]
# ## A failure of overlap: hormonal therapy in Rotterdam
#
# In this registry the sicker patients were treated, so the crude hazard ratio says that the
# therapy kills.

# %%
rotterdam = datasets.load("rotterdam")
print(
    dina("Surv(dtime, death) ~ hormon", rotterdam)
    .average_effect(scale="ratio")
    .round(2)
)

formula = (
    "Surv(dtime, death) ~ hormon | 1 : . - nodes - pgr + log1p(nodes) + log1p(pgr)"
)
print(dina(formula, rotterdam).diagnostics())

# %% [markdown]
# No patient without positive nodes had the therapy, so the data say nothing of its effect in
# them. Restrict the question to those who might have had it:

# %%
positive = dina(formula, rotterdam.query("nodes > 0"))
print(positive.average_effect(scale="ratio").round(2))
print(positive.evalue().round(2))
positive.plot("overlap")
plt.show()

# %% [markdown]
# The sign has turned. Overlap is still thin, and the estimate speaks mostly for the patients
# in the middle of the plot, where both arms are seen. `population="overlap"` asks for the
# difference in five-year survival among just those:

# %%
print(positive.marginal_effects(time=1826, population="overlap").round(3))

# %% [markdown]
# With age as the time scale, each woman enters at the age of her surgery:

# %%
by_age = dina(
    "Surv(age, age + dtime / 365.25, death) ~ hormon"
    " | 1 : age + year + size + log(nodes) + log1p(pgr)",
    rotterdam.query("nodes > 0"),
)
print(by_age.average_effect(scale="ratio").round(2))

# %% [markdown]
# ## Counts with an exposure: the RAND Health Insurance Experiment
#
# Families were assigned to insurance plans. Two of the six sites lack one of the plans in
# this year, so we keep the other four. The outcome is the number of visits to a doctor,
# and `offset(log(time))` makes it a rate. The intervals allow for overdispersion. They do not
# allow for the families, which this file does not identify, so they are too narrow; with a
# column for the family we would pass it as `cluster=`. The default propensity would pick
# families out by their income and size, so we take a linear one.

# %%
randhie = datasets.load("randhie").query("site not in ['site 1', 'site 2']")
visits = dina(
    "mdvis ~ plan | I(xage < 18) : . + offset(log(time))",
    randhie,
    family="poisson",
    propensity="glm",
)
print(visits)
visits.plot("forest", by="xage < 18")
plt.show()
