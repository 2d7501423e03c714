# Called by with_glmnet.py, with a folder of vectors of doubles, and the loss.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
path <- function(name) file.path(arguments[1], name)
read <- function(name) readBin(path(name), "double", file.size(path(name)) / 8)
loss <- arguments[2]

glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15, epsnr = 1e-15, mxitnr = 300)
y <- read("targets")
x <- sparseMatrix(read("rows"), read("columns"), x = read("values"), index1 = FALSE,
                  dims = c(length(y), length(read("factors"))))
x <- as.matrix(x)

tweedie <- function(power) {
  family <- Gamma("log")
  a <- 1 - power
  b <- 2 - power
  family$variance <- function(mu) mu^power
  family$dev.resids <- function(y, mu, wt) 2 * wt * (y^b / (a * b) - y * mu^a / a + mu^b / b)
  family
}
family <- switch(loss, squared = "gaussian", logistic = , proportion = "binomial",
                 gamma = Gamma("log"), tweedie = tweedie(read("power")), loss)
if (identical(family, "binomial")) y <- cbind(1 - y, y)
offsets <- read("offsets")

# `thresh` bounds squared changes.
settings <- list(
  x = x, y = y, family = family, weights = read("weights"), alpha = read("alpha"),
  offset = if (any(offsets != 0)) offsets, lambda = read("lambda"),
  penalty.factor = read("factors"), lower.limits = read("lower"), upper.limits = read("upper"),
  standardize = read("standardize") == 1, thresh = 1e-20, maxit = 1e8
)
if (file.exists(path("folds"))) {
  scores <- do.call(cv.glmnet, c(settings, list(foldid = read("folds"), type.measure = "deviance")))
  result <- c(scores$cvm, scores$cvsd)
} else {
  fit <- do.call(glmnet, settings)
  last <- function(coefficients) coefficients[, length(settings$lambda)]
  result <- if (loss == "multinomial") sapply(coef(fit), last) else last(coef(fit))
}
writeBin(as.double(result), path("result"))
