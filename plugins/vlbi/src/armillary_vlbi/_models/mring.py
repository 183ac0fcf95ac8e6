"""A ring whose brightness is a Fourier series in position angle."""

from typing import Any

import numpy as np
from scipy.special import j0, j1, jv

import armillary as am

from .coverage import Coverage
from .factors import SIGMA_PER_FWHM, blur
from .parameters import ANGLE, FRACTION, NOT_NEGATIVE
from .sky import SkyModel


class MRing(SkyModel):
    """A thin ring of ``flux`` Jy and ``diameter`` uas, blurred by a Gaussian of FWHM ``width``.

    At position angle theta its brightness goes as 1 + 2 sum(beta_m cos m (theta - pa_m)).
    ``beta`` and ``pa`` are one value each for order 1, where ``pa`` is the bright side; or lists
    for higher orders, whose parameters are named ``beta``, ``pa``, ``beta2``, ``pa2``, ...
    """

    def __init__(
        self,
        name: str,
        *,
        flux: Any = 1.0,
        diameter: Any,
        width: Any = 0.0,
        beta: Any = (),
        pa: Any = (),
    ) -> None:
        betas, pas = (list(each) if np.ndim(each) else [each] for each in (beta, pa))
        if len(betas) != len(pas):
            raise am.ArmillaryError(f"{name} needs one beta and one pa for each order.")
        self._modes = [(f"beta{m}", f"pa{m}") for m in ["", *range(2, len(pas) + 1)]][: len(pas)]
        units = {"flux": "Jy", "diameter": "uas", "width": "uas"}
        limits = {"diameter": NOT_NEGATIVE, "width": NOT_NEGATIVE}
        modes: dict[str, Any] = {}
        for keys, *given in zip(self._modes, betas, pas, strict=True):
            units.update(zip(keys, ("", "rad"), strict=True))
            limits.update(zip(keys, (FRACTION, ANGLE), strict=True))
            modes.update(zip(keys, given, strict=True))
        vars(self).update(units=units, limits=limits)  # they depend on the order
        super().__init__(name, flux=flux, diameter=diameter, width=width, **modes)

    def visibility(self, values: am.Values, at: Coverage) -> Any:
        p = values[self]
        z = 0.5 * p.diameter * at.k
        parts = [j0(z), 0]  # i^m makes the even orders real and the odd ones imaginary
        for m, keys in enumerate(self._modes, 1):
            beta, pa = (values[self[key]] for key in keys)
            size = (2 if m % 4 < 2 else -2) * beta
            # cos m (angle - pa), expanded so that no row needs a cosine of its own.
            even, odd = size * np.cos(m * pa), size * np.sin(m * pa)
            pattern = even * np.cos(m * at.angle) + odd * np.sin(m * at.angle)
            parts[m % 2] = parts[m % 2] + pattern * (j1(z) if m == 1 else jv(m, z))
        return p.flux * blur(at, SIGMA_PER_FWHM * p.width) * (parts[0] + 1j * parts[1])
