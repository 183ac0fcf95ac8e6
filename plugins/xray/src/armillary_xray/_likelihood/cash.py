"""The Poisson likelihood of a counts image (Cash 1979)."""

import copy
import math
import warnings
from typing import Any, Self

import numpy as np
from scipy.special import gammaln, xlogy

import armillary as am

from .._data.images import IMAGE, Box, as_image
from .._models import PointSource, SourceModel
from .convolution import convolve_at
from .pixels import usable_pixels
from .psf import PSF
from .scores import Regions, pixel_scores
from .separable import convolve_outer_at

# Light below this share of the background is not blurred. No pixel's mean moves by a larger share.
NEGLIGIBLE = 1e-9


class Background(am.Model):
    units = {"level": "count/pixel"}  # noqa: RUF012
    limits = {"level": (0.0, math.inf)}  # noqa: RUF012


class Cash(am.Likelihood):
    """Poisson counts, whose mean is  exposure x (PSF * sources + background).

    ``image``, ``psf`` and ``exposure`` are each a FITS file, its ``Data``, or an array [y, x].
    ``background`` is a prior or a number, in counts per pixel, and is named ``NAME.level``.

    The PSF is scaled to sum to 1, and the exposure to a largest value of 1. ``psf_origin`` is the
    PSF's pixel (x, y, from 1) where the source lies; by default the header's PSFX0 and PSFY0, or
    else the brightest. Sources end at the image's edge, and light that the PSF spreads past it is
    lost; with ``wrap`` it comes back at the opposite edge, as in Sherpa.
    """

    _regions: Regions | None

    def __init__(
        self,
        image: Any,
        *sources: SourceModel,
        background: Any,
        psf: Any = None,
        psf_origin: tuple[int, int] | None = None,
        exposure: Any = None,
        wrap: bool = False,
        name: str = "background",
    ) -> None:
        if psf is None and psf_origin is not None:
            raise am.ArmillaryError("An origin is given for the PSF, but no PSF.")
        notes: list[str | am.ArmillaryWarning] = []
        pixels = usable_pixels(as_image(image), exposure, notes)
        self._psf = None if psf is None else PSF(psf, psf_origin, pixels, wrap, notes)
        for note in notes:
            if isinstance(note, am.ArmillaryWarning):
                warnings.warn(f"{pixels.source}: {note}", am.ArmillaryWarning, stacklevel=2)
        self._box = box = Box.around(pixels)
        rows, columns = np.indices((box.rows, box.columns), dtype=float).reshape(2, -1)
        self._x, self._y = columns + box.x, rows + box.y
        # The share of each pixel's light that is counted anywhere in the image.
        counted, meta = box.fill(pixels, pixels["exposure"], 0.0), dict(pixels.meta)
        if self._psf:
            counted = self._psf.convolve(counted, transposed=True)
            meta["psf"] = self._psf.pixels, self._psf.origin, self._psf.wrap  # for the data's hash
        self._counted = counted.ravel()
        self._use_data(
            am.Data(
                {key: pixels[key] for key in ("x", "y", "value", "exposure")},
                kind=IMAGE,
                meta=meta,
                source=pixels.source,
                notes=[*pixels.notes, *notes],
            )
        )
        self._use_models(sources, Background(name, level=background))

    def expected(self, values: am.Values) -> np.ndarray:
        """The mean counts, shape (rows, columns); NaN in pixels that are left out."""
        return self._box.fill(self.data, self._means(values))

    def statistic(self, values: am.Values) -> float:
        """Cash's C = 2 sum(m - d ln m), for means m and counts d."""
        return float(self._as_statistic(self.log_likelihood(values)))

    def pointwise(self, values: am.Values) -> np.ndarray:
        counts, means = self.data["value"], self._means(values)
        return xlogy(counts, means) - means - gammaln(counts + 1)

    def log_likelihood(self, values: am.Values) -> Any:
        # An empty pixel adds only its mean, and the sum of the means needs no convolution.
        level = values[self.background].level
        at_hits, total = level, level * self.data["exposure"].sum()
        for source in self.sources:
            blurred, counted = self._seen(source, values, NEGLIGIBLE * level)
            at_hits, total = at_hits + blurred, total + counted
        if not len(self._hit):
            return -total
        logs = np.log(self._hit_exposure * at_hits)
        return np.sum(self._hit_counts * logs) - total - self._log_factorials

    def simulate(self, values: am.Values, rng: np.random.Generator) -> Self:
        twin = copy.copy(self)
        twin._use_data(self.data.replace(value=rng.poisson(self._means(values)).astype(float)))
        return twin

    def goodness(self, values: am.Values) -> am.Goodness:
        data, means = self.data, self._means(values)
        self._regions = self._regions or Regions(data)
        return am.Goodness(
            pixel_scores(data["value"], means),
            place=lambda k: f"pixel x={data['x'][k]:g} y={data['y'][k]:g}",
            whitened=self._regions.scores(means),
            advice="Look for another source, an extended one, or a wrong PSF.",
        )

    def _with_models(self, source: SourceModel, level: Any) -> Self:
        """The same data, PSF and exposure, for another source and background."""
        twin = copy.copy(self)
        twin._use_models((source,), Background(self.background.name, level=level))
        return twin

    def _use_models(self, sources: tuple[SourceModel, ...], background: Background) -> None:
        if not all(isinstance(each, SourceModel) for each in sources):
            raise am.ArmillaryError(
                "After the image, Cash takes sources, such as PointSource. Give all else by name: "
                "Cash(image, source, background=..., psf=...)."
            )
        self.sources, self.background = sources, background
        super().__init__(*sources, background, data=self.data)

    def _use_data(self, data: am.Data) -> None:
        self.data, hit = data, data["value"] > 0
        self._regions = None
        self._hit = self._box.places(data)[hit]
        self._hit_counts, self._hit_exposure = data["value"][hit], data["exposure"][hit]
        self._log_factorials = gammaln(self._hit_counts + 1).sum()
        if self._psf:
            self._placings = self._psf.placings(self._hit)

    def _as_statistic(self, log_likelihood: Any) -> Any:
        return -2 * (log_likelihood + self._log_factorials)

    def _seen(self, source: SourceModel, values: am.Values, floor: Any) -> tuple[Any, Any]:
        """A source through the PSF in the pixels that hold counts, and its mean counts in all."""
        psf, width = self._psf if len(self._hit) else None, self._box.columns
        if psf and type(source) is PointSource:
            up, across = source._factors(values, self._x[:width], self._y[::width].copy())
            both = convolve_outer_at(up, across, floor, psf.turned, self._counted, self._placings)
            return both[:-1], both[-1]
        light = source.brightness(values, self._x, self._y)
        total = np.sum(light * self._counted)
        if psf:
            return convolve_at(light, floor, width, psf.stencil, self._placings), total
        return light[self._hit] if len(self._hit) else 0.0, total

    def _means(self, values: am.Values) -> np.ndarray:
        parts = (each.brightness(values, self._x, self._y) for each in self.sources)
        light = sum(parts, np.zeros(len(self._x)))
        if self._psf:
            blurred = self._psf.convolve(light.reshape(self._box.rows, -1)).ravel()
            # The transforms' rounding must not make a mean negative.
            light = np.maximum(blurred, min(0.0, light.min()))
        level = values[self.background].level
        return self.data["exposure"] * (light[self._box.places(self.data)] + level)
