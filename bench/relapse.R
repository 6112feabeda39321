# Fits models/relapse.yaml with lme4 on 25 nodes, and prints the fit's seconds and log-likelihood.
# usage: Rscript relapse.R DATA
long <- read.csv(commandArgs(trailingOnly = TRUE)[1])
invisible(loadNamespace("lme4"))
seconds <- system.time(fit <- lme4::glmer(relapse ~ treated + visit + dose + (1 | id), long, binomial, nAGQ = 25))
cat(seconds[["elapsed"]], format(as.numeric(logLik(fit)), digits = 15), "\n")
