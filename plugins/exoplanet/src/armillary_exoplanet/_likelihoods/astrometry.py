"""The likelihood of relative astrometry: where a companion is seen, relative to its star."""

import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np

import armillary as am

from .._coordinates.offers import for_positions
from .._loaders.tables import labels, load_as, position_rows, velocity_rows
from .._models.companion import Companion
from .._models.instrument import Instrument, as_measured, assign
from .._models.system import System
from .tails import CHECK_ROWS, USE_TAILS, Tails, tails_for
from .term import Term, require_parallax


class Astrometry(Term):
    """Gaussian errors in separation and position angle, or in the offsets east and north.

    ``data`` is anything that ``armillary.load`` reads as astrometry. Its object k is the system's
    k-th planet; or give ``planet``, for data on a single object. ``instruments`` calibrate the
    rows that bear their names. The density is per mas and per radian of position angle.

    ``heavy_tails`` gives each row Student's t errors, so that a wrong one cannot pull the fit. It
    is the degrees of freedom, or True for 4.
    """

    def __init__(
        self,
        data: Any,
        system: System,
        planet: Companion | None = None,
        *,
        instruments: Iterable[Instrument] = (),
        heavy_tails: bool | float = False,
    ) -> None:
        require_parallax(system, "Astrometry")
        data = load_as(data, "astrometry")
        self._velocities = int(velocity_rows(data).sum())
        self._tails = tails_for(heavy_tails, 2)
        data = self._tails.marked(data) if self._tails else data
        self._planet, self._instruments = planet, tuple(instruments)
        super().__init__(system, *self._instruments, data=data.select(position_rows(data)))

    def pointwise(self, values: am.Values) -> Any:
        return np.concatenate(self._by_track(values))[self._file_order]

    def log_likelihood(self, values: am.Values) -> Any:
        return sum(np.sum(rows) for rows in self._by_track(values))

    def simulate(self, values: am.Values, rng: np.random.Generator) -> Self:
        drawn = [track.simulate(*self._offsets(track, values), rng) for track in self._tracks]
        columns = {
            name: np.concatenate([each[name] for each in drawn])[self._file_order]
            for name in drawn[0]
        }
        return self._with(self.data.replace(**columns))

    def goodness(self, values: am.Values) -> am.Goodness:
        pairs = [np.column_stack(t.whitened(*self._offsets(t, values))) for t in self._tracks]
        residuals = np.concatenate(pairs)[self._file_order]
        if self._tails:
            return am.Goodness(
                self._tails.as_normal(residuals), place=self._place, advice=CHECK_ROWS
            )
        return am.Goodness(residuals, place=self._place, advice=USE_TAILS)

    def coordinates(self) -> Iterator[am.Coordinates]:
        for track in self._tracks:
            epoch = np.average(track.epoch, weights=track.weight)
            yield from for_positions(self.system, track.planet, epoch, track.weight.sum())

    def check(self, posterior: am.Posterior) -> None:
        if self._velocities and not self._is_read_as("rv", self.data.source, posterior):
            warnings.warn(
                f"{self.data.source}: left out the radial velocities ({self._velocities} rows). "
                "To fit them too, add a RadialVelocity term with the same data.",
                am.ArmillaryWarning,
                stacklevel=3,
            )
        self._check_times(posterior)

    def _prepare(self) -> None:
        numbers = self.data["object"]
        rows = assign(self._instruments, labels(self.data, "instrument"))
        self._tracks = [
            Track(
                self.data.select(numbers == number),
                planet,
                {each: own[numbers == number] for each, own in rows.items()},
                self._tails,
            )
            for number, planet in self._companions(numbers, self._planet).items()
        ]
        self._file_order = np.argsort(np.argsort(numbers, kind="stable"))

    def _by_track(self, values: am.Values) -> list[Any]:
        return [track.log_density(*self._offsets(track, values)) for track in self._tracks]

    def _offsets(self, track: "Track", values: am.Values) -> tuple[Any, Any]:
        true = self.system.offset(track.planet, values, track.epoch)
        return as_measured(*true, track.calibrated, values)


class Track:
    """One planet's rows. Each is a pair: (separation, position angle) or (east, north)."""

    def __init__(
        self,
        data: am.Data,
        planet: Companion,
        calibrated: dict[Instrument, np.ndarray],
        tails: Tails | None,
    ) -> None:
        self.tails = tails
        self.data, self.planet, self.epoch = data, planet, data["epoch"]
        self.calibrated = {each: rows for each, rows in calibrated.items() if rows.any()}
        self.polar = polar = np.isfinite(data["sep"])
        self.first = np.where(polar, data["sep"], data["raoff"])
        self.second = np.where(polar, np.radians(data["pa"]), data["decoff"])
        self.first_error = np.where(polar, data["sep_err"], data["raoff_err"])
        self.second_error = np.where(polar, np.radians(data["pa_err"]), data["decoff_err"])
        self.correlation = data["cor"]
        self.independent = np.sqrt(1 - self.correlation**2)
        area = self.first_error * self.second_error * self.independent
        self.log_norm = -np.log(math.tau * area)
        # Per mas^2. A separation below its error still fixes the position only that well.
        self.weight = 1 / (area * np.where(polar, np.hypot(self.first, self.first_error), 1))

    def whitened(self, east: Any, north: Any) -> tuple[Any, Any]:
        first, second = self._residuals(east, north)
        first, second = first / self.first_error, second / self.second_error
        return first, (second - self.correlation * first) / self.independent

    def log_density(self, east: Any, north: Any) -> Any:
        first, second = self.whitened(east, north)
        if self.tails:
            return self.log_norm + self.tails.log_kernel(first**2 + second**2)
        return self.log_norm - 0.5 * (first**2 + second**2)

    def simulate(self, east: Any, north: Any, rng: np.random.Generator) -> dict[str, np.ndarray]:
        normal = rng.standard_normal((2, size := len(self.epoch)))
        noise, other = normal * self.tails.draw_scales(size, rng) if self.tails else normal
        first = self.first_error * noise
        second = self.second_error * (self.correlation * noise + self.independent * other)
        return {
            "sep": np.where(self.polar, np.hypot(east, north) + first, np.nan),
            "pa": np.where(self.polar, np.degrees(np.arctan2(east, north) + second) % 360, np.nan),
            "raoff": np.where(self.polar, np.nan, east + first),
            "decoff": np.where(self.polar, np.nan, north + second),
        }

    def _residuals(self, east: Any, north: Any) -> tuple[Any, Any]:
        cartesian = east - self.first, north - self.second
        if not self.polar.any():
            return cartesian
        # The angle from the measured direction to the model's, which needs no wrapping.
        sin_pa, cos_pa = np.sin(self.second), np.cos(self.second)
        turn = np.arctan2(east * cos_pa - north * sin_pa, east * sin_pa + north * cos_pa)
        polar = np.sqrt(east**2 + north**2) - self.first, turn
        if self.polar.all():
            return polar
        first, second = (np.where(self.polar, *pair) for pair in zip(polar, cartesian, strict=True))
        return first, second
