# The ways of R's survival package, which peer_answers.py starts and times.
#
#     Rscript peer_answers.R WORK FILE COLUMN...
#
# FILE has the columns as doubles, one after another. Each line of input asks for an answer, which is one line of numbers.
suppressMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
columns <- arguments[-(1:2)]
values <- readBin(arguments[2], "double", file.size(arguments[2]) / 8)
data <- setNames(as.data.frame(matrix(values, ncol = length(columns))), columns)

between <- function() Surv(ifelse(data$low > 0, data$low, NA), ifelse(is.finite(data$high), data$high, NA), type = "interval2")

# Each covariate's coefficient, and then its limits.
wald <- function(fit) {
  names <- columns[-(1:2)]
  c(outer(c(0, -1, 1) * qnorm(0.975), sqrt(diag(vcov(fit)))[names]) + rep(coef(fit)[names], each = 3))
}

ways <- list(
  cox = function() wald(coxph(Surv(time, failed) ~ ., data)),
  weibull_regression = function() wald(survreg(Surv(time, failed) ~ ., data, dist = "weibull")),
  intervals = function() {
    fit <- survreg(between() ~ 1, dist = "weibull")
    limits <- outer(c(0, -1, 1) * qnorm(0.975), sqrt(diag(vcov(fit))))
    c(exp(-log(fit$scale) + limits[, 2]), exp(coef(fit)[[1]] + limits[, 1]))
  },
  turnbull = function() {
    fit <- survfit(between() ~ 1, se.fit = FALSE, robust = FALSE)
    summary(fit, times = c(20, 60, 100, 140) + 0.01)$surv
  }
)

input <- file("stdin", "r")
while (length(readLines(input, 1))) {
  cat(format(ways[[arguments[1]]](), digits = 17), "\n")
  flush(stdout())
}
