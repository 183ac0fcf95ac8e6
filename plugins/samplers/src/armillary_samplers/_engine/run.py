"""The whole state of a run, in one place so that it can stop and resume."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from armillary import Result, Target

from .._evidence.ladder import LadderSums
from .._moves.common import LOG_LIKELIHOOD, LOG_PRIOR, Z
from .._moves.jump import Mixtures
from .._tuning.peaks import Peaks
from . import arrays as a
from .scan import Batch

RECORDS = (a.Tuning, a.Ladders, a.Stage, Mixtures, LadderSums, Peaks)


@dataclass
class Run:
    tuning: a.Tuning
    ladders: a.Ladders
    stage: a.Stage
    windows: np.ndarray
    """The lengths, in scans, of the warm-up windows that follow this stage."""
    peaks: Peaks
    most_kept: int
    """For each chain. Beyond it, the draws are thinned."""
    scan: int = 0
    kept: np.ndarray = field(default_factory=lambda: np.empty((0, 0, 0)))
    """(chains, draws, state and RECORDED)"""
    sums: LadderSums = field(default_factory=LadderSums.empty)
    produced: int = 0
    stride: int = 1
    """Of the ``produced`` draws of each chain, one in this many is kept."""
    retunings: int = 0
    earlier_tally: np.ndarray = field(default_factory=lambda: np.zeros(a.TALLIES))

    def __post_init__(self) -> None:
        self._room: np.ndarray | None = None

    @property
    def remaining(self) -> int:
        return self.stage.start + self.stage.scans - self.scan

    @property
    def kept_scans(self) -> int:
        return self.produced // self.stage.repeats

    def begin_stage(self, scans: int, adapting: bool) -> None:
        self.stage = a.Stage(self.scan, int(scans), self.stage.repeats, adapting)

    def forget(self) -> None:
        """Drop the draws and the tallies: they belong to the tuning that is being replaced."""
        self.earlier_tally += self.ladders.tally.sum(axis=(0, 1))
        self.ladders.tally[:] = self.ladders.trials[:] = 0
        self.produced, self.stride, self.sums = 0, 1, LadderSums.empty()

    def record(self, batch: Batch, groups: int) -> None:
        chains, scans, _, width = batch.draws.shape
        self.scan += scans
        if self.stage.adapting:
            return
        if self.tuning.betas[-1] == 0:
            self.sums = self.sums.extended(self.tuning.betas, batch.log_likelihoods, groups)
        draws = batch.draws.reshape(chains, -1, width)
        chosen = draws[:, -self.produced % self.stride :: self.stride]
        self.kept = self._extended(chosen) if self.produced else chosen
        self.produced += draws.shape[1]
        while self.kept.shape[1] > self.most_kept:
            self.kept, self.stride = self.kept[:, ::2].copy(), 2 * self.stride

    def hold(self, draws: int) -> None:
        """With no time for a move, let each chain's state stand for its draws."""
        self.forget()
        states = self.ladders.states[:, :1]
        unmoved = np.broadcast_to([np.nan, 0, 0], (len(states), 1, len(a.RECORDED)))
        self.kept = np.concatenate([states, unmoved], axis=2).repeat(draws, axis=1)

    def _extended(self, draws: np.ndarray) -> np.ndarray:
        """``kept`` grows into spare room, or a large model would spend its time copying it."""
        (chains, count, width), room = self.kept.shape, self._room
        end = count + draws.shape[1]
        if room is None or self.kept.base is not room or end > room.shape[1]:
            room = self._room = np.empty((chains, max(end, min(4 * end, self.most_kept)), width))
            room[:, :count] = self.kept
        room[:, count:end] = draws
        return room[:, :end]

    def total(self, tally: int) -> int:
        return int(self.earlier_tally[tally] + self.ladders.tally[..., tally].sum())

    def result(self, target: Target, draws: slice, **extras: Any) -> Result:
        kept = self.kept[:, draws]
        stats = {
            "lp": kept[..., LOG_PRIOR] + kept[..., LOG_LIKELIHOOD],
            "total_log_likelihood": kept[..., LOG_LIKELIHOOD],
        }
        if self.tuning.effort[0, a.NUTS]:
            recorded = zip(a.RECORDED, (float, np.int64, bool), strict=True)
            for column, (name, kind) in enumerate(recorded, Z + target.size):
                stats[name] = kept[..., column].astype(kind)
        return target.result(kept[..., Z : Z + target.size], stats=stats, **extras)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return _flatten({each.name: getattr(self, each.name) for each in fields(self)})

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        return cls(**{each.name: _restore(arrays, each.name, each.type) for each in fields(cls)})


def _flatten(values: dict[str, Any], prefix: str = "") -> dict[str, np.ndarray]:
    flat: dict[str, np.ndarray] = {}
    for name, value in values.items():
        if isinstance(value, RECORDS):
            flat |= _flatten(value._asdict(), f"{prefix}{name}.")
        else:
            flat[prefix + name] = np.asarray(value)
    return flat


def _restore(arrays: dict[str, np.ndarray], name: str, kind: Any) -> Any:
    if kind in RECORDS:
        # A field with a default came later, and is missing from earlier checkpoints.
        parts = {
            part: _restore(arrays, f"{name}.{part}", each)
            for part, each in kind.__annotations__.items()
            if f"{name}.{part}" in arrays or part not in kind._field_defaults
        }
        return kind(**parts)
    return np.ascontiguousarray(arrays[name]) if kind is np.ndarray else arrays[name].item()
