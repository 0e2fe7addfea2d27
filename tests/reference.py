"""An independent implementation: SciPy's distributions, adaptive quadrature, finite differences.

It shares no code with the package, and reads only a design's plain fields.
"""

from itertools import pairwise

import numpy as np
from scipy import integrate, stats

import ssalt

FAMILIES = ["exponential", "weibull", "lognormal"]
METHODS = ["dpd", "resistant"]
PAPER = ssalt.Design([1, 2], [9], 24.55)
TRUE = [3.65, -1.15]
NULL = ssalt.Hypothesis.fix(a1=-1.15)
NO_EFFECT = ssalt.Hypothesis.fix(a1=0)
LATE = ssalt.Contamination([4.745, -1.15], (21.5, 24.0))
THIRD = {"exponential": [], "weibull": [1.6], "lognormal": [0.8]}


def random_case(seed, family):
    """A design of 2 to 4 steps, and parameters under which every step sees failures."""
    rng = np.random.default_rng(seed)
    n_steps = rng.integers(2, 5)
    unit = 10 ** rng.uniform(-1, 2)
    ends = np.cumsum(rng.uniform(0.5, 1, n_steps)) * unit
    stress = rng.permutation(np.linspace(0, 1, n_steps)) * rng.uniform(0.5, 2) + rng.normal()
    a1 = -rng.uniform(0.2, 0.9)
    a0 = np.log(ends[-1]) + rng.uniform(-0.3, 0.4) - a1 * stress.mean()
    third = [value * rng.uniform(0.7, 1.2) for value in THIRD[family]]
    return ssalt.Design(stress, ends[:-1], ends[-1]), [a0, a1, *third]


def baseline(params, family):
    """SciPy's distribution of exposure, and its shape arguments."""
    law = {"exponential": stats.expon, "weibull": stats.weibull_min, "lognormal": stats.lognorm}
    return law[family], [] if family == "exponential" else params[-1:]


def exposure(design, params, times):
    """The exposure by each time, and the rate at it."""
    edges = np.array([0, *design.change_times, design.end_time])
    x = np.reshape(design.stress, (len(design.stress), -1))
    rates = np.exp(-params[0] - x @ params[1 : 1 + x.shape[1]])
    spent = np.clip(np.asarray(times)[..., None] - edges[:-1], 0, np.diff(edges))
    return spent @ rates, rates[(spent > 0).sum(axis=-1) - 1]


def log_density(design, params, family, times):
    law, shape = baseline(params, family)
    w, rate = exposure(design, params, times)
    return law.logpdf(w, *shape) + np.log(rate)


def log_survival(design, params, family, times):
    law, shape = baseline(params, family)
    return law.logsf(exposure(design, params, times)[0], *shape)


def gradient(function, params, step=1e-3):
    """Five-point differences, with the parameter on the first axis."""
    params = np.array(params, float)
    return np.array(
        [
            sum(c * function(params + k * h) for k, c in [(-2, 1), (-1, -8), (1, 8), (2, -1)])
            for h in step * np.eye(params.size)
        ]
    ) / (12 * step)


def integral(design, function):
    """Integrate an array-valued function of an array of times over the test, step by step."""
    edges = [0, *design.change_times, design.end_time]
    return sum(between(low, high, function) for low, high in pairwise(edges))


def between(low, high, function):
    # In log time, which tames a density that is infinite at zero.
    limits = np.log(low) if low else np.log(high) - 400, np.log(high)

    def integrand(y):
        t = np.exp(y[:, 0])
        return np.moveaxis(function(t) * t, -1, 0)

    cuts = [[limits[1] - 10]] if not low else None
    result = integrate.cubature(integrand, *np.c_[limits].T, rtol=1e-10, atol=1e-11, points=cuts)
    assert result.status == "converged"
    return result.estimate


def moments(design, params, family, beta, time_scale=1):
    """xi and J."""

    def gram(log_f, scale):
        u = gradient(log_f, params, 2e-4)
        v = np.array([np.ones_like(u[0]), *u])
        return v[:, None] * v * scale**beta * np.exp((1 + beta) * log_f(params))

    total = integral(
        design, lambda t: gram(lambda p: log_density(design, p, family, t), time_scale)
    )
    total += gram(lambda p: log_survival(design, p, family, design.end_time), 1)
    return total[0, 1:], total[1:, 1:]


