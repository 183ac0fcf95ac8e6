"""A ray-traced image, as a model of the sky."""

import inspect
import math
from typing import Any

import numpy as np

import armillary as am

from .._arguments import number, whole
from .._models.coverage import MICROARCSECOND, Coverage
from .._models.parameters import ANGLE, POSITIVE
from .._raster.base import Frame, RenderedModel
from .._raster.image import Image
from .camera import Camera
from .constants import KILOPARSEC, SOLAR_GRAVITATIONAL_RADIUS
from .flow import OrbitingFlow
from .geodesics import KerrGeodesics, Paths
from .layers import PASSBAND, Layer, fade, nested_layers
from .tracer import Coefficients, Flow, Geodesics, RayTracer

SGR_A_MASS, SGR_A_DISTANCE = 4.3e6, 8.3
FASTEST_SPIN = math.nextafter(1, 0)
FLUX_RAYS_PER_PIXEL = 32
SECONDS_A_PIXEL = 8e-6
# In place of a layer's number: the last tracer, whose camera measures total fluxes.
FLUXES = -1
UAS_PER_SOLAR_MASS_AT_1_KPC = SOLAR_GRAVITATIONAL_RADIUS / KILOPARSEC / MICROARCSECOND


class KerrModel(RenderedModel):
    """Gas about a black hole, in Stokes I. A subclass writes ``emission``, and perhaps ``flow``.

    The ``spin`` axis is at ``inclination`` to the line of sight, and points to ``pa`` on the sky.
    ``mass`` (solar masses) and ``distance`` (kpc) are by default those of Sgr A*.

    The centre of the image has ``pixels`` across a ``field`` (GM/c^2), and coarser grids carry it
    on to ``outer_radius``. ``step`` is that of KerrGeodesics, unless other ``geodesics`` are given.
    Samplers keep the cores busy themselves, so an image takes one of them, or ``threads``.
    """

    units = {"spin": "", "inclination": "rad", "pa": "rad", "mass": "Msun", "distance": "kpc"}  # noqa: RUF012
    limits = {  # noqa: RUF012
        "spin": (-FASTEST_SPIN, FASTEST_SPIN),
        "inclination": (0.0, math.pi),
        "pa": ANGLE,
        "mass": POSITIVE,
        "distance": POSITIVE,
    }
    varies = False
    """Whether the emission depends on time, and so needs each point's azimuth and time."""
    _by_frequency = True

    def __init__(
        self,
        name: str,
        *,
        spin: Any,
        inclination: Any,
        pa: Any = 0.0,
        mass: Any = SGR_A_MASS,
        distance: Any = SGR_A_DISTANCE,
        field: float = 40.0,
        pixels: int = 64,
        outer_radius: float = 5000.0,
        step: float = 0.1,
        geodesics: Geodesics | None = None,
        threads: int | None = 1,
        accuracy: float | None = None,
        **parameters: Any,
    ) -> None:
        view = {"spin": spin, "inclination": inclination, "pa": pa}
        super().__init__(name, accuracy, **view, mass=mass, distance=distance, **parameters)
        self._by_time = self.varies
        self._field = number("field", field, positive=True)
        self._pixels = whole("pixels", pixels, 8)
        self._render_seconds = SECONDS_A_PIXEL * self._pixels**2
        ours = KerrGeodesics(outer_radius=outer_radius, step=step, timed=self.varies)
        self._layers, flux_camera = self._cameras(outer_radius)
        cameras = [layer.camera for layer in self._layers] + [flux_camera]
        tracers = {c: RayTracer(c, geodesics or ours, threads=threads) for c in cameras}
        self._tracers = [tracers[camera] for camera in cameras]
        # Limits are checked for constants and priors, but not for a Derived or a prior's far tail.
        self._bounded = [key for key in self._keys if key in self.limits]
        if not all(isinstance(self[key], am.Fixed) for key in self._bounded):
            self.constraints = [
                am.Constraint(self._within_limits, *map(self.__getitem__, self._bounded))
            ]

    def flow(self, p: Any) -> Flow:
        """The gas's motion (see RayTracer), given the parameters ``p`` as floats."""
        return OrbitingFlow()

    def emission(self, p: Any, paths: Paths) -> Coefficients:
        """Emissivity and absorptivity, as a function of frequency and MJD (see RayTracer)."""
        raise NotImplementedError(f"{type(self).__name__} must define emission")

    def linear_polarization(self, values: am.Values, at: Coverage) -> tuple[Any, Any]:
        return np.zeros(np.shape(at.u)), np.zeros(np.shape(at.u))

    def _cameras(self, outer_radius: float) -> tuple[list[Layer], Camera]:
        """Those of the image, and a cheaper one for its total flux."""
        spiral = Camera.spiral(outer_radius, FLUX_RAYS_PER_PIXEL * self._pixels)
        return nested_layers(self._field, self._pixels, outer_radius), spiral

    def _within_limits(self, *numbers: Any) -> Any:
        inside = True
        for key, value in zip(self._bounded, numbers, strict=True):
            inside = inside & (value >= self.limits[key][0]) & (value <= self.limits[key][1])
        return inside

    def _render(self, p: Any, frames: tuple[Frame, ...], layer: int = 0) -> Any:
        """The Images of a layer, or the total fluxes."""
        for key in self._bounded:
            if not self.limits[key][0] <= getattr(p, key) <= self.limits[key][1]:
                raise am.ArmillaryError(f"{self.name}.{key} cannot be {getattr(p, key):g}.")
        frequency, time = zip(*frames, strict=True)
        hole = {key: getattr(p, key) for key in ("spin", "inclination", "mass", "distance")}
        rays = self._tracers[layer].trace(
            self.flow(p),
            lambda paths: self.emission(p, paths),
            **hole,
            frequency=frequency,
            time=time,
        )
        if layer == FLUXES:
            return rays.sum(axis=1)
        _, used, side = self._layers[layer]
        planes = np.zeros((len(frames), *used.shape))
        planes[:, used] = rays
        return [Image(plane, side * _angular_radius(p.mass, p.distance)) for plane in planes]

    def _visibilities(
        self, numbers: tuple[float, ...], frames: tuple, parts: list[Coverage], stokes: str
    ) -> np.ndarray:
        if not any(at.u.any() or at.v.any() for at in parts):
            return np.repeat(self._recall(numbers, frames, FLUXES), [len(at.u) for at in parts])
        total = super()._visibilities(numbers, frames, parts, stokes)
        named = dict(zip(self._keys, numbers, strict=True))
        radius, k = _angular_radius(named["mass"], named["distance"]), [at.k for at in parts]
        for level, layer in enumerate(self._layers[1:], 1):
            passed = fade(np.concatenate(k) * (radius * layer.side / math.pi), PASSBAND)
            if not passed.any():  # every baseline resolves this layer out, and those beyond it
                break
            pairs = zip(self._recall(numbers, frames, level), parts, strict=True)
            total += passed * np.concatenate([self._transform(i, stokes, at) for i, at in pairs])
        return total


def _angular_radius(mass: float, distance: float) -> float:
    """GM/c^2 on the sky, in uas."""
    return UAS_PER_SOLAR_MASS_AT_1_KPC * mass / distance


def only_known(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """Arguments to pass on to KerrModel, which would take a misspelt one for a new parameter."""
    known = list(inspect.signature(KerrModel).parameters)[1:-1]
    if unknown := sorted(given.keys() - known):
        raise am.ArmillaryError(f"{name} has no parameter or setting named {unknown[0]!r}.")
    return given
