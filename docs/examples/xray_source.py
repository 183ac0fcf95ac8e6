"""Place a faint X-ray source in a simulated image, and ask whether it is extended."""

import numpy as np

import armillary as am
import armillary_xray as xray
from armillary_samplers import bayes_factor

# For real data, give the names of FITS files in place of these two arrays.
y, x = np.mgrid[-5:6, -5:6]
psf = (1 + (x**2 + y**2) / 3) ** -2.0
true = xray.PointSource("source", x=14.3, y=11.8, counts=150)
means = xray.Cash(np.zeros((24, 28)), true, background=0.05, psf=psf).expected(am.Values({}))
image = np.random.default_rng(1).poisson(means)

point, extended = (xray.source_posterior(image, psf=psf, extended=e) for e in (False, True))
result = am.sample(point, seed=1)
print(result.summary(), xray.error_ellipses(point, result), sep="\n")
log_ratio, error = bayes_factor(am.sample(extended, seed=1), result)
print(f"ln Bayes factor, extended over point: {log_ratio:.3f} +- {error:.3f}")

assert abs(result["source.x"].mean() - 14.3) < 4 * result["source.x"].std()
assert log_ratio < 0
