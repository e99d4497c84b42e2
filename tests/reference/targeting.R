# Writes targeting.json: grf's Qini coefficient for given scores, on the shipped indo_rct trial.
library(grf); library(jsonlite)
trial <- read.csv("../../data/indo_rct.csv")
w <- as.integer(trial$rx != "placebo"); y <- as.integer(trial$outcome == "yes"); e <- mean(w)
# AIPW scores of the fall in risk, with each arm's mean as the outcome model.
arms <- tapply(y, w, mean)
scores <- -(diff(arms) + (w / e - (1 - w) / (1 - e)) * (y - arms[w + 1]))
set.seed(1)
qini <- function(priority) {
  found <- rank_average_treatment_effect.fit(as.vector(scores), priority, "QINI", R = 20000)
  list(area = unname(found$estimate), se = unname(found$std.err), share = found$TOC$q,
       toc = found$TOC$estimate, toc_se = found$TOC$std.err)
}
cat(toJSON(list(version = as.character(packageVersion("grf")), risk = qini(trial$risk), age = qini(trial$age)),
           auto_unbox = TRUE, digits = 10, pretty = TRUE), "\n", file = "targeting.json")
