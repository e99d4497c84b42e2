# Draws formulas from the grammar of terms, and stores what R's model.matrix makes of each.
# Run it in this folder: Rscript model_matrix.R. The data are synthetic.
#
# A matrix is stored as its rank, the projection of a random vector on its columns, and each
# column's product with that vector. Projections agree only if the column spaces do.
library(splines)
set.seed(1)
n <- 240
d <- data.frame(
  x = round(rnorm(n), 4), z = round(runif(n, 1, 5), 4), u = round(rnorm(n), 4),
  k = sample(0:10, n, TRUE), g = sample(c("a", "b", "c"), n, TRUE),
  h = sample(c("p", "q"), n, TRUE), flag = runif(n) < 0.5, probe = round(rnorm(n), 4)
)
columns <- c("x", "z", "u", "g", "h", "flag")
transforms <- c(
  "log(z)", "log(z, 2)", "log(base = 10, x = z)", "sqrt(z)", "abs(x)", "exp(-u)", "round(x, 1)",
  "I(x^2)", "I(-x^2 + u)", "I(2^-z)", "I(z^2^0.5)", "I(x - u - z)", "I(x / z / 2)",
  "I(2 * k %% 3)", "I(-k %% 3)", "I(2 * k %/% 3)", "I(k %% 4 %in% c(1, 2))", "I(k %in% 2:6)",
  "I(z + k %in% 1)", "I(x > 0)", "I(!x > 0 & u > 0)", "I(x > 0 | u > 0 & z > 3)",
  "I(flag + (x > 0))", "I(g == 'a')", "I(g %in% 'b')", "I(!g %in% c('a', 'b'))",
  "I(x > median(x))", "I(x - mean(x[u > 0]))", "I(z / sd(z))", "I(z > quantile(z, 0.3))",
  "I(z / max(c(z, k), na.rm = TRUE))", "pmax(x, u, 0)", "pmin(x, u, z - 3)",
  "ifelse(flag, x, u)", "ifelse(x > 0, 'up', 'down')", "as.numeric(flag)", "ceiling(z)",
  "factor(k %% 3)", "as.factor(k > 4)", "factor(g, levels = c('c', 'a', 'b'))",
  "factor(g, labels = c('A', 'B', 'A'))", "factor(k %% 2, c(1, 0), c('odd', 'even'))",
  "relevel(factor(g), 'b')", "relevel(factor(k %% 3), ref = '2')",
  "C(factor(g), contr.sum)", "C(factor(g), contr.helmert)", "C(factor(g), contr.poly)",
  "cut(z, c(0, 3, Inf))", "cut(k, c(11, 0, 5), right = FALSE)",
  "cut(k, c(0, 5, 10), include.lowest = TRUE)", "cut(k, c(-1, 3, 6, 10), labels = FALSE)",
  "cut(z, quantile(z, 0:2 / 2), c('low', 'high'), include.lowest = T)",
  "scale(x)", "scale(z, center = FALSE)", "scale(z, 3, 2)", "scale(z, scale = FALSE)",
  "poly(x, 2)", "poly(z, degree = 3)", "poly(u, 2, raw = TRUE)",
  "ns(x, 1)", "ns(x, 2)", "ns(z, df = 3)", "ns(z, knots = c(4, 2))", "ns(z, knots = 3)",
  "ns(z, 3, Boundary.knots = c(1.5, 4.5))", "ns(z, 3, intercept = TRUE)",
  "bs(z)", "bs(z, 4)", "bs(z, knots = c(4, 2), degree = 1)",
  "bs(z, df = 3, degree = 1, intercept = TRUE)", "bs(z, df = 3, degree = 2, Boundary.knots = c(0, 6))"
)

leaf <- function() sample(if (runif(1) < 0.8) columns else transforms, 1)
draw <- function(depth) {
  if (depth == 0 || runif(1) < 0.15) return(leaf())
  a <- draw(depth - 1)
  b <- draw(depth - 1)
  op <- sample(c(" + ", " - ", ":", " * ", " / ", " %in% ", "^"), 1, prob = c(7, 1, 4, 3, 2, 1, 1))
  if (op == "^") return(sprintf("(%s + %s)^%d", a, b, sample(2:3, 1)))
  if (runif(1) < 0.06) a <- sprintf(sample(c("(%s - 1)", "(0 + %s)", "(1 + %s)"), 1), a)
  sprintf(if (runif(1) < 0.4) "(%s%s%s)" else "%s%s%s", a, op, b)
}
intercept <- function(terms) {
  shapes <- c("%s", "0 + %s", "%s - 1", "-1 + %s", "%s + 0 + 1", "%s - 0")
  sprintf(sample(shapes, 1, prob = c(14, 3, 2, 1, 1, 1)), terms)
}
describe <- function(terms) {
  m <- model.matrix(as.formula(paste("~", terms)), d)
  s <- svd(cbind(0, sweep(m, 2, pmax(sqrt(colSums(m^2)), 1e-300), "/")))
  basis <- s$u[, s$d > 1e-10, drop = FALSE]
  # Where the rank is a matter of rounding, there is nothing to compare.
  if (ncol(m) > 24 || ncol(basis) == 0 || any(s$d > 1e-13 & s$d < 1e-6)) return(NULL)
  list(
    terms = terms, rank = ncol(basis),
    projection = signif(drop(basis %*% crossprod(basis, d$probe))[1:3], 8),
    columns = as.list(signif(drop(crossprod(m, d$probe)), 8))
  )
}

drawn <- replicate(600, intercept(draw(sample(1:3, 1, prob = c(1, 5, 2)))))
cases <- Filter(Negate(is.null), lapply(unique(c(transforms, drawn)), describe))[1:500]
json <- function(value) jsonlite::toJSON(value, auto_unbox = TRUE, digits = NA, dataframe = "columns")
writeLines(c(json(d), vapply(cases, json, "")), "model_matrix.jsonl")
