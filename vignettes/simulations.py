# %% [markdown]
# # The paper's simulations
#
# **All data on this page are synthetic.** The paper gives the form of its models but not their
# coefficients, so its figures can be reproduced in pattern only.
#
# This page draws the results of one full run, which are kept in `study/`:
#
# ```sh
# python vignettes/study/run.py
# ```
#
# That takes about 40 minutes of processor time. With linear nuisances it runs the
# paper's 100 trials and 100 bootstrap replicates. With boosting it runs fewer: 20 trials, and 15
# replicates at the smallest and the largest size only. The five methods use the paper's
# algorithm (two folds, averaged, not refined). "default" is this package's default call.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import dina

STUDY = Path(globals().get("__file__", "here")).resolve().parent / "study"
COLOURS = {
    "se": "#999999",
    "x": "#E69F00",
    "pa-x": "#CC79A7",
    "e": "#009E73",
    "dina": "#0072B2",
    "default": "#000000",
}


def boxes(name, panel, box, label="Mean squared error"):
    """Draw one panel of box plots for each setting; whiskers span 5% to 95%."""
    panels = pd.read_csv(STUDY / f"{name}.csv").groupby(panel, sort=False)
    figure, axes = plt.subplots(
        1, 3, figsize=(9, 3.2), sharey=True, layout="constrained"
    )
    names = {
        "q05": "whislo",
        "q25": "q1",
        "median": "med",
        "q75": "q3",
        "q95": "whishi",
    }
    for ax, (title, rows) in zip(axes, panels, strict=True):
        ax.bxp(
            rows.rename(columns=names | {box: "label"}).to_dict("records"),
            showfliers=False,
        )
        ax.axhline(0, color="grey", lw=0.6)
        ax.set_title(title)
    axes[0].set_ylabel(label)
    figure.suptitle("Synthetic data", fontsize="small", x=0.01, ha="left")
    plt.show()


def errors(name):
    """Draw the median error and its quartiles against the number of rows."""
    figure, axes = plt.subplots(2, 2, figsize=(9, 6.5), layout="constrained")
    table = pd.read_csv(STUDY / f"{name}.csv")
    for ax, (family, rows) in zip(
        axes.flat, table.groupby("family", sort=False), strict=True
    ):
        for method, own in rows.groupby("method", sort=False):
            ax.loglog(
                own["n"], own["median"], "o-", ms=3, color=COLOURS[method], label=method
            )
            ax.fill_between(
                own["n"], own["q25"], own["q75"], color=COLOURS[method], alpha=0.1, lw=0
            )
        ax.set(title=family, xlabel="Rows", ylabel="Mean squared error")
        ax.set_xticks([1024, 2048, 4096], ["1,024", "2,048", "4,096"])
        ax.set_xticks([], minor=True)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle("Synthetic data", fontsize="small", x=0.01, ha="left")
    plt.show()


def intervals(name):
    """Print each coefficient's coverage, with the interval's mean width in brackets."""
    table = pd.read_csv(STUDY / f"{name}.csv", index_col=["family", "n", "method"])
    table = table.query("n in [1024, 5792]")
    cells = {
        f"beta{j}": table[f"cover{j}"].map("{:.2f}".format)
        + table[f"width{j}"].map(" ({:.2f})".format)
        for j in range(6)
    }
    print("Synthetic data\n" + pd.DataFrame(cells).to_string())


# %% [markdown]
# ## Confounding
#
# The treatment does nothing here. But it is given more often at high `x`, and the outcome is
# curved in `x`. A line for each arm follows its own end of the curve, and separate estimation
# (SE) reports the gap between the lines as an effect.

# %%
rng = np.random.default_rng(0)
x = rng.uniform(-1, 1, 2000)
toy = {
    "x": x,
    "treat": rng.random(2000) < 1 / (1 + np.exp(-3 * x)),
    "y": rng.normal(x**2, 0.15),
}
fits = dina.compare(
    "y ~ treat | x", toy, learner="glm", methods=["se", "dina"], inference="none"
)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
grid = np.linspace(-1, 1, 50)
for arm, colour, label in [(False, "#999999", "control"), (True, "#D55E00", "treated")]:
    own = pd.DataFrame(toy)[toy["treat"] == arm]
    left.plot(own["x"], own["y"], ".", ms=2, color=colour)
    left.plot(
        grid,
        np.polyval(np.polyfit(own["x"], own["y"], 1), grid),
        color=colour,
        label=label,
    )
