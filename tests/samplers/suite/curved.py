"""Shells, bananas, and a ridge that winds round a torus."""

import math

import numpy as np
from scipy import special, stats

import armillary as am
from samplers import known

from .answers import (
    Event,
    Problem,
    below,
    cells,
    distance,
    in_box,
    inverse,
    marginal,
    quantiles,
    scattered,
    tabulated,
)
from .gaussians import log_normal
from .proposals import Proposal, chain, isotropic, mixture
from .radial import direction_events, integrated, radial_answers


def twin_shells_2():
    centres, radii, widths = np.array([(-3.5, 1.0), (3.0, -2.0)]), (1.2, 2.5), (0.05, 0.1)
    shells = list(zip(centres, radii, widths, strict=True))

    def log_likelihood(x):
        return np.logaddexp(*(log_normal(np.linalg.norm(x - c), r, w) for c, r, w in shells))

    def offset(x):
        return x - centres[(x[:, 0] > -1).astype(int)]

    answers = [integrated(stats.norm(r, w).logpdf, 2, 4) for _, r, w in shells]
    total = sum(integral for integral, _ in answers)
    weights = [integral / total for integral, _ in answers]
    events = [Event("mode 0", lambda x: x[:, 0] < -1, weights[0]), *direction_events(offset, 2)]
    for k, (_, ppf) in enumerate(answers):
        for level in (0.2, 0.5, 0.8):
            events.append(
                below(f"radius {k}", distance(centres[k]), ppf(level), level * weights[k])
            )
    posterior, log_prior = in_box(log_likelihood, 2, -7, 7)
    proposal = mixture(weights, [isotropic(c, stats.norm(r, 1.2 * w)) for c, r, w in shells])
    return Problem(posterior, log_prior + math.log(total), events, proposal, basin=0.43)


def shell_15():
    centre = scattered(30, -2, 2, 15)
    posterior, log_prior = in_box(
        lambda x: log_normal(np.linalg.norm(x - centre), 3, 0.1), 15, -7, 7
    )
    log_integral, events = radial_answers(stats.norm(3, 0.1).logpdf, centre, 5)
    proposal = isotropic(centre, stats.norm(3.05, 0.12))
    return Problem(posterior, log_prior + log_integral, events, proposal)


def rosenbrock_2():
    """Two scalar priors, of which one cuts the banana's tip off."""
    problem = known.rosenbrock()
    x, _ = cells(-2, 2, 8000)
    across = stats.norm(x**2, 200**-0.5)
    mass = np.exp(-((1 - x) ** 2))
    events = marginal(0, tabulated(x, mass * across.cdf(2)), "x0")
    x1 = inverse(lambda value: mass @ across.cdf(value) / (mass @ across.cdf(2)), -2, 2)
    events += marginal(1, x1, "x1")
    under = mass @ np.minimum(0.5, across.cdf(2)) / (mass @ across.cdf(2))
    events.append(Event("under the ridge", lambda x: x[:, 1] < x[:, 0] ** 2, under))
    proposal = chain(
        (1, lambda _: stats.norm(1, 2**-0.5)), (1, lambda x: stats.norm(x**2, 200**-0.5))
    )
    return Problem(problem.posterior, problem.log_evidence, events, proposal)


def hybrid_rosenbrock_11():
    """Five arms of two links on one root, in the form of Pagani et al. (2022)."""

    def log_likelihood(root, middle, tip):
        arms = log_normal(middle, root**2, 0.3) + log_normal(tip, middle**2, 0.3)
        return log_normal(root, 1, 0.4) + np.sum(arms)

    def squared_radius(x):
        links = np.hstack([x[:, 1:6] - x[:, :1] ** 2, x[:, 6:] - x[:, 1:6] ** 2])
        return np.sum((links / 0.3) ** 2, axis=1)

    term = am.LogLikelihood(
        log_likelihood,
        root=am.Uniform(-5, 5),
        middle=am.Uniform(-5, 20, shape=5),
        tip=am.Uniform(-20, 200, shape=5),
    )
    root, middle = cells(-2, 4, 600)[0], cells(-3, 17, 4000)[0]
    mass = stats.norm(root**2, 0.3).pdf(middle[:, None]) @ stats.norm(1, 0.4).pdf(root)
    tip = inverse(
        lambda value: np.average(special.ndtr((value - middle**2) / 0.3), 0, mass), -5, 99
    )
    events = marginal(0, stats.norm(1, 0.4).ppf, "root")
    events += marginal(1, tabulated(middle, mass), "middle[0]") + marginal(10, tip, "tip[4]")
    events += quantiles("squared radius", squared_radius, stats.chi2(10).ppf)
    proposal = chain(
        (1, lambda _: stats.norm(1, 0.4)),
        (5, lambda x: stats.norm(x**2, 0.3)),
        (5, lambda x: stats.norm(x[:, 1:] ** 2, 0.3)),
    )
    return Problem(am.Posterior(term), -math.log(10 * 25**5 * 220**5), events, proposal)


def wrapped_angles_3():
    """A broad peak lies across zero, and a second angle winds twice as fast as the first."""

    def log_likelihood(phase, node, amplitude):
        angles = 2 * np.cos(phase - 0.2) + 40 * np.cos(node - 2 * phase)
        return angles + log_normal(amplitude, 3 + np.sin(phase), 0.2)

    def wrapped(angle):
        return (angle + math.pi) % math.tau - math.pi

    def draw(count, rng):
        x = unwrapped.draw(count, rng)
        x[:, :2] %= math.tau
        return x

    term = am.LogLikelihood(
        log_likelihood, phase=am.Circular(), node=am.Circular(), amplitude=am.Uniform(0, 10)
    )
    phase, _ = cells(0, math.tau, 4000)
    mass = np.exp(2 * np.cos(phase - 0.2))
    amplitude = stats.norm(3 + np.sin(phase), 0.2)
    events = quantiles("phase", lambda x: x[:, 0] % math.tau, tabulated(phase, mass))
    events += quantiles("lag", lambda x: wrapped(x[:, 1] - 2 * x[:, 0]), stats.vonmises(40).ppf)
    ppf = inverse(lambda value: np.average(amplitude.cdf(value), weights=mass), 0, 10)
    events += marginal(2, ppf, "amplitude")
    unwrapped = chain(
        (1, lambda _: stats.vonmises(2, 0.2)),
        (1, lambda x: stats.vonmises(40, 2 * x)),
        (1, lambda x: stats.norm(3 + np.sin(x[:, :1]), 0.2)),
    )
    log_evidence = math.log(special.i0(2) * special.i0(40) / 10)
    return Problem(am.Posterior(term), log_evidence, events, Proposal(draw, unwrapped.log_density))


PROBLEMS = (twin_shells_2, shell_15, rosenbrock_2, hybrid_rosenbrock_11, wrapped_angles_3)
