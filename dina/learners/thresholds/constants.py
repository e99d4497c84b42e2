"""The settings of the search, with their reasons. The manual tabulates them."""

## The treatment's thresholds

#: The shallow trees that look for the treatment's thresholds join at most this many conditions.
RULE_DEPTH = 4
#: The tree that then draws the regions has at most this many leaves.
RULE_LEAVES = 32
#: Both look for a split at this many places in each standard deviation of a column.
RULE_BINS = 8
#: A new cut leaves at least this share of the rows on each side.
RULE_SHARE = 0.01
#: The fall in deviance that a coefficient of a score, or a region's level, must bring: about
#: the 5% point of chi-squared.
RULE_COEFFICIENT = 4.0
#: What a new cut must bring besides, as the best of many places. Empirical.
RULE_CUT = 8.0
#: The first bandwidth of a cut on a score, in the score's standard deviations. A wider
#: curve is hard to tell from a line.
PLANE_BANDWIDTH = 0.25
#: The Gauss-Newton steps at each bandwidth, which start from the last one's fit.
PLANE_STEPS = 3
#: The score statistic of a shallow tree's region that starts the search, and by which the
#: regions found must pass their cost; with K >= 3 arms, 2 log K more. Noise seldom does both.
#: Empirical.
RULE_EVIDENCE = 14.0
#: That search takes at most this many columns, those whose best split tells most of the treatment.
RULE_COLUMNS = 16
#: It takes at most this many rows.
RULE_ROWS = 20_000