for method, fit in fits.items():
    right.plot(grid, fit.predict({"x": grid}), color=COLOURS[method], label=method)
left.set(xlabel="x", ylabel="y", title="Synthetic data")
right.set(xlabel="x", ylabel="Estimated effect", title="The true effect is zero")
left.legend()
right.legend()
plt.show()

# %% [markdown]
# ## Non-collapsibility
#
# Now the treatment is randomised, but a prognostic covariate is left out. The boxes show SE's
# estimate of the average effect, less the truth.

# %%
boxes("collapsibility", "family", "setting", "Estimate less truth")

# %% [markdown]
# This agrees with the paper. A mean difference is collapsible, and an odds ratio is not. A rate
# ratio is collapsible only if it is constant.
#
# The next figure has counts, at 5,792 rows, with a curve that the linear nuisances miss.

# %%
boxes("confounding", "setting", "method")

# %% [markdown]
# This agrees too. E mends the confounding but not the non-collapsibility, and DINA does best when
# both are present. With confounding alone, E is ahead of DINA here.
#
# ## Cox: censoring, and the baseline hazard
#
# The first figure has the full likelihood, given the true baseline hazard. In the second, half of
# the times are censored and the baseline's Weibull shape varies. "partial" is DINA with the partial
# likelihood, "full" is given the true baseline, and "full, t²" always that of shape 2.

# %%
boxes("censoring", "setting", "method")
boxes("baseline", "setting", "method")

# %% [markdown]
# As in the paper, DINA and E are alike under light censoring, DINA is well ahead under heavy
# censoring, and both beat SE throughout. **Unlike the paper**, E is a little ahead at 50%.
#
# The partial likelihood needs no baseline, and its error does not depend on the shape. **The paper
# has it level with the full likelihood; here it is behind**, for as long as the linear nuisances
# miss the large interaction of `x1` and `x2`. But a wrong baseline can cost the full likelihood far
# more, as at shape 5.
#
# ## Error against sample size, with linear nuisances

# %%
errors("linear")

# %% [markdown]
# As in the paper, SE and X stall at a large error, DINA, E and PA-X do much better, and DINA gains
# most on E with counts. For a Gaussian outcome E is DINA; with linear nuisances X is SE, or nearly.
#
# **Unlike the paper**, DINA levels off too, outside the Gaussian family, and PA-X passes it at the
# larger sizes. Its bias is of second order in the nuisances' error, but a linear model that misses
# an interaction keeps that error however many rows it has. The default learns the interaction, and
# its error goes on falling.
#
# ## Coverage and width, with linear nuisances
#
# `beta0` is the intercept. With 100 trials, a coverage near 0.95 has a standard error of 0.02.
# The other four sizes are in `study/linear.csv`.

# %%
intervals("linear")

# %% [markdown]
# The order is broadly the paper's: SE and X miss a confounded coefficient every time at 5,792 rows,
# and E fails on counts. **But the paper has DINA covering 0.92 or more for counts and survival, and
# here it does not**: with linear nuisances the bias above ruins the interval for `beta1`. The
# default covers in every family, which is why `"glm"` is not the default learner.
#
# ## Boosted nuisances
#
# These are plain boosted trees, one model for each arm, with a logistic propensity. With 20
# trials and 15 replicates the coverages are rough: even a sound interval would cover only about
# 0.93, give or take 0.06.

# %%
errors("boosted")
intervals("boosted")

# %% [markdown]
# As in the paper, DINA has the least error or is near it, and its intervals cover, while those of
# SE, X and PA-X fall short. Trees can learn the interaction, so no method stalls. Twenty trials
# cannot tell E from DINA.
