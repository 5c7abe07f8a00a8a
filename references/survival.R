# Writes tests/data/survival.json: fits by R's survival and mixtools packages. Run it from the project's folder.
library(survival)
tight <- survreg.control(rel.tolerance = 1e-14, maxiter = 200)
arrhenius <- function(celsius) 11604.518 / (celsius + 273.15)
load <- function(name) read.csv(file.path("jss", "datasets", paste0(name, ".csv")))
described <- function(fit, at = NULL) {
  found <- list(coefficients = unname(coef(fit)), sigma = unname(fit$scale), loglik = tail(fit$loglik, 1),
                se = unname(sqrt(diag(vcov(fit))))[seq_along(coef(fit))])
  if (is.null(at)) found else c(found, b10 = unname(predict(fit, at, type = "quantile", p = 0.1)))
}
motors <- load("motorettes"); capacitors <- load("capacitors"); fluid <- load("insulating_fluid")
shocks <- load("shock_absorbers")
found <- list(versions = c(R.version.string, paste(c("survival", "mixtools"), c(format(packageVersion("survival")),
                                                                                 format(packageVersion("mixtools"))))))
for (dist in c("weibull", "lognormal", "loglogistic", "gaussian")) {
  fit <- survreg(Surv(hours, failed) ~ arrhenius(celsius), motors, dist = dist, control = tight)
  found[[paste("motorettes", dist)]] <- described(fit, data.frame(celsius = 130))
}
service <- data.frame(celsius = 130, volts = 150)
fit <- survreg(Surv(hours, failed) ~ arrhenius(celsius) + log(volts), capacitors, control = tight)
found[["capacitors"]] <- described(fit, service)
fit <- survreg(Surv(hours, failed) ~ factor(celsius) * log(volts), capacitors, control = tight)
found[["capacitors crossed"]] <- described(fit, data.frame(celsius = 180, volts = 150))
fit <- survreg(Surv(hours, failed) ~ log(volts) + offset(0.7 * arrhenius(celsius)), capacitors, control = tight)
found[["capacitors offset"]] <- described(fit)
weeks <- with(motors, Surv(ifelse(failed == 1, hours %/% 168 * 168, hours),
                           ifelse(failed == 1, hours %/% 168 * 168 + 168, NA), type = "interval2"))
found[["motorettes by week"]] <- described(survreg(weeks ~ arrhenius(celsius), motors, control = tight))
found[["fluid"]] <- described(survreg(Surv(minutes) ~ log(kv), fluid, control = tight), data.frame(kv = 20))
found[["fluid own shapes"]] <- described(survreg(Surv(minutes) ~ log(kv) + strata(kv), fluid, control = tight))
found[["fluid own scales"]] <- described(survreg(Surv(minutes) ~ factor(kv), fluid, control = tight))
for (name in c("mode1", "mode2")) found[[name]] <- described(survreg(Surv(km, mode == name) ~ 1, shocks, control = tight))
em <- mixtools::normalmixEM(faithful$waiting, lambda = 0.5, mu = c(50, 80), sigma = c(5, 5), epsilon = 1e-300, maxit = 2000)
found[["old faithful"]] <- list(mean = em$mu, sd = em$sigma, weight = em$lambda, loglik = em$loglik)
writeLines(jsonlite::toJSON(found, digits = I(13), auto_unbox = TRUE, pretty = TRUE), "tests/data/survival.json")
