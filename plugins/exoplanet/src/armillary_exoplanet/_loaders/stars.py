"""Which star the rows of a table are of."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from armillary import Column, Source

from .tables import distinct_labels

CATALOGUES = "hd hip hr gj gl gliese bd tic toi kic koi epic k2 kepler wasp hat-p corot karmn"
NAMES = "target star_name target_name objname object_name host hostname star_id main_id simbad"
STAR = Column("star", (*NAMES.split(), *CATALOGUES.split()), kind="text", required=False)
# These name stars in some tables, and spectra or instruments in others.
VAGUE = ("name", "id", "source", "source_id", "system", "section")
OBJECT = Column("object")
_CATALOGUED = re.compile(
    rf"(?i)({CATALOGUES.replace(' ', '|')}|2mass|tyc|gaia)[-+ _]*[\d -]+[a-z]?"
)


def star_column(source: Source, least_number: int = 7) -> str | None:
    """The column that names stars. In ``object``, numbers from ``least_number`` up do."""
    if name := names_in_object(source, least_number) or source.find(STAR):
        return name
    if source.is_declined(STAR):
        return None
    for name in filter(None, (source.find(Column(each)) for each in VAGUE)):
        names = list(filter(None, distinct_labels(source.data[name])[0]))
        numbered = 2 * len(names) <= len(source.data) and all(
            re.search(r"\d{3}$", x) for x in names
        )
        if names and (
            all(map(_CATALOGUED.fullmatch, names)) or (numbered and name.lower() == "name")
        ):
            return name
    return None


def names_in_object(source: Source, least_number: int = 7) -> str | None:
    """The ``object`` column, if it holds stars' names or numbers and not those of companions."""
    if not (name := source.find(OBJECT)):
        return None
    labels = pd.Series(distinct_labels(source.data[name])[0])
    numbers = pd.to_numeric(labels, errors="coerce")
    return name if not (numbers < least_number).any() else None


def of_one_star(source: Source, name: str | None, star: str | None) -> Source:
    """The rows whose column ``name`` holds ``star``, which a file of one star need not be given."""
    if name is None or (star is None and source.is_declined(STAR)):
        if star is not None:
            raise source.error(
                f"no column names stars, so {star!r} cannot be chosen. Leave it out."
            )
        return source
    if name == source.find(STAR):  # so that the account of the reading has it
        source.read(replace(STAR, aliases=(name,)))
    labels, codes = distinct_labels(source.data[name])
    present = [labels[code] for code in np.unique(codes) if labels[code]]
    if not present:
        return source
    if star is None and len(set(map(plain, present))) > 1:
        listed = ", ".join(present[:6]) + ", ..." * (len(present) > 6)
        raise source.error(
            f"the column {name!r} names several stars: {listed}. Choose one with --star NAME "
            "(--target for armillary orbit; star= in Python). If all are one star, give "
            "--column star=."
        )
    if star is None:
        return source
    # A column called HD holds 4747, and one called star HD 4747.
    spellings = {plain(x): x for x in present}
    unprefixed = plain(star).removeprefix(plain(name))
    wanted = unprefixed if unprefixed in spellings else plain(choose(source, present, star))
    if "" in labels[codes]:
        raise source.error(
            f"the column {name!r} is blank. Fill it in.", int(np.argmax(labels[codes] == ""))
        )
    return source.select(np.array([plain(each) == wanted for each in labels])[codes])


def choose(source: Source, names: Iterable[str], star: str | None) -> str:
    """The file's spelling of a star's name."""
    known = {plain(name): str(name) for name in sorted(names)}
    if star is None and len(known) != 1:
        raise source.error(f"there are {len(known)} stars here. Name one (star=, or --star).")
    if star is None:
        return known.popitem()[1]
    if plain(star) not in known:
        close = [known[key] for key in difflib.get_close_matches(plain(star), known, 3, 0.0)]
        raise source.error(f"the star {star!r} is not here. The nearest names: {', '.join(close)}.")
    return known[plain(star)]


def plain(name: str) -> str:
    return re.sub(r"^([a-z]*)-?0*(?=\d)", r"\1", re.sub(r"[\s_]", "", str(name)).casefold())
