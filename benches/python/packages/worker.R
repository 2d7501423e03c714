# glmnet behind the protocol of worker.py. The argument is the folder of the problem's vectors.
suppressMessages(library(glmnet))
options(warn = -1)
# No early end of the path, and no clipped probabilities.
glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15, mxit = 1e4, mxitnr = 300)
LARGEST_DENSE <- 1e7

folder <- commandArgs(trailingOnly = TRUE)[1]
path <- function(name) file.path(folder, name)
read <- function(name) readBin(path(name), "double", file.size(path(name)) / 8)

# An object of numbers and plain strings, since R has no JSON reader of its own.
parse_request <- function(line) {
  words <- gsub('"', "", regmatches(line, gregexpr('"[^"]*"|[^{}:,]+', line))[[1]])
  values <- lapply(words[c(FALSE, TRUE)], type.convert, as.is = TRUE)
  setNames(values, words[c(TRUE, FALSE)])
}

tweedie <- function(power) {
  family <- Gamma("log")
  a <- 1 - power
  b <- 2 - power
  family$variance <- function(mu) mu^power
  family$dev.resids <- function(y, mu, wt) 2 * wt * (y^b / (a * b) - y * mu^a / a + mu^b / b)
  family$aic <- function(...) NA
  family$initialize <- expression(n <- rep(1, nobs), mustart <- y + 0.1 * (y == 0))
  family
}

# The settings of each way to run glmnet on the problem, the likely fastest first.
load_solvers <- function(request) {
  y <- read("targets")
  sparse <- sparseMatrix(j = read("indices"), p = read("starts"), x = read("values"),
                         index1 = FALSE, dims = c(length(y), request$ncols))
  density <- length(sparse@x) / prod(dim(sparse))
  family <- switch(request$loss, squared = "gaussian", logistic = "binomial", gamma = Gamma("log"),
                   tweedie = tweedie(request$power), request$loss)
  common <- list(y = y, family = family, standardize = FALSE, maxit = 1e8,
                 intercept = request$intercept == 1, lower.limits = if (request$nonneg) 0 else -Inf)
  solvers <- list()
  if (density < 0.25) solvers[["glmnet"]] <- c(common, x = sparse)
  if (density >= 0.25 || (density > 0.05 && prod(dim(sparse)) <= LARGEST_DENSE)) {
    name <- if (density >= 0.25) "glmnet" else "glmnet, dense"
    solvers[[name]] <- c(common, list(x = as.matrix(sparse)))
  }
  solvers
}

# glmnet takes a mean loss. For the squared one it scales the targets, and with them its ridge.
penalties <- function(settings) {
  y <- settings$y
  l1 <- read("l1")
  l2 <- read("l2")
  if (identical(settings$family, "gaussian")) {
    l2 <- l2 * sqrt(mean((y - settings$intercept * mean(y))^2))
  }
  list(lambda = (l1 + l2) / length(y), alpha = if (l2[1] > 0) l1[1] / (l1[1] + l2[1]) else 1)
}

write_fits <- function(fit) {
  outputs <- if (is.list(fit$beta)) fit$beta else list(fit$beta)
  stacked <- do.call(rbind, c(outputs, list(matrix(fit$a0, nrow = length(outputs)))))
  entries <- summary(as(stacked, "CsparseMatrix"))
  writeBin(as.double(rbind(entries$j - 1, entries$i - 1, entries$x)), path("result"))
}

run <- function(settings, request) {
  settings <- c(settings, penalties(settings), thresh = request$tolerance)
  # Only the losses that are R functions look at this.
  glmnet.control(epsnr = request$tolerance)
  is_path <- request$task == "path"
  if (!is_path) settings$foldid <- read("folds") + 1
  # By name, or the call that glmnet records would hold the data.
  call <- as.call(c(if (is_path) quote(glmnet) else quote(cv.glmnet), sapply(names(settings), as.name)))
  scope <- list2env(settings)
  started <- Sys.time()
  fit <- eval(call, scope)
  seconds <- as.double(Sys.time() - started, units = "secs")
  if (is_path) write_fits(fit) else writeBin(fit$cvm / 2, path("result"))
  sprintf("%.9f", seconds)
}

# R loads code and methods on first use.
for (x in list(diag(6), sparseMatrix(1:6, 1:6, x = 1))) {
  for (family in c("gaussian", "binomial")) glmnet(x, rep(0:1, 3), family, lambda = 0.1)
}

input <- file("stdin", "r")
loaded <- -1
while (length(line <- readLines(input, 1)) > 0) {
  request <- parse_request(line)
  if (request$problem != loaded) {
    solvers <- load_solvers(request)
    loaded <- request$problem
  }
  answer <- if (request$task == "list") {
    paste0("[", paste0('"', names(solvers), '"', collapse = ","), "]")
  } else {
    tryCatch(run(solvers[[request$solver]], request), error = function(error) {
      message("  ", request$solver, " failed: ", conditionMessage(error))
      "null"
    })
  }
  cat(answer, "\n", sep = "")
  flush(stdout())
}
