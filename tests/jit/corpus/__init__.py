"""Sixty log-likelihoods in the styles that astronomers write for emcee, dynesty and bilby.

A model wrote them without sight of the compiler. They measure how much everyday code compiles, so
never edit one to make it compile. Each case simulates its data and returns a Posterior.
"""

from . import (
    cosmology,
    exoplanets,
    galaxies,
    imaging,
    populations,
    spectra,
    stars,
    variability,
    waves,
)

FIELDS = (cosmology, exoplanets, galaxies, imaging, populations, spectra, stars, variability, waves)
CASES = {case.__name__: case for field in FIELDS for case in field.CASES}
