"""One known table, written in random forms, reads back the same or is refused with its cause."""

import gzip
import io
import random
import warnings
from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest
from astropy.table import Table
from astropy.time import Time

import armillary as am

MJD = np.array([58546.25, 58550.125, 58601.875, 58702.5, 58800.375])
TRUE = {
    "rv": {"rv": [1234.5, -2345.0, 3456.25, -456.0, 12.5], "rv_err": [310, 420, 250, 380, 300]},
    "astrometry": {
        "sep": [615.25, 606.5, 663.0, 635.75, 700.5],
        "sep_err": [3, 4, 3.5, 5, 2.5],
        "pa": [224.9, 228.5, 229.75, 232.5, 236.0],
        "pa_err": [0.8, 0.7, 0.6, 0.9, 0.5],
    },
}
NAMES = {
    "rv": ["RV", "vrad", "RVel", "Radial_Velocity"],
    "sep": ["Sep", "rho"],
    "pa": ["PA", "theta"],
}
PROSE = {"rv": "Velocities", "sep": "Separations", "pa": "Position angles"}
UNITS = {
    "rv": {"m/s": 1, "km/s": 1e3, "km.s-1": 1e3, "cm/s": 0.01},
    "sep": {"mas": 1, "arcsec": 1e3},
    "pa": {"deg": 1, "rad": 180 / np.pi},
}
ERRORS = ["e_{}", "{}_err", "sigma_{}", "{}_Uncertainty", "err", "±", "both sides"]
ASIDES = [
    "vsini = 2.1 km/s",
    "Keck RV data",
    "FWHM in km/s",
    "T0 (BJD - 2457000) = 1550.2",
    "Ségransan 2019",
]
ASIDES += ["plate scale = 9.952 mas", "north is good to 0.1 deg", "instrument = HIRES"]
TEXT = [",", ";", "\t", " ", "|", "latex"]
ASTROPY = ["ascii.ecsv", "ascii.mrt", "ascii.ipac", "fits", "votable", "memory"]


@dataclass
class Written:
    name: str
    cells: list
    unit: str = ""


def times(rng, comments):
    """The columns of times, and the flag that a refusal may name."""
    dates, offset = Time(MJD, format="mjd"), rng.choice([2400000, 2440000, 2450000, 2457000])
    jd, day = list(MJD + 2400000.5), Written("Date", [each[:10] for each in dates.isot])
    short = [each - offset for each in jd]
    form = rng.randrange(11)
    if form == 0:
        comments.append(f"Times are BJD - {offset}")
    return [
        [Written(rng.choice(["time", "BJD"]), short)],
        [Written(rng.choice(["MJD", "epoch", "time"]), list(MJD))],
        [Written(rng.choice(["JD", "HJD", "BJD_TDB", "time"]), jd, rng.choice(["", "d"]))],
        [Written(f"BJD-{offset}", short)],
        [Written("BTJD", [each - 2457000 for each in jd])],
        [Written("rjd", [each - 2400000 for each in jd])],
        [Written("Date", list(dates.isot))],
        [day, Written("UT", [each[11:19] for each in dates.isot])],
        [day, Written("BJD_TDB", jd)],
        [Written("Epoch", [1, 2, 3, 4, 5]), Written("HJD", jd)],
        [Written("BJD", short)],
    ][form], "--time-offset" * (form == 10)


def measurements(rng, kind, comments, plain):
    """The columns of values and errors. Only ``plain`` text can repeat a name or hold ±."""
    columns = []
    for role in (each for each in TRUE[kind] if each in NAMES):
        name, (unit, size) = rng.choice(NAMES[role]), rng.choice(list(UNITS[role].items()))
        values, errors = ([x / size for x in TRUE[kind][k]] for k in (role, f"{role}_err"))
        if rng.random() < 0.3:
            comments.append(f"{PROSE[role]} are in {unit}")
            unit = ""
        elif size == 1 and rng.random() < 0.5:
            unit = ""
        form = rng.choice(ERRORS if plain else ERRORS[:4] + ERRORS[-1:])
        if form == "±":
            cells = [f"{x:.14g} ± {error:.14g}" for x, error in zip(values, errors, strict=True)]
            columns.append(Written(name, cells, unit))
            continue
        columns.append(Written(name, values, unit))
        if form == "both sides":
            columns.append(Written(f"{name}_err_hi", [1.1 * each for each in errors], unit))
            columns.append(Written(f"{name}_err_lo", [0.9 * each for each in errors], unit))
        else:
            columns.append(Written(form.format(name), errors, unit))
    return columns


