# Start-stop Cox fits, cumulative incidences and restricted means, from R's survival package.
# Run from this folder: Rscript survival.R > survival.json
# Needs Debian's r-base-core, r-cran-survival and r-cran-jsonlite.
suppressMessages({library(survival); library(jsonlite)})

# Synthetic people in whole time units, so that entries, exits and events all tie.
set.seed(1)
n <- 400
d <- data.frame(id = 1:n, w = rep(0:1, n / 2), x = round(rnorm(n), 1), site = sample(3, n, TRUE), weight = sample(3, n, TRUE))
d$start <- rbinom(n, 1, 0.3 + 0.2 * d$w) * sample(8, n, TRUE)
d$stop <- d$start + ceiling(rexp(n, exp(0.4 * d$x - 0.3 * d$w) / 15))
d$cause <- sample(0:2, n, TRUE, c(0.25, 0.5, 0.25))

cox <- list()
for (ties in c("efron", "breslow")) for (weighted in c(FALSE, TRUE)) for (stratified in c(FALSE, TRUE)) {
  f <- if (stratified) Surv(start, stop, cause == 1) ~ w + x + strata(site) else Surv(start, stop, cause == 1) ~ w + x
  fit <- coxph(f, d, if (weighted) weight, ties = ties, cluster = id, eps = 1e-11)
  cox[[length(cox) + 1]] <- list(ties = ties, weighted = weighted, stratified = stratified, coef = unname(coef(fit)), robust_se = sqrt(diag(fit$var)))
}

# Each arm's figure at a time, the reference first, with infinitesimal-jackknife errors.
figures <- function(d, time) {
  arms <- lapply(0:1, function(arm) {
    one <- d[d$w == arm, ]
    fit <- survfit(Surv(start, stop, factor(cause, 0:2)) ~ 1, one, weight, id = id, influence = TRUE)
    spans <- diff(c(fit$time[fit$time <= time], time))
    last <- length(spans)
    influence <- fit$influence.pstate[, 1 + seq_len(last), ] * one$weight
    state <- function(k) list(
      mean = c(fit$pstate[last, k], sqrt(sum(influence[, last, k]^2))),
      restricted_mean = c(sum(fit$pstate[seq_len(last), k] * spans) + (k == 1) * fit$time[1], sqrt(sum((influence[, , k] %*% spans)^2))))
    list(survival = state(1), incidence = state(2))
  })
  list(time = time, arms = arms)
}
curves <- list(
  plain = figures(transform(d, start = 0, weight = 1), 15),
  entry = figures(transform(d, weight = 1), 15),
  weighted_entry = figures(d, 15))

# Real follow-up, with heavy ties. Cause 1 is of interest, and cause 2 competes with it.
real <- function(d, time) {
  km <- summary(survfit(Surv(stop, cause > 0) ~ w, d), times = time, rmean = time)
  aj <- summary(survfit(Surv(stop, factor(cause)) ~ w, d), times = time)
  list(
    time = time,
    survival = list(km$surv, km$std.err),
    restricted_mean = list(unname(km$table[, "rmean"]), unname(km$table[, "se(rmean)"])),
    incidence = list(aj$pstate[, 2], aj$std.err[, 2]),
    cause_specific = unname(coef(coxph(Surv(stop, cause == 1) ~ w, d))))
}
cohorts <- list(
  mgus2 = real(transform(read.csv("data/mgus2.csv"),
    w = as.integer(sex == "M"), stop = ptime, cause = ifelse(pstat == 1, 1, 2 * death)), 120),
  flchain = real(transform(read.csv("data/flchain.csv"),
    w = arm, stop = futime, cause = death * (2 - circulatory)), 3652))

cat(toJSON(list(data = as.list(d), cox = cox, curves = curves, cohorts = cohorts), auto_unbox = TRUE, digits = 10, pretty = TRUE), "\n")
