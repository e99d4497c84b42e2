# %% [markdown]
# # Who benefits?
#
# In this trial, 619 patients with resected colon cancer got either levamisole with fluorouracil or
# observation alone. The chemotherapy lowered the death rate. We ask four further questions. Does
# its effect vary? Along which variable? In whom? And would it be worth acting on?

# %%
import matplotlib.pyplot as plt

from dina import datasets, dina, nonparametric

trial = datasets.load("colon").query("rx != 'Lev'")
covariates = "sex + age + obstruct + perfor + adhere + node4 + extent + surg"
fit = dina(f"Surv(time, status) ~ rx | 1 : {covariates}", trial, propensity=0.5)
print(fit.overall(scale="ratio").round(3))

# %% [markdown]
# ## Is there heterogeneity?
#
# We fit an effect of any shape in all eight variables, and test whether it predicts the effect in
# patients whom it did not see.

# %%
shape = nonparametric(f"Surv(time, status) ~ rx | {covariates}", trial, propensity=0.5)
print(shape.summary())

# %% [markdown]
# It does not. The calibration slope is not above zero, so the small differences in the fitted
# effect are noise, and the table of modifiers ranks nothing real.
#
# ## Along what?
#
# The screen tests each variable by itself, and adjusts for having tried eight.

# %%
print(fit.screen().round(3))
shape.plot("sex")
plt.show()

# %% [markdown]
# Sex comes first, with men seeming to gain more. But among eight variables, one would look this
# strong in about one trial of three, and the flexible fit has shrunk the difference away.
#
# ## In whom?
#
# The search goes through every subgroup of one or two cuts that holds at least a tenth of the
# patients.

# %%
found = fit.search()
print(found)
found.plot()
plt.show()

# %% [markdown]
# The plain estimate suggests that the chemotherapy does nothing for women under 70, and it would be
# easy to think of a reason. But it is the most extreme of 140 subgroups, and chance
# alone gives one as extreme more often than not. Corrected for that, their hazard ratio is close to
# everyone's. Most resamples would have chosen other variables.
#
# ## Is it worth acting on?
#
# Even with one hazard ratio for all, patients at a higher risk could gain more. So the last
# question is asked on the absolute scale: how many more would be alive at five years if we treated
# by predicted benefit, and not at random?

# %%
gains = shape.targeting(better="lower", time=1826)
print(gains)
gains.plot()
plt.show()

# %% [markdown]
# Nothing is gained by the order. The predicted benefit is positive for everyone, so the best rule
# that these data support is to treat all.
#
# ## What the data show
#
# The chemotherapy works, and this trial gives no reason to withhold it from anyone. That is not
# proof of one effect for all: with 291 deaths, a subgroup that gained half as much would usually
# be missed. [The manual](../../docs/who-benefits.md) explains each of these analyses.
