import numpy as np
import pandas as pd
import pytest

from armillary import Column, DataError, Source

SEP = Column("sep", ("rho",), unit="mas", positive=True)
ERROR = Column("sep_err", ("sigma_sep",), unit="mas")
TIME = Column("epoch", ("mjd", "jd", "date"), kind="time")


@pytest.mark.parametrize(
    ("label", "mas"),
    [
        ("SEP", 2),
        (" Rho ", 2),
        ("sep (mas)", 2),
        ("Sep [arcsec]", 2000),
        ('sep(")', 2000),
        ("sep_arcsec", 2000),
        ("sep/µas", 0.002),
        ("sep (Degrees)", 7.2e6),
    ],
)
def test_spellings_and_units(label, mas):
    data = Source({"extra": ["a"], label: [2]}).read(SEP)
    assert (data.columns, data["sep"].tolist()) == (("sep", "extra"), [mas])
    assert data.units == {"sep": "mas"}


@pytest.mark.parametrize("label", ["σ_sep", "Σ SEP", "sigma(sep)", "Sep Err"])
def test_spellings_of_errors(label):
    assert Source({label: [1]}).find(ERROR) == label


def test_an_assumed_unit_is_noted():
    data = Source({"rv": [1.5]}).read(Column("rv", unit="m/s", assume="km/s"))
    assert data["rv"].tolist() == [1500]
    (note,) = data.notes
    assert note.startswith("Units are those of the layout: rv in km/s. For others, give --unit rv=")


@pytest.mark.parametrize(
    "time",
    [
        51545.5,
        2451546.0,
        2000 + 1 / 365.25,
        "2000-01-02T12:00",
        "2000-01-02 13:00+01:00",
        np.datetime64("2000-01-02T12", "ns"),
        pd.Timestamp("2000-01-02 12:00", tz="UTC"),
    ],
)
def test_times_become_mjd(time):
    data = Source(pd.DataFrame({"epoch": [time]})).read(TIME)
    assert data["epoch"][0] == pytest.approx(51545.5, abs=1e-9)


def test_dates_that_cannot_be_misread():
    dates = ["2016-12-15", "2016/12/15", "2016 Dec 15", "15-Dec-2016", "December 15, 2016"]
    assert Source({"date": dates}).read(TIME)["epoch"].tolist() == [57737] * 5


@pytest.mark.parametrize(
    ("time", "doubt"), [(5000.5, "before 1900"), (42719, "spreadsheet"), (2016, "whole years")]
)
def test_doubtful_times_are_noted_unless_labelled(time, doubt):
    assert doubt in Source({"epoch": [time]}).read(TIME).notes[-1]
    labelled = Source({"epoch (MJD)": [time]}).read(TIME)
    assert (labelled["epoch"].tolist(), labelled.notes) == ([time], ())


def test_optional_integer_and_text_columns():
    data = Source({"n": [2.0, None], "id": ["756291174721509377", "1"], "site": [0, 1]}).read(
        Column("n", kind="integer", required=False, default=1),
        Column("id", kind="integer"),
        Column("site", kind="text"),
        Column("absent", required=False),
    )
    assert (data["n"].tolist(), data["n"].dtype) == ([2, 1], np.int64)
    assert data["id"].tolist() == [756291174721509377, 1]
    assert data["site"].tolist() == ["0", "1"]
    assert np.isnan(data["absent"]).all()


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ({"x": [1]}, [SEP], r"'sep' \(or rho\) is missing.*one of: x"),
        ({"sep": [1], "rho": [1]}, [SEP], "'sep' and 'rho' could each be sep"),
        ({"sep (mas)": [1], "sep (deg)": [1]}, [SEP], "could each be sep"),
        ({"sep (au)": [1]}, [SEP], "is in 'au'. Convert it to mas"),
        ({"sep (arcsec)": [1], "sep_err": [1]}, [SEP, ERROR], "'sep_err' has no unit"),
        ({"sep": [1, np.nan]}, [SEP], "row 2: a blank or NaN in column 'sep'"),
        ({"sep": [1, np.inf]}, [SEP], "row 2: 'inf' .* not finite"),
        ({"sep": [0, -1]}, [SEP], r"row 1: '0' .* greater than zero.*\(2 rows"),
        ({"sep": ["1,234"]}, [SEP], "decimal mark or a thousands separator"),
        ({"c": [1]}, [Column("c", within=(-1, 1))], "less than 1"),
        ({"n": [1.5]}, [Column("n", kind="integer")], "whole number"),
        ({"n": [7.5e17]}, [Column("n", kind="integer")], "lost digits"),
        ({"date": ["01/02/2024"]}, [TIME], "'01/02/2024' .* YYYY-MM-DD"),
        ({"date": [20240201]}, [TIME], "not a time in MJD, JD or decimal years"),
        ({"jd": [55000.5]}, [TIME], "not a time in JD"),
        ({"epoch": [55000, 2016.5]}, [TIME], "row 2: .* a year or an MJD"),
        ({"epoch (km/s)": [5000]}, [TIME], "is in 'km/s'"),
    ],
)
def test_faults(table, columns, message):
    with pytest.raises(DataError, match=message):
        Source(table).read(*columns)


@pytest.mark.parametrize("cell", ["1O", "#N/A", "#REF!"])
def test_a_fault_names_its_line_in_the_file(tmp_path, cell):
    path = tmp_path / "table.csv"
    path.write_text(f"Title\n\nsep,x\n1,2\n# comment\n\n{cell},3\n")
    with pytest.raises(DataError, match=r"table\.csv, line 7: .* in column 'sep'"):
        Source(path).read(SEP)