def loss(data, params, family, beta, time_scale=1):
    design = data.design
    log_f = log_density(design, params, family, data.failure_times) + np.log(time_scale)
    log_s = log_survival(design, params, family, design.end_time)
    if beta == 0:
        return -(log_f.sum() + data.n_survivors * log_s) / data.n_units
    mass = integral(design, lambda t: np.exp((1 + beta) * log_density(design, params, family, t)))
    mean = (np.exp(beta * log_f).sum() + data.n_survivors * np.exp(beta * log_s)) / data.n_units
    return time_scale**beta * mass + np.exp((1 + beta) * log_s) - (1 + 1 / beta) * mean + 1 / beta


def as_run(data, params, family, beta, method, time_scale=1):
    """The loss and the covariance of the estimate, for linear relations and any kind of test.

    Each group is a mixture of tests that end at its withdrawal times, and each of those is
    integrated from time zero.
    """
    tests = list(data.values()) if isinstance(data, ssalt.Groups) else [data]
    n_units = sum(test.n_units for test in tests)
    groups = [_Group(test, params, family, method, time_scale) for test in tests]
    shares = [test.n_units / n_units for test in tests]
    single, double = ([[g.sums(c, b) for c in g.ends] for g in groups] for b in (beta, 2 * beta))
    mixed = [np.average(s, 0, g.mixture) for s, g in zip(single, groups, strict=True)]
    total = np.average(mixed, 0, shares)
    mean = sum(group.observed(beta) for group in groups) / n_units
    mass, xi, J = total[0, 0], total[0, 1:], total[1:, 1:]
    term = np.column_stack([0 * xi, np.eye(xi.size)])
    if method == "resistant":
        value = np.log(mass) / (1 + beta) - np.log(mean) / beta
        term[:, 0], J = -xi / mass, J - np.outer(xi, xi) / mass
    else:
        value = mass - (1 + 1 / beta) * mean + 1 / beta
    V = 0
    for g, share, ones, twos, m in zip(groups, shares, single, double, mixed, strict=True):
        V = V + share * (np.average(twos, 0, g.mixture) - np.outer(m[0], m[0]))
        for j, end in enumerate(g.ends[:-1]):
            if g.mixture[j + 1 :].any():
                d = (ones[j] - np.average(ones[j + 1 :], 0, g.mixture[j + 1 :]))[0]
                survival = np.exp(g.interval(g.params, end, np.inf))
                V = V - share * g.mixture[j] * (1 - g.pi[j]) / survival * np.outer(d, d)
    bread = np.linalg.solve(J, term)
    return value, bread @ V @ bread.T / n_units


class _Group:
    def __init__(self, test, params, family, method, time_scale):
        self.test, self.params, self.family = test, np.array(params, float), family
        self.scale = (lambda t: t) if method == "resistant" else (lambda t: time_scale)
        self.ends = [*np.unique(test.withdrawal_times), test.design.end_time]
        removed, found = test.withdrawal_times, test.readouts
        working = [
            test.n_units
            - (test.failure_times <= c).sum()
            - found[found[:, 1] <= c, 2].sum()
            - (removed < c).sum()
            for c in self.ends[:-1]
        ]
        self.pi = np.array(
            [*((removed == c).sum() / n for c, n in zip(self.ends, working, strict=False)), 1]
        )
        self.mixture = self.pi * np.cumprod([1, *(1 - self.pi[:-1])])

    def density(self, params, t):
        return log_density(self.test.design, params, self.family, t) + np.log(self.scale(t))

    def interval(self, params, low, high):
        def survival(t):
            return np.exp(log_survival(self.test.design, params, self.family, t))

        return np.log(survival(low) - (survival(high) if high < np.inf else 0))

    def observed(self, beta):
        test = self.test
        atoms = [*test.readouts, *((c, np.inf, 1) for c in test.withdrawal_times)]
        atoms.append((test.design.end_time, np.inf, test.n_survivors))
        exact = np.exp(beta * self.density(self.params, test.failure_times)).sum()
        return exact + sum(n * np.exp(beta * self.interval(self.params, a, b)) for a, b, n in atoms)

    def sums(self, end, beta):
        """The sum of (1, u) (1, u)' p^(1 + beta) in a test that ends at the given time."""

        def gram(log_p):
            u = gradient(log_p, self.params, 2e-4)
            v = np.array([np.ones_like(u[0]), *u])
            return v[:, None] * v * np.exp((1 + beta) * log_p(self.params))

        readouts = [(a, b) for a, b, _ in self.test.readouts if b <= end]
        atoms = [*readouts, (end, np.inf)]
        total = sum(gram(lambda p, ends=ends: self.interval(p, *ends)) for ends in atoms)
        changes = [t for t in self.test.design.change_times if t < end]
        for low, high in pairwise(np.unique([0, *changes, *np.ravel(readouts), end])):
            if not any(a <= low < b for a, b in readouts):
                total = total + between(
                    low, high, lambda t: gram(lambda p: self.density(p, t)) / self.scale(t)
                )
        return total


