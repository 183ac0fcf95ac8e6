"""Does a radio source move with a spectroscopic binary's companion? Ask the evidence.

The orbit comes from the exoplanet plugin, and moves one of two VLBI components. The rival model
has the same orbit for the velocities, and a component that stands still. The data are simulated.
"""

import numpy as np
import pandas as pd

import armillary as am
import armillary_vlbi as vlbi
from armillary_exoplanet import Planet, RadialVelocity, System
from armillary_samplers import bayes_factor

b = Planet("b", period=am.Normal(20, 0.01), e=0, omega=0, mass=am.Uniform(100, 1500))
binary = System(mass=am.Normal(1.5, 0.05), parallax=0.25, planets=[b])


def track(values, mjd):
    east, north = binary.offset(b, values, mjd)
    return 1000 * east, 1000 * north  # from mas to µas


primary = vlbi.Point("primary", flux=am.Uniform(0, 0.1))
secondary = vlbi.Point("secondary", flux=am.Uniform(0, 0.1))
moving = primary + secondary.moving(track, binary)
static = primary + secondary.shifted(am.Uniform(-60, 60), am.Uniform(-60, 60))

# Only the epochs and the errors count here: the values are replaced by simulated ones.
speeds = pd.DataFrame({"epoch": 58840 + np.arange(0, 24, 3), "rv": 0, "rv_err": 1000})
nights = vlbi.plan_observation(
    vlbi.EHT_2017,
    ra=np.radians(187.7),
    dec=np.radians(12.4),
    times=58849.45 + np.array([0, 2.05, 3.95, 7.0]),
    frequency=230e9,
    integration=60,
)
truth = {"b.period": 20, "b.mass": 600, "b.i": 0.9, "b.Omega": 2.0, "b.tau": 0.3}
truth |= {"star.mass": 1.5, "primary.flux": 0.012, "secondary.flux": 0.006}
orbiting = am.Posterior(
    RadialVelocity(speeds, binary, offset=0, jitter=0), vlbi.Visibilities(nights, moving)
).simulate(truth, seed=1)
velocities, radio = orbiting.terms
standing = am.Posterior(velocities, vlbi.Visibilities(radio.data, static))

for sampler in ("auto", "metropolis"):
    fit, rival = (am.sample(each, sampler, seed=1) for each in (orbiting, standing))
    log_ratio, error = bayes_factor(fit, rival)
    print(f"{sampler}: ln Bayes factor, orbiting over static, is {log_ratio:.3f} +- {error:.3f}")
    assert log_ratio > 5

    # Velocities alone give only m sin i. The radio positions give i, and so the mass.
    for name, true in ("b.mass", 600), ("b.i", np.degrees(0.9)), ("b.Omega", np.degrees(2.0)):
        print(f"  {name} = {fit[name].mean():.1f} +- {fit[name].std():.1f}, truly {true:.1f}")
        assert abs(fit[name].mean() - true) < 4 * fit[name].std()