def as_rows(rng, columns):
    if rng.random() < 0.5 or not any(each.unit for each in columns):
        heading = [[f"{x.name} ({x.unit})" if x.unit else x.name for x in columns]]
    else:
        heading = [[x.name for x in columns], [f"({x.unit or '-'})" for x in columns]]
    return heading, list(zip(*(each.cells for each in columns), strict=True))


def as_text(rng, columns, comments, separator):
    heading, rows = as_rows(rng, columns)
    rows = [[x if isinstance(x, str) else f"{x:.15g}" for x in row] for row in rows]
    if separator == "latex":
        body = "".join(" & ".join(row) + " \\\\\n" for row in heading + rows)
        body = body.replace("_", "\\_").replace("±", "$\\pm$")
        lines = [
            f"\\caption{{{'. '.join(comments)}}}",
            "\\begin{tabular}{l}",
            body,
            "\\end{tabular}",
        ]
    else:
        if separator == ";" and rng.random() < 0.5:
            rows = [[x if ":" in x else x.replace(".", ",") for x in row] for row in rows]
        lead = rng.choice(["", "# "])
        lines = [f"# {each}" for each in comments] + [lead + separator.join(x) for x in heading]
        lines += map(separator.join, rows)
    text = rng.choice(["\n", "\r\n", "\r"]).join(lines)
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_workbook(rng, columns, comments):
    book, (heading, rows) = openpyxl.Workbook(), as_rows(rng, columns)
    for row in (*([each] for each in comments), *heading, *rows):
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def write(seed, path):
    """What to load, its kind, and the flag that a refusal may name."""
    rng = random.Random(seed)
    format, kind = rng.choice([*TEXT, *TEXT, "xlsx", *ASTROPY]), rng.choice(list(TRUE))
    comments = list[str]()
    columns, flag = times(rng, comments)
    measured = measurements(rng, kind, comments, format not in ASTROPY)
    columns = rng.choice([columns + measured, measured + columns])
    if rng.random() < 0.3:
        columns.insert(0, Written("object", [rng.choice([12345, "HD12345"])] * len(MJD)))
    said = list(comments)
    comments += rng.sample(ASIDES, rng.randrange(3))
    rng.shuffle(comments)
    if format in ASTROPY:
        table = Table({each.name: each.cells for each in columns})
        for each in columns:
            table[each.name].unit = each.unit or None
        if format in ("ascii.mrt", "votable"):  # astropy writes no comments in these
            for each in said:
                subject = next((k for k in PROSE if PROSE[k] in each), None)
                names = NAMES[subject] if subject else ["time", "BJD"]
                table[next(k for k in names if k in table.colnames)].description = each
        table.meta["comments"] = [each.replace("é", "e") for each in comments]
        if format == "memory":
            return table, kind, flag
        if format == "ascii.ipac" and any("-" in each for each in table.colnames):
            format = "ascii.ecsv"
        table.write(path, format=format, overwrite=True)
        content = path.read_bytes()
    elif format == "xlsx":
        content = as_workbook(rng, columns, comments)
    else:
        content = as_text(rng, columns, comments, format)
    path.write_bytes(gzip.compress(content) if rng.random() < 0.1 else content)
    return path, kind, flag


def check(seed, path):
    with warnings.catch_warnings(action="ignore"):
        source, kind, flag = write(seed, path)
    try:
        data = am.load(source)
    except am.DataError as error:
        if not flag or flag not in str(error):
            raise
        return
    assert data.kind == kind
    for name, values in TRUE[kind].items():
        np.testing.assert_allclose(data[name], values, rtol=1e-9)
    if flag:
        assert flag in " ".join(data.notes)
    else:
        np.testing.assert_allclose(data["epoch"], MJD, rtol=0, atol=1e-8)


@pytest.mark.parametrize("first_seed", range(0, 300, 100))
def test_any_form_reads_back(first_seed, tmp_path):
    for seed in range(first_seed, first_seed + 100):
        try:
            check(seed, tmp_path / "table")
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise


def test_the_check_notices_a_unit_that_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr("armillary_tables._stated.unit_mentions", lambda *_: ())
    with pytest.raises((AssertionError, am.ArmillaryWarning)):
        test_any_form_reads_back(0, tmp_path)
