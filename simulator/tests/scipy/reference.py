"""Writes reference.toml beside this file: fixed inputs, and what SciPy makes of them.

The tests in src/statistics/tests.rs hold each routine to these values.
"""

from pathlib import Path

import numpy as np
import scipy
from scipy import optimize, stats

rng = np.random.default_rng(2026)
out = {}


def tight(function, start, args=(), disp=0):
    """SciPy's default optimiser, run until it has more digits than the tests ask for."""
    return optimize.fmin(function, start, args, xtol=1e-10, ftol=1e-12, maxiter=50_000, maxfun=50_000, disp=disp)


def criteria(log_likelihood, parameters):
    return [log_likelihood, 2 * parameters - 2 * log_likelihood, np.log(len(x)) * parameters - 2 * log_likelihood]


def goodness(samples):
    logs = np.log(samples)
    fitted = stats.norm(logs.mean(), logs.std(ddof=1))
    return [stats.kstest(logs, fitted.cdf).statistic, stats.anderson(logs, method="interpolate").statistic]


x = out["latencies"] = np.concatenate([rng.lognormal(2.5, 0.2, 120), rng.lognormal(3.2, 0.25, 180)]).round(3)
margin = stats.t.interval(0.95, len(x) - 1, scale=stats.sem(x))[1]
out["summary"] = [x.mean(), stats.tstd(x), margin, np.quantile(x, 0.99)]
out["density"] = stats.gaussian_kde(x)(np.linspace(x.min(), x.max(), 5))

a = out["tied_a"] = rng.normal(44, 0.5, 90).round(1)
b = out["tied_b"] = rng.normal(43, 0.7, 120).round(1)
d = stats.ttest_ind(a, b).statistic * np.sqrt(1 / len(a) + 1 / len(b))
out["comparison"] = [d, *stats.mannwhitneyu(a, b, method="asymptotic")]

first = out["first_factor"] = rng.choice(3, 80, p=[0.5, 0.3, 0.2])
second = out["second_factor"] = (first + rng.choice(3, 80)) % 4
y = out["response"] = (10 + 0.8 * first - 0.5 * second + rng.normal(0, 1, 80)).round(3)
out["one_way"] = stats.f_oneway(*(y[first == level] for level in range(3)))


def residual(*factors):
    design = np.column_stack([np.ones(len(y)), *(f == level for f in factors for level in np.unique(f)[1:])])
    return scipy.linalg.lstsq(design, y)[1], len(y) - design.shape[1]


full, freedom = residual(first, second)
for name, other in [("first", second), ("second", first)]:
    reduced, reduced_freedom = residual(other)
    f = (reduced - full) / (reduced_freedom - freedom) / (full / freedom)
    p = stats.f.sf(f, reduced_freedom - freedom, freedom)
    out[f"two_way_{name}"] = [reduced - full, (reduced - full) / residual()[0], f, p]

for name, c in [("heavy", -0.2), ("bounded", 0.2)]:
    maxima = out[name] = stats.genextreme.rvs(c, 45, 6, 200, random_state=rng).round(3)
    fit = stats.genextreme.fit(maxima, c, loc=45, scale=6, optimizer=tight)
    out[f"{name}_gev"] = [*fit, stats.genextreme.isf(0.001, *fit)]


def gev_p99(samples):
    return stats.genextreme.isf(0.01, *stats.genextreme.fit(samples, 0.1, loc=45, scale=6))


resampled = stats.bootstrap([out["bounded"]], gev_p99, n_resamples=1000, method="percentile", rng=rng)
out["bootstrap_p99"] = resampled.confidence_interval

peaks = out["peaks"] = stats.genpareto.rvs(0.15, 40, 5, 200, random_state=rng).round(3)
fit = stats.genpareto.fit(peaks, floc=40, optimizer=tight)
out["pareto"] = [fit[0], fit[2], stats.genpareto.isf(0.001, *fit)]

for name, family, ours in [
    ("lognormal", stats.lognorm, lambda shape, scale: [np.log(scale), shape]),
    ("gamma", stats.gamma, lambda shape, scale: [shape, scale]),
    ("weibull", stats.weibull_min, lambda shape, scale: [shape, scale]),
    ("inverse_gaussian", stats.invgauss, lambda shape, scale: [shape * scale, scale]),
]:
    fit = family.fit(x, floc=0, optimizer=tight)
    out[name] = [*ours(fit[0], fit[2]), *criteria(family.logpdf(x, *fit).sum(), 2), family.ppf(0.99, *fit)]


def mixed(function, at, p):
    return p[0] * function(at, p[2], scale=np.exp(p[1])) + (1 - p[0]) * function(at, p[4], scale=np.exp(p[3]))


best = tight(lambda p: -np.log(mixed(stats.lognorm.pdf, x, p)).sum(), [0.4, 2.5, 0.2, 3.2, 0.25])
p99 = optimize.brentq(lambda at: mixed(stats.lognorm.cdf, at, best) - 0.99, 1, 1000)
out["two_lognormals"] = [*best, *criteria(np.log(mixed(stats.lognorm.pdf, x, best)).sum(), 5), p99]

out["goodness"] = goodness(x)
out["tied_goodness"] = goodness(a)
nulls = [stats.goodness_of_fit(stats.norm, np.log(x), statistic=s, n_mc_samples=40_000, rng=rng) for s in ["ks", "ad"]]
out["critical"] = [np.quantile(null.null_distribution, 0.95) for null in nulls]
out["far_tail"] = stats.norm.logcdf([-5, -31, -200])

again = out["response_again"] = (y + rng.normal(0.1, 0.3, len(y))).round(3)
paired = stats.ttest_rel(y, again)
between = stats.f_oneway(*((y + again)[first == level] / 2 for level in range(3)))
out["repeated"] = [paired.statistic**2, paired.pvalue, *between, np.var([y, again]) * 2 * len(y)]

lines = [f"# Written by reference.py with SciPy {scipy.__version__}."]
lines += [f"{name} = {[float(value) for value in values]}" for name, values in out.items()]
Path(__file__).with_suffix(".toml").write_text("\n".join(lines) + "\n")
