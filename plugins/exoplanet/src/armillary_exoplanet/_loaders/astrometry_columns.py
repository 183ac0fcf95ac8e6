"""The columns of relative astrometry, which every layout is brought to."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from armillary import ArmillaryWarning, Column, Data
from armillary_tables import TIME


def _measured(
    names: str, rarer: str, unit: str, errors: str = "", positive: bool = False
) -> tuple[Column, Column]:
    """A quantity and its error. ``errors`` are names for that beyond the usual forms."""
    name, *aliases = names.split()
    fallbacks = tuple(rarer.split())
    value = Column(
        name, tuple(aliases), unit=unit, positive=positive, required=False, fallbacks=fallbacks
    )
    error = Column(f"{name}_err", unit=unit, positive=True, required=False, error_of=value)
    return value, replace(error, fallbacks=tuple(errors.split()))


def _correlation(*names: str) -> Column:
    return Column(names[0], names[1:], within=(-1, 1), required=False, default=0.0)


OBJECT = Column(
    "object", ("companion", "planet", "planet_id"), kind="integer", required=False, default=1
)
SEP, SEP_ERR = _measured(
    "sep separation rho ρ",
    "angular_separation ang_sep projected_separation",
    "mas",
    "dsep drho",
    positive=True,
)
PA, PA_ERR = _measured(
    "pa position_angle theta θ", "pos_angle pos_ang pa_e_of_n", "deg", "dpa dtheta"
)
SEP_PA = (SEP, SEP_ERR, PA, PA_ERR)
RA_DEC = (
    *_measured(
        "raoff ra dra ra_offset delta_ra Δra Δα",
        "east offset_ra rel_ra dalpha delta_alpha Δαcosδ Δracosδ Δracosdec dracosdec",
        "mas",
    ),
    *_measured(
        "decoff dec ddec dec_offset delta_dec Δdec Δδ",
        "north offset_dec rel_dec ddelta delta_delta dde Δde Δdecl deoff",
        "mas",
    ),
)
COR = _correlation("cor", "corr", "correlation")
SEP_PA_COR = _correlation("seppa_corr", "seppa_cor", "corr_sep_pa")
RA_DEC_COR = _correlation("radec_corr", "radec_cor", "corr_ra_dec", "rho_ra_dec")
LEADING = (TIME, OBJECT, *SEP_PA, *RA_DEC, COR)


def as_astrometry(
    data: Data, notes: Iterable[str | ArmillaryWarning], without: Collection[str] = ()
) -> Data:
    """The leading columns in their order, NaN where absent, and then the extra ones."""
    absent = np.full(len(data), np.nan)
    absent.flags.writeable = False  # so that Data need not copy it
    table = {column.name: absent for column in LEADING}
    table |= {name: data[name] for name in data.columns if name not in without}
    units = {**data.units, **{column.name: column.unit for column in LEADING}, "epoch": "MJD"}
    notes = (*data.notes, *notes)
    return Data(
        table, kind="astrometry", units=units, source=data.source, notes=notes, origins=data
    )


def radian_warnings(data: Data) -> list[ArmillaryWarning]:
    """Octofitter's own tables hold radians, under the same names as degrees."""
    given = ~np.isnan(data["pa"])
    angles, errors = data["pa"][given], data["pa_err"][given]
    if not given.any() or np.abs(angles).max() > 2 * np.pi or np.median(errors) > 0.2:
        return []
    message = (
        "The position angles were read as degrees, but look like radians. "
        "If they are, give --unit pa=rad --unit pa_err=rad; if not, state their unit."
    )
    return [ArmillaryWarning(message)]
