"""The columns of relative astrometry, which every layout is brought to."""

from collections.abc import Collection, Iterable

import numpy as np

from armillary import ArmillaryWarning, Column, Data

from .times import EPOCH

ERROR_FORMS = ("{}_err", "sigma_{}", "err_{}", "e_{}", "{}_error", "{}_sigma", "sig_{}", "{}_unc")


def _measured(*names: str, unit: str, positive: bool = False) -> tuple[Column, Column]:
    """A quantity and its error, under the usual spellings of both."""
    errors = tuple(form.format(name) for name in names for form in ERROR_FORMS)
    return (
        Column(names[0], names[1:], unit=unit, positive=positive, required=False),
        Column(errors[0], errors[1:], unit=unit, positive=True, required=False),
    )


def _correlation(*names: str) -> Column:
    return Column(names[0], names[1:], within=(-1, 1), required=False, default=0.0)


OBJECT = Column(
    "object", ("companion", "planet", "planet_id"), kind="integer", required=False, default=1
)
SEP, SEP_ERR = _measured("sep", "separation", "rho", "ρ", unit="mas", positive=True)
PA, PA_ERR = _measured("pa", "position_angle", "theta", "θ", unit="deg")
SEP_PA = (SEP, SEP_ERR, PA, PA_ERR)
RA_DEC = (
    *_measured("raoff", "ra", "dra", "ra_offset", "delta_ra", "Δra", "Δα", unit="mas"),
    *_measured("decoff", "dec", "ddec", "dec_offset", "delta_dec", "Δdec", "Δδ", unit="mas"),
)
COR = _correlation("cor", "corr", "correlation")
SEP_PA_COR = _correlation("seppa_corr", "seppa_cor")
RA_DEC_COR = _correlation("radec_corr", "radec_cor")
LEADING = (EPOCH, OBJECT, *SEP_PA, *RA_DEC, COR)


def as_astrometry(
    data: Data, notes: Iterable[str | ArmillaryWarning], without: Collection[str] = ()
) -> Data:
    """The leading columns in their order, NaN where absent, and then the extra ones."""
    table = {column.name: np.full(len(data), np.nan) for column in LEADING}
    table |= {name: data[name] for name in data.columns if name not in without}
    units = {**data.units, **{column.name: column.unit for column in LEADING}, "epoch": "MJD"}
    notes = (*data.notes, *notes)
    return Data(
        table, kind="astrometry", units=units, source=data.source, notes=notes, origins=data.origins
    )


def radian_warnings(data: Data) -> list[ArmillaryWarning]:
    """Octofitter's own tables hold radians, under the same names as degrees."""
    given = ~np.isnan(data["pa"])
    angles, errors = data["pa"][given], data["pa_err"][given]
    if not given.any() or np.abs(angles).max() > 2 * np.pi or np.median(errors) > 0.2:
        return []
    message = (
        "The position angles were read as degrees, but look like radians. "
        "Put (rad) or (deg) after the names of the angle and its error."
    )
    return [ArmillaryWarning(message)]
