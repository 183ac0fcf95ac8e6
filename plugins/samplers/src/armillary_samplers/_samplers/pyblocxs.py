"""pyBLoCXS: Student's t proposals about the current point and about the best fit.

The mixture is that of van Dyk et al. (2001), as Sherpa's MetropolisMH sampler runs it.
"""

import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from armillary import ArmillaryError, Result, Target
from armillary_jit import Native, compile_cached, has_failed

from .._checkpoint import Checkpoint, PathLike
from .._engine.drive import Progress, warn_of_nans
from .._engine.plan import require_positive, require_whole
from .._moves.common import LOG_LIKELIHOOD, Z, copy, metropolis, move, shortest, wrap
from .._moves.random import normal, start_stream, uniform
from .._mpi import World
from .._points import plain
from .._tuning import start as starting
from .._tuning.held import improper_note
from .._tuning.mixture import offsets_from
from .._tuning.peaks import Peaks, Surface, climb, find_peaks, laplace_root

STARTS, MOST_PEAKS = 64, 16
STEPS_A_CALL = 250
# A peak with this share of Laplace's weight must get a tenth of that share of the draws.
HEAVY = 0.01


class Proposal(NamedTuple):
    centre: np.ndarray
    root: np.ndarray
    """The Cholesky factor of the matrix of Student's t."""
    whitener: np.ndarray
    periods: np.ndarray
    walk_share: float
    walk_stretch: float


def pyblocxs(
    target: Target,
    *,
    seed: int,
    draws: int = 5000,
    chains: int = 4,
    covariance: str = "full",
    scale: float = 1.0,
    metropolis_share: float = 0.5,
    start: Mapping[str, Any] | None = None,
    max_seconds: float | None = None,
    comm: Any = None,
    progress: Progress = None,
    checkpoint: PathLike = None,
    resume: bool = False,
) -> Result:
    """Find the posterior's peak, and take ``draws`` steps from it in each chain. Nothing adapts.

    Proposals are Student's t, with a degree of freedom for each coordinate. A ``metropolis_share``
    of them is centred on the current point, with their matrix times ``scale``; the others are
    centred on the peak. The matrix is the ``"full"`` covariance at the peak, or the ``"diagonal"``
    of variances with the other coordinates held. ``start`` is as for ``nuts``.
    """
    require_whole("draws", draws, 8)
    require_whole("chains", chains, 1)
    require_positive("scale", scale)
    if max_seconds not in (None, math.inf):
        require_positive("max_seconds", max_seconds)
    if covariance not in ("full", "diagonal"):
        raise ArmillaryError(f"covariance must be 'full' or 'diagonal', not {covariance!r}.")
    if not 0 <= metropolis_share <= 1:
        raise ArmillaryError(f"metropolis_share must be from 0 to 1, not {metropolis_share!r}.")
    settings = {"sampler": "pyblocxs", "seed": seed, "draws": draws, "chains": chains}
    settings |= {"covariance": covariance, "scale": scale, "share": metropolis_share}
    world, show = World(comm), progress or (lambda *_: None)
    with world.ending_together():
        store = Checkpoint(checkpoint, target, settings | {"start": start}, world)
        show("Climbing", 0.0, "")
        run = store.load(resume) or _new_run(target, world, seed, start, covariance, chains, draws)
        root, shares = run["root"], (float(metropolis_share), math.sqrt(scale))
        whitener = np.ascontiguousarray(np.linalg.inv(root))
        proposal = Proposal(run["centre"], root, whitener, target.periods.astype(float), *shares)
        done = _advance(target, proposal, run, seed, max_seconds or math.inf, store, show)
    states, accepted = run["states"][:, 1 : done + 1], run["accepted"][:, 1 : done + 1]
    problems = _missed_peaks(target, states[..., Z:], Peaks(*(run[k] for k in Peaks._fields)))
    if done < draws:
        problems += [f"The time budget of {max_seconds:g} s ran out. Raise max_seconds, or resume."]
    if world.leads:
        warn_of_nans(int(run["nans"].sum()))
    peak = plain(target.to_point(run["centre"]))
    log_likelihood = states[..., LOG_LIKELIHOOD]
    return target.result(
        states[..., Z:],
        stats={
            "accepted": accepted,
            "lp": states[..., :Z].sum(axis=-1),
            "total_log_likelihood": log_likelihood,
        },
        info={"acceptance": float(accepted.mean()), "peak": peak},
        problems=problems,
        checks=improper_note(target.posterior),
        is_copy=not world.leads,
    )


def _new_run(
    target: Target, world: World, seed: int, start: Any, covariance: str, chains: int, draws: int
) -> dict[str, np.ndarray]:
    """The peaks, the proposal's centre and root, and chains whose row 0 is that centre."""
    given_whole = start is not None and start.keys() >= target.posterior.free.keys()
    count = 1 if given_whole else starting.survey_size(target)
    surveyed = starting.survey(target, world, np.random.default_rng(seed), count, start or {})
    surface, widths = Surface(target, world), starting.widths(surveyed)
    rounds = 200 + 40 * target.size
    ends, heights, _ = climb(surface, starting.for_climbing(surveyed, STARTS), widths, rounds, 1e-6)
    centre = ends[heights.argmax()]
    conditional = _conditional_widths(surface, centre, widths)
    # A peak against a wall has no curvature to go by.
    root = laplace_root(surface, centre, conditional) if covariance == "full" else None
    root = np.diag(conditional) if root is None else root
    widest = np.where(target.periods > 0, target.periods / 4, math.inf)
    root *= np.minimum(1, widest / np.linalg.norm(root, axis=1))[:, None]
    first = np.append(world.evaluate(target, centre[None]), centre)
    return find_peaks(surface, ends, widths, rounds, MOST_PEAKS)._asdict() | {
        "centre": centre,
        "root": np.ascontiguousarray(root),
        "states": np.tile(first, (chains, draws + 1, 1)),
        "accepted": np.zeros((chains, draws + 1), dtype=bool),
        "nans": np.zeros(1),
        "done": np.array(0),
    }


