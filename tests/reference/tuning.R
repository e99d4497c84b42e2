# Writes tuning.json: synthetic data, and mgcv's fits of the basis of "gam", with a ridge for each block.
library(splines); library(survival); library(mgcv); library(jsonlite)
set.seed(1)
n <- 400
x <- matrix(round(rnorm(4 * n), 3), n)
truths <- list(linear = 0.6 * x[, 1] - 0.4 * x[, 2] + 0.2 * x[, 3])
truths$curved <- round(truths$linear + 0.7 * cos(2 * x[, 2]) + 0.4 * x[, 1] * x[, 3], 4)

# The basis is built from its description in the manual. A ridge does not see a rotation of a
# block, so any orthonormal columns of the same span will do.
z <- scale(x) * sqrt(n / (n - 1))
at <- function(column, levels) quantile(column, levels, type = 2, names = FALSE)
curve <- function(column) {
  knots <- at(column, seq(0.025, 0.975, length.out = 5))
  spline <- ns(column, knots = knots[2:4], Boundary.knots = knots[c(1, 5)])
  svd(residuals(lm(spline ~ column)))$u[, 1:3] * sqrt(n)
}
bounded <- apply(z, 2, function(column) pmin(pmax(column, at(column, 0.01)), at(column, 0.99)))
blocks <- c(lapply(1:4, function(j) z[, j, drop = FALSE]),
            lapply(1:4, function(j) curve(z[, j])),
            combn(4, 2, function(pair) cbind(bounded[, pair[1]] * bounded[, pair[2]]), FALSE))
X <- do.call(cbind, blocks)
block <- rep(seq_along(blocks), sapply(blocks, ncol))
ridges <- list(X = lapply(seq_along(blocks), function(j) diag(1 * (block == j))))

reml <- function(formula, data, ..., tolerance = 1e-9) {
  control <- gam.control(newton = list(conv.tol = tolerance))
  do.call(gam, list(formula, data = data, paraPen = ridges, method = "REML", control = control, ...))
}
slopes <- function(fit) unname(tail(coef(fit), ncol(X)))

# The Fellner-Schall update holds the working weights fixed. So its limit is that of penalised
# quasi-likelihood: REML for the Gaussian working model, repeated until that stands still.
working_glm <- function(y, family) function(fit) {
  eta <- c(cbind(1, X) %*% coef(fit))
  mu <- family$linkinv(eta); v <- family$variance(mu)
  scale <- if (family$family == "binomial") 1 else sum((y - mu)^2) / sum(v) / (1 - sum(fit$edf) / n)
  reml(y ~ X, list(y = eta + (y - mu) / v, X = X), weights = v, scale = scale)
}
# For Cox it is any least-squares problem that has the partial likelihood's score and information.
working_cox <- function(time, event) function(fit) {
  cox <- coxph(Surv(time, event) ~ X, init = slopes(fit), iter.max = 0)
  root <- chol(solve(cox$var)); score <- colSums(residuals(cox, "score"))
  y <- c(root %*% slopes(fit) + solve(t(root), score))
  reml(y ~ X - 1, list(y = c(y, 0 * y), X = rbind(root, 0 * root)), scale = 1)
}
limit <- function(fit, working) {
  for (round in 1:30) {
    before <- slopes(fit); fit <- working(fit)
    if (max(abs(slopes(fit) - before)) < 1e-7) return(fit)
  }
  stop("The working model did not converge.")
}
summarised <- function(fit) {
  eta <- c(X %*% slopes(fit))
  list(eta = round(eta - mean(eta), 6), ridge = unname(fit$sp))
}

# `own` is mgcv's fit of the family itself. Its cox.ph() fails with paraPen in version 1.8-41.
case <- function(family, truth) {
  eta <- truths[[truth]]
  y <- switch(family, gaussian = round(eta + rnorm(n, sd = 1.5), 3), poisson = rpois(n, exp(eta)),
              binomial = rbinom(n, 1, plogis(eta)), cox = rbinom(n, 1, 0.7))
  found <- list(family = family, truth = truth, y = y)
  if (family == "cox") {
    time <- rank(rexp(n, exp(eta)))
    working <- limit(coxph(Surv(time, y) ~ X), working_cox(time, y))
    return(c(found, list(time = time, working = summarised(working))))
  }
  own <- reml(y ~ X, list(y = y, X = X), family = family, tolerance = 1e-8)
  found$own <- summarised(own)
  if (family != "gaussian") found$working <- summarised(limit(own, working_glm(y, get(family)())))
  found
}
grid <- expand.grid(truth = names(truths), family = c("gaussian", "binomial", "poisson", "cox"),
                    stringsAsFactors = FALSE)
cases <- setNames(Map(case, grid$family, grid$truth), paste(grid$family, grid$truth))
cat(toJSON(list(x = t(x), truths = truths, cases = cases),
           auto_unbox = TRUE, digits = 8), "\n", file = "tuning.json")
