"""Radial velocities in a table: the layouts of radvel, orbitize, Octofitter and orvara."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from armillary import ArmillaryWarning, Column, Data, Loader, Source

from .astrometry_columns import ERROR_FORMS, PA, RA_DEC, SEP
from .tables import found, is_headerless, labels, numbers_at, refuse
from .times import ANY_EPOCH, read_with_times, time_column

NAMES = ("rv", "mnvel", "vel", "vrad", "velocity", "radial_velocity", "radvel")
ERRORS = [form.format(name) for name in NAMES for form in ERROR_FORMS]
ERRORS += ["errvel", "svrad"]
BARE_ERRORS = ("err", "error", "sigma", "uncertainty")
RV = Column("rv", NAMES[1:], unit="m/s")
RV_ERR = Column("rv_err", tuple(ERRORS[1:]), unit="m/s", positive=True)
INSTRUMENT = Column(
    "instrument",
    ("spectrograph", "inst", "instr", "inst_idx", "instrument_id", "inst_id", "tel", "telescope"),
    kind="text",
    required=False,
)
BODY = Column("object", kind="integer", within=(-1, np.inf))
# Our own tables have an object column but are in m/s. This keeps them from being read as km/s.
RV_UNIT = Column("rv_unit", kind="text", required=False)
# Few spectrographs are better than 0.2 m/s, and few that are used for orbits worse than 0.2 km/s.
TELLING_ERROR = 0.2


class VelocityLoader(Loader):
    """Named columns. They are in m/s, or in km/s if there is an ``object`` column (orbitize)."""

    def recognises(self, source: Source) -> bool:
        positions = len(found(source, SEP, PA)) == 2 or len(found(source, *RA_DEC)) >= 3
        # A star catalogue lists velocities too, but not against time.
        return bool(source.find(RV) and time_column(source)) and not positions

    def load(self, source: Source) -> Data:
        if is_headerless(source):
            return OrvaraVelocityLoader().load(source)
        numbered = source.find(BODY) is not None and not _names_objects(source)
        body = [BODY] if numbered else []
        rv, error = velocity_columns(source, numbered)
        error = (
            error if source.find(error) else replace(error, aliases=(*BARE_ERRORS, *error.aliases))
        )
        data = read_with_times(source, rv, error, instrument_column(source), *body)
        if not numbered and source.find(BODY):
            name = source.find(BODY) or ""
            if len(set(data[name])) > 1:
                raise source.error(
                    f"the column {name!r} names several stars. Keep the rows of one."
                )
            data = data.replace(target=data[name], object=np.zeros(len(data), int))
        return as_velocities(data, unit_warnings(source, data, numbered) + _group_warnings(source))


class OrvaraVelocityLoader(Loader):
    """Time, velocity and error (m/s), and optionally the instrument, known by their position."""

    def recognises(self, source: Source) -> bool:
        if not is_headerless(source) or len(source.data.columns) not in (3, 4):
            return False
        is_jd, error = numbers_at(source, 0).between(2.3e6, 2.6e6), numbers_at(source, 2)
        return is_jd.mean() >= 0.5 and (error > 0).mean() >= 0.5

    def load(self, source: Source) -> Data:
        names = source.data.columns
        if len(names) not in (3, 4):
            raise source.error(
                "velocities with no header need three or four columns: time, velocity, error and "
                f"instrument. This file has {len(names)}. Give it a header, or name its format."
            )
        layout = (ANY_EPOCH, RV, RV_ERR, INSTRUMENT)
        time, *columns = (
            replace(each, aliases=(name,)) for each, name in zip(layout, names, strict=False)
        )
        data = read_with_times(source, *columns, time=time)
        if len(names) == 4 and len(set(data["instrument"])) > max(8, len(data) // 2):
            raise source.error(
                "the fourth column should be the instrument, but most rows differ in it. Give the "
                "file a header, such as: time rv rv_err s_index."
            )
        return as_velocities(data, unit_warnings(source, data, False, columns[0]))


def velocity_columns(source: Source, orbitize: bool) -> tuple[Column, Column]:
    assume = "km/s" if orbitize else "m/s"
    if name := source.find(RV_UNIT):
        stated = labels(source.data, name)
        assume = str(stated[0])
        problem = f"the column {name!r} must say m/s, or km/s, in every row."
        refuse(source, (stated != assume) | (assume not in ("m/s", "km/s")), problem)
    return replace(RV, assume=assume), replace(RV_ERR, assume=assume)


def instrument_column(source: Source) -> Column:
    """A table may name both the instrument and its telescope. The first says more."""
    return replace(INSTRUMENT, aliases=tuple(found(source, INSTRUMENT)))


def unit_warnings(
    source: Source, data: Data, orbitize: bool, column: Column = RV
) -> list[ArmillaryWarning]:
    """Doubts about a unit that the file does not state."""
    given = np.isfinite(data["rv"])
    if source.unit(column) or source.find(RV_UNIT) or not given.any():
        return []
    of_star = given & (data["object"] == 0) if orbitize else given
    error = np.median(data["rv_err"][of_star]) if of_star.any() else np.nan
    if orbitize and (error > 1000 * TELLING_ERROR or np.abs(data["rv"][given]).max() > 3e7):
        doubt = "read as km/s, as in orbitize, but look like m/s"
    elif not orbitize and error < TELLING_ERROR:
        doubt = f"read as m/s, but look like km/s: the typical error is {error:.2g}"
    else:
        return []
    cure = "Put (m/s) or (km/s) after the names of the velocity and its error"
    return [ArmillaryWarning(f"The velocities were {doubt}. {cure}.")]


def as_velocities(
    data: Data, notes: Iterable[str | ArmillaryWarning] = (), without: Collection[str] = ()
) -> Data:
    """The leading columns in their order, and then the extra ones."""
    table = {
        "epoch": data["epoch"],
        "object": data["object"] if "object" in data else np.zeros(len(data), int),
        **velocity_table(data),
    }
    table |= {k: data[k] for k in data.columns if k not in table and k not in without}
    units = {**data.units, "rv": "m/s", "rv_err": "m/s"}
    notes = (*data.notes, *notes)
    return Data(
        table,
        kind="rv",
        units=units,
        meta=data.meta,
        source=data.source,
        notes=notes,
        origins=data.origins,
    )


def velocity_table(data: Data) -> dict[str, np.ndarray]:
    instrument = np.array([str(label) or None for label in labels(data, "instrument")], object)
    unit = np.full(len(data), "m/s")
    return {"rv": data["rv"], "rv_err": data["rv_err"], "rv_unit": unit, "instrument": instrument}


def _group_warnings(source: Source) -> list[ArmillaryWarning]:
    """One zero point for two instruments would look like a planet."""
    texts = [name for name in source.data.columns if source.data[name].dtype == object]
    groups = [
        k for k in texts if 1 < len(set(labels(source.data, k)) - {""}) <= len(source.data) / 3
    ]
    if source.find(INSTRUMENT) or not groups:
        return []
    message = (
        f"All rows were taken to be from one instrument. If the column {groups[0]!r} tells "
        "instruments apart, name it 'instrument'."
    )
    return [ArmillaryWarning(message)]


def _names_objects(source: Source) -> bool:
    """Whether the object column holds the star's name, and not orbitize's numbers."""
    return bool(numbers_at(source, source.data.columns.index(source.find(BODY) or "")).isna().all())