def _conditional_widths(surface: Surface, centre: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Along each axis, the mean of the two distances at which the log density has fallen by 1/2."""
    axes, level = np.concatenate([np.diag(widths), -np.diag(widths)]), surface.height(centre[None])
    near, far = np.full(len(axes), -40.0), np.full(len(axes), 6.0)  # powers of 2
    for _ in range(16):
        middle = (near + far) / 2
        above = surface.height(centre + 2 ** middle[:, None] * axes) > level - 0.5
        near, far = np.where(above, middle, near), np.where(above, far, middle)
    return widths * (2**far).reshape(2, -1).mean(axis=0)


def _advance(
    target: Target,
    proposal: Proposal,
    run: dict[str, np.ndarray],
    seed: int,
    seconds: float,
    store: Checkpoint,
    show: Any,
) -> int:
    """Fill the chains until they are full or the time is up. Returns the draws in each."""
    native, states, done = Native(target, gradient=False), run["states"], int(run["done"])
    handle, draws = native.handle(), states.shape[1] - 1
    keys = np.random.SeedSequence([seed, 1]).generate_state(len(states), np.uint64)
    arguments = handle, proposal, keys, states, run["accepted"], run["nans"]
    steps, started = compile_cached(_steps, *arguments, 0, 0), time.perf_counter()
    out_of_time = False
    while done < draws and not out_of_time:
        first, done = done, min(draws, done + STEPS_A_CALL)
        steps(*arguments, first, done)
        native.check(handle)
        run["done"] = np.array(done)
        out_of_time = store.world.decide(time.perf_counter() - started > seconds)
        store.save_if_due(lambda: run, states[:, done], now=out_of_time)
        show("Sampling", done / draws, "")
    return done


@njit(error_model="numpy")
def _steps(
    handle: Any,
    proposal: Proposal,
    keys: np.ndarray,
    states: np.ndarray,
    accepted: np.ndarray,
    nans: np.ndarray,
    first: int,
    last: int,
) -> None:
    rng, offered = np.zeros(1, np.uint64), np.zeros(states.shape[2])
    for chain in range(len(states)):
        for row in range(first + 1, last + 1):
            start_stream(rng, keys[chain], row, 0)
            state = states[chain, row]
            copy(states[chain, row - 1], state)
            log_ratio = _propose(rng, proposal, state, offered)
            if log_ratio > -math.inf:
                chance = uniform(rng)
                accepted[chain, row] = metropolis(handle, chance, 1.0, state, offered, log_ratio)
                nans[0] += not offered[LOG_LIKELIHOOD] < math.inf
            if has_failed(handle):
                return


@move
def _propose(rng: np.ndarray, proposal: Proposal, state: np.ndarray, offered: np.ndarray) -> float:
    """Fill in the coordinates of ``offered``, and return the Hastings correction."""
    size, periods, chi_square = len(proposal.centre), proposal.periods, 0.0
    walks = uniform(rng) < proposal.walk_share
    for k in range(size):
        offered[Z + k] = normal(rng)
        chi_square += normal(rng) ** 2
    stretch = math.sqrt(size / chi_square) * (proposal.walk_stretch if walks else 1.0)
    for k in range(size - 1, -1, -1):  # the root is triangular, so this can be done in place
        step = 0.0
        for j in range(k + 1):
            step += stretch * proposal.root[k, j] * offered[Z + j]
        # The density about the centre counts an angle's nearest turn alone.
        if not walks and 0 < periods[k] < 2 * abs(step):
            return -math.inf
        offered[Z + k] = step + (state[Z + k] if walks else proposal.centre[k])
    wrap(offered, periods)
    return 0.0 if walks else _log_t(proposal, state) - _log_t(proposal, offered)


@move
def _log_t(proposal: Proposal, state: np.ndarray) -> float:
    """The log density of a proposal about the centre, up to a constant."""
    size, squares = len(proposal.centre), 0.0
    for k in range(size):
        whitened = 0.0
        for j in range(k + 1):
            offset = shortest(state[Z + j] - proposal.centre[j], proposal.periods[j])
            whitened += proposal.whitener[k, j] * offset
        squares += whitened**2
    return -size * math.log(size + squares)


def _missed_peaks(target: Target, z: np.ndarray, peaks: Peaks) -> list[str]:
    """All chains start at one peak, so R-hat cannot tell that there are others."""
    if len(peaks.centres) < 2:
        return []
    flat = z.reshape(-1, target.size)
    log_densities = []
    for centre, root, log_mass in zip(peaks.centres, peaks.roots, peaks.log_masses, strict=True):
        whitened = np.linalg.solve(root, offsets_from(flat, centre[None], target.periods)[0])
        log_densities.append(log_mass - np.linalg.slogdet(root)[1] - (whitened**2).sum(axis=0) / 2)
    visits = np.bincount(np.argmax(log_densities, axis=0), minlength=len(log_densities)) / len(flat)
    shares = np.exp(peaks.log_masses - np.logaddexp.reduce(peaks.log_masses))
    missed = shares[(shares > HEAVY) & (visits < shares / 10)].sum()
    if not missed:
        return []
    return [
        f"The chains hardly reached other peaks, which hold about {missed:.0%} of the posterior. "
        "Use the default sampler."
    ]
