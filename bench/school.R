# Fits models/school.yaml with OpenMx or lavaan, and prints the fit's seconds and log-likelihood.
# usage: Rscript school.R OpenMx|lavaan DATA
arguments <- commandArgs(trailingOnly = TRUE)
long <- read.csv(arguments[2])[c("child", "grade", "read", "math", "small")]

# Both packages need scores near zero and of unit size. The likelihood is mapped back at the end.
centre <- mean(long$read, na.rm = TRUE)
spread <- sd(long$read, na.rm = TRUE)
long[c("read", "math")] <- (long[c("read", "math")] - centre) / spread
wide <- reshape(long, direction = "wide", idvar = "child", timevar = "grade", sep = "")
skill <- paste0("skill", 0:3)
read <- paste0("read", 0:3)
math <- paste0("math", 0:3)
small <- paste0("small", 0:2)
wide <- wide[rowSums(!is.na(wide[c(read, math)])) > 0, c(read, math, small)]

fit_lavaan <- function() {
  lines <- c(
    sprintf("%s =~ 1*%s + %s", skill, read, math),
    sprintf("%s ~ %s + %s", skill[-1], skill[-4], small),
    sprintf("%1$s ~~ %1$s", c(skill, read, math)),
    sprintf("%s ~ 1", c(skill, math))
  )
  loadNamespace("lavaan")
  seconds <- system.time(fit <- lavaan::lavaan(paste(lines, collapse = "\n"), wide, missing = "ml", fixed.x = TRUE))
  c(seconds[["elapsed"]], fit@loglik$loglik)
}

# Class size enters with its moments fixed, and its density is taken out again.
# That is much quicker in OpenMx than definition variables.
fit_openmx <- function() {
  suppressMessages(library(OpenMx))
  n <- nrow(wide)
  moments <- cov(wide[small]) * (n - 1) / n
  model <- mxModel(
    type = "RAM", manifestVars = names(wide), latentVars = skill, mxData(wide, "raw"),
    mxPath(skill, read, free = FALSE, values = 1), mxPath(skill, math, values = 1),
    mxPath(skill[-4], skill[-1], values = 0.8), mxPath(small, skill[-1], values = 0),
    mxPath(c(skill, read, math), arrows = 2, values = 0.1),
    mxPath("one", c(skill, math), values = 0),
    mxPath("one", small, free = FALSE, values = colMeans(wide[small])),
    mxPath(small, connect = "unique.pairs", arrows = 2, free = FALSE, values = moments[lower.tri(moments, diag = TRUE)])
  )
  seconds <- system.time(fit <- mxRun(model, silent = TRUE))
  c(seconds[["elapsed"]], -fit$output$minimum / 2 + n / 2 * (log(det(2 * pi * moments)) + length(small)))
}

result <- if (arguments[1] == "lavaan") fit_lavaan() else fit_openmx()
cat(result[1], format(result[2] - sum(!is.na(wide[c(read, math)])) * log(spread), digits = 15), "\n")
