"""The constants of flexible effects, with their reasons. The manual tabulates them."""

## Flexible effects

#: The spike-and-slab ridges are updated this many times.
PRIOR_SWEEPS = 8
#: They start at this share of each column's information, which lets columns that matter only
#: together be seen.
FIRST_EFFECT_RIDGE = 0.1
#: A ridge rises by at most this factor in a sweep, or two features that stand in for each other
#: would both leave.
STEEPEST_RISE = 3.0
#: Each step up in a slab's variance has this share of the weight of the one before.
SLAB_TAIL = 0.25
#: The prior probability that no feature matters.
NOTHING_MATTERS = 0.5
#: How much likelier it is that all the features matter than any one smaller share.
ALL_MATTER = 3.0
#: A blend gives each candidate a whole number of this many parts.
BLEND_PARTS = 10
#: The Dirichlet prior of a blend; below one, it favours a few candidates.
BLEND_CONCENTRATION = 0.3
#: Its parameter for the sum of single effects, which errs least where the data are too few to
#: tell the candidates apart.
SINGLE_EFFECTS_CONCENTRATION = 2.0
#: A tree of the effect has at most this many leaves.
EFFECT_LEAVES = 6
#: Each has at least this many rows.
SMALLEST_LEAF = 20
#: Boosting cuts each modifier into at most this many bins.
BOOSTED_BINS = 63
#: A split needs this squared z.
WEAKEST_SPLIT = 5.0
#: Such a tree, the Newton step (C2) and the last part of (C5) use at most this many rows.
TREE_ROWS = 20_000
#: At most this many trees are grown for each arm.
MOST_TREES = 6
#: A feature with fewer effective degrees of freedom than this is dropped.
LEAST_FEATURE_DF = 0.02
#: A feature that keeps this share of its degrees of freedom is taken to be real.
REAL_FEATURE = 0.75
#: At most this many modifiers get a spline.
MOST_CURVED = 12
#: At most this many, the strongest, are multiplied together.
MOST_CROSSED = 8
#: At most this many other products are found by their scores.
MOST_SCREENED = 6
#: A modifier needs this size in the linear fit to be multiplied.
WEAK_MODIFIER = 0.2
#: From this size it is among the first to get a spline.
STRONG_MODIFIER = 0.7
#: A line runs on past the bulk of the rows by this multiple of their range.
LINE_MARGIN = 1.0
#: About this many of a modifier's thresholds are as good as independent.
INDEPENDENT_THRESHOLDS = 8
#: Curves and products are flat beyond these quantiles.
FEATURE_QUANTILES = (0.005, 0.995)
#: Their knots are placed from at most this many rows.
FEATURE_ROWS = 20_000
#: This share of the prior probability that a modifier matters is spread evenly. The rest follows
#: its part in the baseline, since a modifier nearly always has a main effect too.
EVEN_RELEVANCE = 0.3
#: The sum of single effects has this many terms for each arm, as its authors advise.
SINGLE_EFFECTS = 10
#: Their steps are at these quantiles of a modifier.
STEP_QUANTILES = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
#: One factor of a product is of one of this many modifiers, the likeliest.
PAIRED_MODIFIERS = 4
#: The prior probability that a single effect is a product.
PRODUCT_PRIOR = 1 / 3
#: Its coefficient has one of these prior variances, in units of its sampling variance, at odds
#: that fall as their square roots.
SINGLE_EFFECT_VARIANCES = (4, 16, 64, 256, 1024)
#: Boosting grows this many trees for the baseline, and then for each arm's effect, in a round.
TREES_IN_A_ROUND = 15
#: It takes at most this many modifiers, the likeliest.
BOOSTED_MODIFIERS = 30
#: It keeps this share of each tree.
BOOSTING_RATE = 0.2
#: Such a tree has at most this many leaves.
BOOSTED_LEAVES = 8
#: A leaf has at least this many rows, and is shrunk as if it had as many more of no effect.
BOOSTED_LEAF = 10
#: A regressor of the effect takes at most this many Newton rounds.
SCORING_ROUNDS = 3
#: Its settings are chosen over this many folds.
REGRESSOR_FOLDS = 3
#: That takes at most this many rows.
REGRESSOR_ROWS = 30_000
#: With a non-identity link its effect stays within this distance of a constant, or the next
#: weights could overflow.
LARGEST_DEPARTURE = 6.0
#: Local linear regression is fitted at no more than this many points.
LOCAL_FITS = 150
#: A prediction blends this many of those fits, the nearest.
BLENDED_FITS = 4
#: The folds' fits are compared on this many rows, to tell how much of a prediction is noise.
COMPARED_ROWS = 1_000
#: A modifier's importance is measured on this many pairs of rows.
IMPORTANCE_DRAWS = 4_000
