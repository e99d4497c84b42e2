# %% [markdown]
# # An observational study
#
# How much weight do smokers gain by quitting? In the NHEFS survey those who quit were older,
# among other things, so the crude difference of 2.5 kg is confounded. Hernán and Robins
# find 3.4 kg by weighting.

# %%
import matplotlib.pyplot as plt
import pandas as pd
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from dina import datasets, dina

nhefs = datasets.load("nhefs")
formula = "wt82_71 ~ qsmk | sex + age + smokeintensity : . - death"
fit = dina(formula, nhefs)
print(fit)

# %% [markdown]
# `death` is taken out of the dot because it comes after the treatment. Adjust only for what
# was there before.
#
# ## Can we believe it?

# %%
print(fit.diagnostics())
fit.plot("overlap")
fit.plot("balance")
plt.show()

# %% [markdown]
# The arms overlap, and weighting balances them. To see whether age acts along a curve,
# give it a spline:

# %%
curved = dina("wt82_71 ~ qsmk | ns(age, 3) : . - death", nhefs)
print(curved.anova().round(3))
curved.plot("effect", simultaneous=True)
plt.show()

# %% [markdown]
# ## The choice of learner
#
# The answer should not hang on how the nuisances are learned. Choose the learner before you
# see the results, and use the others as a check.

# %%
learners = {
    "glm": "glm",
    "gam": "gam",
    "forest": "forest",
    "boosting": "boosting",
    "a pipeline": make_pipeline(SplineTransformer(), RidgeCV()),
}
averages = {
    name: dina(formula, nhefs, learner=learner, repeats=1).average_effect().iloc[0]
    for name, learner in learners.items()
}
print(pd.DataFrame(averages).T.round(2))

# %% [markdown]
# ## Marginal effects
#
# These compare the mean if everyone quit with the mean if no one did. They are doubly
# robust, and do not rely on the linear form of the effect.

# %%
print(fit.marginal_effects().round(2))
print(fit.marginal_effects(by="sex").round(2))

# %% [markdown]
# ## Unmeasured confounding
#
# An E-value needs a ratio, so take the odds of gaining more than 5 kg.

# %%
gain = dina("I(wt82_71 > 5) ~ qsmk | 1 : . - death", nhefs, family="binomial")
print(gain.marginal_effects(scale="ratio").round(2))
print(gain.evalue().round(2))

# %% [markdown]
# The outcome is common, so the odds ratio is first converted to an approximate risk ratio.
# To explain it away, an unmeasured confounder would need a risk ratio of `evalue` with both
# quitting and the gain. One of `evalue_ci` would move the interval to include no effect.
