"""From the command's files to its likelihood terms."""

import itertools
from argparse import Namespace

import numpy as np

import armillary as am
from armillary_tables import sources

from .._data import tables
from .._data.averaging import average
from .._data.editing import add_noise, cut
from .._likelihoods.closures import ClosurePhases, Closures, LogClosureAmplitudes, observables
from .._likelihoods.legs import Legs
from .._likelihoods.term import Term
from .._models.sky import SkyModel

TERMS = {
    tables.VISIBILITIES: Closures,
    tables.CLOSURE_PHASES: ClosurePhases,
    tables.AMPLITUDES: LogClosureAmplitudes,
    tables.CLOSURE_AMPLITUDES: LogClosureAmplitudes,
    tables.LOG_CLOSURE_AMPLITUDES: LogClosureAmplitudes,
}


def ring_terms(arguments: Namespace, model: SkyModel) -> list[Term]:
    with sources(arguments.files, arguments) as files:
        chosen = (am.load(x, "uvfits", target=arguments.target) for x in files)
        loaded = [tables.as_kind(each, *TERMS) for each in (chosen if arguments.target else files)]
    terms = []
    for data in loaded:
        if data.kind == tables.VISIBILITIES:
            data = average(data, arguments.average)
        data = cut(data, min_baseline=1e9 * arguments.min_baseline, min_snr=arguments.min_snr)
        terms.append(TERMS[data.kind](add_noise(data, arguments.noise), model))
    _refuse_repeats(observables(terms))
    return terms


def _refuse_repeats(parts: list[Term]) -> None:
    """The same observation may come in two formats, so it is known by its days and baselines."""
    for a, b in itertools.combinations([part.data for part in parts], 2):
        first, second = _baselines(a), _baselines(b)
        if a.kind == b.kind and 2 * len(first & second) > min(len(first), len(second)):
            raise am.ArmillaryError(
                f"{b.source} repeats the {a.kind} of {a.source}, which would count twice. "
                "Give each observation once."
            )


def _baselines(data: am.Data) -> set[tuple[float, ...]]:
    legs = Legs(data)
    step = 10 ** np.round(np.log10(np.hypot(legs.u, legs.v).max()) - 4)
    return set(
        zip(np.floor(legs.time), *np.round(abs(np.array([legs.u, legs.v])) / step), strict=True)
    )