def run_unit_by_unit(lifetimes, end, procedure, rng):
    """Count the timed, found, withdrawn and surviving units; add the total time and the end."""
    planned, losses = dict(procedure.withdrawals), dict(procedure.losses)
    known_at = [next((b for a, b in procedure.inspections if a < t <= b), t) for t in lifetimes]
    working, timed, found, withdrawn = set(range(len(lifetimes))), [], 0, 0
    for now in sorted({end, *planned, *losses, *(t for t in known_at if t <= end)}):
        failing = {unit for unit in working if known_at[unit] == now}
        timed += [now for unit in failing if lifetimes[unit] == now]
        found += sum(lifetimes[unit] < now for unit in failing)
        working -= failing
        if now == end or len(timed) + found >= (procedure.stop_at_failure or np.inf):
            return len(timed), found, withdrawn, len(working), sum(timed), now
        if now in planned or now in losses:
            staying = [unit for unit in sorted(working) if rng.random() >= losses.get(now, 0)]
            staying = set(rng.permutation(staying)[planned.get(now, 0) :].tolist())
            withdrawn, working = withdrawn + len(working - staying), staying


def rescaled(data, factor=1.0, slope=1.0, shift=0.0):
    """The same test with times multiplied by a factor, and stress changed affinely."""
    if isinstance(data, ssalt.Groups):
        return ssalt.Groups({k: rescaled(test, factor, slope, shift) for k, test in data.items()})
    design = data.design
    moved = ssalt.Design(
        slope * np.array(design.stress) + shift,
        factor * np.array(design.change_times),
        factor * design.end_time,
        design.relation,
    )
    return ssalt.LifeTest(
        moved,
        factor * data.failure_times,
        data.n_units,
        withdrawal_times=factor * data.withdrawal_times,
        readouts=data.readouts * [factor, factor, 1],
    )


# Each kind of test: its designs, its procedure, and a0 with the slopes.
CELLS = {x: ssalt.Design([x], [], 30 / x) for x in (1, 1.5, 2)}
KINDS = {
    "planned withdrawals": (PAPER, ssalt.Procedure(withdrawals={4: 12, 9: 8, 11: 5}), TRUE),
    "random withdrawals": (PAPER, ssalt.Procedure(losses={2: 0.2, 7: 0.3, 10: 0.4}), TRUE),
    "stop at a failure": (PAPER, ssalt.Procedure(stop_at_failure=75), TRUE),
    "readouts": (PAPER, ssalt.Procedure(inspections=[3, 6, 10, 12, 15, 24.55]), TRUE),
    "some readouts": (PAPER, ssalt.Procedure(inspections=[(2, 5), (8, 11)], losses={5: 0.3}), TRUE),
    "constant stress": (CELLS, None, TRUE),
    "two factors": (
        {
            "stepped": ssalt.Design([[1, 0], [2, 0], [1.5, 1]], [6, 9], 14),
            "steady": ssalt.Design([[1, 1]], [], 12),
        },
        {
            "stepped": ssalt.Procedure(withdrawals={7: 6}, losses={3: 0.1}, stop_at_failure=60),
            "steady": ssalt.Procedure(inspections=[2, 5], losses={5: 0.2, 8: 0.2}),
        },
        [*TRUE, -0.5],
    ),
}


def sample_of(kind, family, n_units=100, rng=0):
    """A simulated test of the given kind, and its true parameters."""
    design, procedure, linear = KINDS[kind]
    params = linear + THIRD[family]
    return ssalt.simulate(
        design, params, n_units, procedure=procedure, family=family, rng=rng
    ), params


def near(rate, expected, n, slack=0.0):
    """Whether a rate from n trials is within 3.5 standard errors, plus slack, of another."""
    return np.all(np.abs(rate - expected) < 3.5 * np.sqrt(expected * (1 - expected) / n) + slack)
