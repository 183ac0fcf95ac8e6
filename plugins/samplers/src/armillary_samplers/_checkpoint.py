"""Checkpoints: one NumPy .npz file of arrays and a JSON header, replaced atomically."""

import contextlib
import json
import os
import time
import warnings
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from armillary import ArmillaryError, ArmillaryWarning, Target

from ._mpi import World

FORMAT_VERSION = 1
SECONDS_BETWEEN = 2.0
# A large state on a slow disk is written less often, so as to take at most this share of the time.
SHARE_OF_TIME = 0.02

PathLike = str | os.PathLike[str] | None
Arrays = dict[str, np.ndarray]


class Checkpoint:
    """The checkpoint of one fit. ``settings`` are all that its draws depend on."""

    def __init__(
        self, path: PathLike, target: Target, settings: Mapping[str, Any], world: World
    ) -> None:
        self.path = Path(path) if path else None
        self.target, self.world = target, world
        described = target.describe()
        self.identity = json.loads(
            json.dumps(
                {
                    "data": [term.get("sha256") for term in described["terms"]],
                    "model": [described["priors"], target.names, target.posterior.weights],
                    **settings,
                },
                default=lambda value: np.asarray(value).tolist(),
            )
        )
        world.require_same(self.identity)
        self._due = 0.0
        self._warned = False

    def load(self, resume: bool) -> Arrays | None:
        """What was saved, if ``resume`` is set and there is a file."""
        if not self.path or not resume or not self.world.decide(self.path.exists()):
            return None
        arrays = self.world.decide(self._read(self.path) if self.world.leads else None)
        header = json.loads(str(arrays.pop("header")))
        if header["format"] > FORMAT_VERSION:
            raise ArmillaryError(f"{self.path} was written by a later Armillary. Upgrade this one.")
        for key, value in self.identity.items():
            if header["identity"].get(key) != value:
                saved = "" if key in ("data", "model") else f" ({header['identity'].get(key)})"
                self._refuse(f"{key}{saved}")
        witnesses = arrays.pop("witnesses")
        if not np.allclose(
            self.world.evaluate(self.target, witnesses[:, 2:]), witnesses[:, :2], 1e-9, 1e-7
        ):
            self._refuse("model or data")
        return dict(arrays)

    def save_if_due(
        self,
        state: Callable[[], Arrays],
        witnesses: np.ndarray | Callable[[], np.ndarray],
        now: bool = False,
    ) -> None:
        """``witnesses`` are some states, by which a changed model will be recognised."""
        if not self.path or not self.world.leads or not (now or time.monotonic() > self._due):
            return
        started, partial = time.monotonic(), self.path.with_name(self.path.name + ".partial")
        header = json.dumps({"format": FORMAT_VERSION, "identity": self.identity})
        witnesses = witnesses() if callable(witnesses) else witnesses
        arrays: dict[str, Any] = state() | {"header": header, "witnesses": witnesses[:8]}
        try:
            with partial.open("wb") as file:
                np.savez(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.path)
        except OSError as error:  # the fit itself can go on, and the last checkpoint is whole
            with contextlib.suppress(OSError):
                partial.unlink()
            if not self._warned:
                self._warned = True
                message = f"Cannot update the checkpoint {self.path}: {error.strerror}."
                warnings.warn(f"{message} The fit goes on.", ArmillaryWarning, stacklevel=2)
        finished = time.monotonic()
        self._due = finished + max(SECONDS_BETWEEN, (finished - started) / SHARE_OF_TIME)

    def _read(self, path: Path) -> Arrays:
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
                return {"header": file["header"], **file}
        except (OSError, EOFError, KeyError, ValueError, TypeError, zipfile.BadZipFile) as error:
            raise ArmillaryError(
                f"{path} is not a checkpoint, or is damaged. Delete it to start again."
            ) from error

    def _refuse(self, what: str) -> None:
        raise ArmillaryError(
            f"The checkpoint {self.path} is from a fit that differs in its {what}. Repeat that "
            "fit exactly to resume it, or start afresh without resuming."
        )
