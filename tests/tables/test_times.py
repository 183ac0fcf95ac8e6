"""2019 March 4, 6 h is MJD 58546.25 and JD 2458546.75."""

import numpy as np
import pandas as pd
import pytest
from astropy.time import Time

import armillary as am
from armillary_tables import time_origin

MJD = 58546.25


def table(names, *cells, above=""):
    return f"{above}\n{names},rv,rv_err\n" + "".join(f"{cell},12,2\n" for cell in cells)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, 2458546.75) for name in ("BJD_TDB", "bjdtdb", "BJD(TDB)", "BJD (UTC)", "JD-UTC")),
        *((name, 2458546.75) for name in ("HJD", "jdb", "Julian Date", "time_bjd", "t_mid")),
        *((name, MJD) for name in ("MJD-OBS", "BMJD_TDB", "obs_time", "Epoch (MJD)", "t")),
        ("RJD", 58546.75),
        ("_tab3_3", 2458546.75),
        ("BTJD", 1546.75),
        ("Time (TBJD)", 1546.75),
        ("time_bkjd", 3713.75),
        ("rjd (JD-2450000)", 8546.75),
        ("BJD_TDB − 2 450 000", 8546.75),
        ('"HJD-2,450,000"', 8546.75),
        ("BJD_2457000", 1546.75),
        ("bjd_minus_2450000", 8546.75),
        ("JD (-2440000)", 18546.75),
        ("JD (2450000+)", 8546.75),
        ("BJD-2.4e6", 58546.75),
        ("BJD - 2400000.5 [d]", MJD),
        ("MJD-50000", 8546.25),
        ("Time [BJD_TDB - 2458000]", 546.75),
        ("DATE-OBS", "2019-03-04T06:00:00.0"),
        ("UT Date", "2019 Mar 4.25"),
        ("Date (UT)", "2019-03-04.25"),
        ("Date", "2019/03/04 06:00"),
        ("Date", "4 March 2019 6:00 AM"),
        ("UTC", "2019-03-04 06:00:00 UTC"),
        ("Date (dd/mm/yyyy)", "04/03/2019 06:00"),
        ("Date (yyyymmdd)", 20190304.25),
    ],
)
def test_one_column(read, name, cell):
    data = read(table(name, cell))
    assert (data["epoch"][0], time_origin(data)) == (pytest.approx(MJD, abs=1e-9), "known")


@pytest.mark.parametrize(
    ("name", "cell", "epoch"),
    [
        ("Epoch", "B2019.17", "B2019.17"),
        ("Epoch", "J2019.17", "J2019.17"),
        ("byear", 2019.17, "B2019.17"),
    ],
)
def test_epochs_are_astropys(read, name, cell, epoch):
    assert read(table(name, cell))["epoch"][0] == pytest.approx(Time(epoch).mjd, abs=1e-5)


@pytest.mark.parametrize(
    ("names", "rows", "taken"),
    [
        ("Date,BJD_TDB", ["2019-03-04,2458546.75", "2019-03-05,2458547.95"], "BJD_TDB"),
        ("HJD,Date", ["2458546.75,2019 Mar 4", "2458547.95,2019 Mar 5"], "HJD"),
        ("Year,MJD", ["2019.17,58546.25", "2019.18,58550.5"], "MJD"),
        ("Epoch,JD", ["2019.1718,2458546.75", "2019.1828,2458550.75"], "JD"),
        ("Epoch,BJD", ["1,2458546.75", "2,2458600.95"], "BJD"),
        ("epoch,t", ["-12,58546.25", "40,58600.95"], "t"),
        ("MJD,BJD", ["58546.24712,2458546.75", "58547.24712,2458547.75"], "BJD"),
        ("MJD,Date", ["58546,2019-03-04T06:00", "58547,2019-03-05T07:00"], "Date"),
        ("JD,MJD", ["2458546.8,58546.25", "2458547.8,58547.2512"], "MJD"),
        ("Date,BTJD", ["20190304,1546.75", "20190305,1547.95"], "BTJD"),
        ("Date,BJD", ["04/03/2019,2458546.75", "05/03/2019,2458547.95"], "BJD"),
        ("Date,BJD_corr", ["2019-03-04,2458546.75", "2019-03-05,2458547.95"], "BJD_corr"),
        ("Date,MJDmean", ["2019-03-04,58546.25", "2019-03-05,58547.45"], "MJDmean"),
        ("Epoch,when", ["1,2458546.75", "2,2458547.95"], "when"),
        ("Date,T", ["2019-03-04.25,12.345", "2019-06-04.5,9.876"], "Date"),
        ("mjd,bjd", ["58546.25,", "58547.25,2458547.755"], "mjd"),
    ],
)
def test_the_most_exact_column_wins_and_is_named(read, names, rows, taken):
    data = read(table(names, *rows))
    assert data["epoch"][0] == pytest.approx(MJD, abs=1e-9)
    assert f"Times come from the column {taken!r}" in " ".join(data.notes)


@pytest.mark.parametrize(
    ("names", "cell"),
    [
        ("Date,Time", "2019-03-04,06:00:00"),
        ("UT,UT Date", "06:00,2019 Mar 04"),
        ("DATE-OBS,TIME-OBS", "2019/03/04,6:00:00.000"),
        ("Date,UTC", "04-Mar-2019,06h00m00s"),
        ("Date,UT", "2019-03-04,6.0"),
        ("Date,Time (h)", "2019-03-04,6.0"),
        ("Date,Time of day", "2019-03-04,06:00"),
        ("Date,Exposure time,hhmm", "2019-03-04,00:15,0600"),
        ("MJD,UT", "58546,06:00:00"),
        ("Year,Month,Day", "2019,3,4.25"),
        ("Year,Month,Day,UT", "2019,Mar,4,06:00"),
    ],
)
def test_a_date_and_a_clock_combine(read, names, cell):
    assert read(table(names, cell))["epoch"][0] == MJD


@pytest.mark.parametrize(
    "text",
    [
        "Date RV e_RV\n2019-03-04 06:00:00 12 2",
        "Date RV e_RV\n2019 Mar 04.25 12 2",
        "Date UT RV e_RV\n2019-03-04 06:00 12 2",
        "Date UT RV e_RV\n2019 Mar 04 06:00 12 2",
        "Year Month Day RV e_RV\n2019 Mar 4.25 12 2",
    ],
)
def test_dates_among_spaces(first, text):
    assert first(text) == [MJD, 12, 2]


@pytest.mark.parametrize(
    ("comment", "name", "cell"),
    [
        ("# Times are BJD - 2450000", "time", 8546.75),
        ("# BJD-2,450,000", "BJD", 8546.75),
        ("# Note the JD offset (JD - 2440000)", "JD", 18546.75),
        ("# time: BJD_TDB minus 2457000.0", "time", 1546.75),
        ("# 2450000 has been subtracted from the dates", "hjd", 8546.75),
        ("# add 2400000 to get full Julian dates", "JD", 58546.75),
        ("# time_offset = 2454833", "t", 3713.75),
        ("# days since JD 2458000.5", "time", 546.25),
        ("# time is in BTJD", "time", 1546.75),
        ("# Times are reduced Julian dates", "time", 58546.75),
        ("# BJD = time + 2400000", "time", 58546.75),
        ("# Time is barycentric Julian date less 2400000", "time", 58546.75),
        ("# JD0 = 2450000", "BJD", 8546.75),
        ("# times in reduced BJD", "time", 58546.75),
        ("# TESS Julian dates", "time", 1546.75),
        ("# the fibres were changed on JD 2457000", "time", MJD),
        ("# Times are BJD - 2400000, T0 = 58550.2", "time", 58546.75),
        ("# Times are MJD", "time", MJD),
        ("# MJD = JD - 2400000.5", "MJD", MJD),
        ("# MJD = JD - 2400000", "MJD", 58546.75),
        ("# BJDREFI = 2457000\n# BJDREFF = 0.0", "TIME", 1546.75),
        ("Table 2: velocities (BJD - 2450000)", "BJD", 8546.75),
        ("# T0 (BJD - 2450000) = 8000.1", "time", MJD),
        ("# Transit times are in BJD - 2457000", "time", MJD),
        ("# converted from BJD - 2450000", "MJD", MJD),
        ("# The paper gives BJD - 2450000", "BJD", 2458546.75),
        ("# observed from JD 2458000 - 2458900", "time", MJD),
    ],
)
def test_comments(read, comment, name, cell):
    data = read(table(name, cell, cell + 1, above=comment))
    assert (data["epoch"][0], time_origin(data)) == (pytest.approx(MJD, abs=1e-9), "known")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("BTJD", 1546.75, above="# Times are BJD - 2454833"), "2457000 by its name, but"),
        (table("t", 546.75, above="# JD - 2450000\n# JD - 2458000"), "but JD - 2458000 by the"),
        (table("JD", 1998.9, 2009.4, above="# (JD - 2440000)"), "look like years.*--unit JD=yr"),
        (table("BJD-2450000", 58546.75), "line 3: '58546.75'.*centuries.*--time-offset"),
        (table("epoch", 1, 2, 3), "counts from 1 to 3.*--column epoch="),
        (table("Date,Time", "2019-03-04,06:00", "2019-03-05,"), "line 4.*no time of day.*'Time'"),
        (table("Date", "03/04/2019"), "--unit epoch=dd/mm/yyyy"),
        (table("time (s)", 100), "is in 's'.*--time-offset"),
        ("JD,sep,e_sep,pa,e_pa\n8546.75,600,5,180,1", "line 2.*not a time in JD.*--time-offset"),
        ("Date,JD,sep,e_sep,pa,e_pa\n2019-03-04,8546.75,600,5,180,1", "--time-offset 2450000"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(am.DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "cell", "offset"),
    [
        ("BJD", 8546.75, 2450000),
        ("time", 18546.75, 2440000),
        ("jd", 58546.75, 2400000),
        ("t", 8546.25, 50000),
    ],
)
def test_an_unstated_offset_is_noted_and_can_be_given(read, name, cell, offset):
    data = read(table(name, cell))
    assert (data["epoch"][0], time_origin(data)) == (cell, "unknown")
    assert "--time-offset" in " ".join(data.notes)
    data = read(table(name, cell), time_offset=offset)
    assert (data["epoch"][0], time_origin(data), dict(data.meta)) == (MJD, "known", {})


def test_the_user_overrules_the_file(read):
    assert read(table("MJD", 58546.75), time_offset=2400000)["epoch"][0] == MJD
    assert read(table("JD", MJD), unit={"epoch": "MJD"})["epoch"][0] == MJD
    assert read(table("Date", "04/03/2019"), unit={"Date": "dd/mm/yyyy"})["epoch"][0] == 58546
    assert read(table("Date", "03/04/2019"), unit={"Date": "mm/dd/yyyy"})["epoch"][0] == 58546
    two = table("Date,BJD", "2019-03-04,2458546.75")
    assert read(two, column={"epoch": "Date"})["epoch"][0] == 58546
    with pytest.raises(am.ArmillaryError, match="--time-offset 2450000 has no use"):
        read(two, time_offset=2450000)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (table("Date,RJD", "2019-03-04,8546.75"), "50000 days from the dates in 'Date'"),
        (table("Date,Local time", "2019-03-04,06:00"), "not UT"),
        (table("Date", 43528.25), "spreadsheet dates"),
        (table("Date,Time", "2019-03-04,0.25"), "not added to the dates.*--unit Time=h"),
        ("epoch,sep,e_sep,pa,e_pa\n18546.75,600,5,180,1", "before 1950.*--time-offset"),
        ("time,sep,e_sep,pa,e_pa\n2146.75,600,5,180,1", "may be days.*--time-offset"),
    ],
)
def test_doubts(read, text, doubt):
    with pytest.warns(am.ArmillaryWarning, match=doubt):
        read(text)


def test_a_long_column_of_dates_reads_as_its_cells_do():
    stamps = pd.date_range("2019-03-04 06:00:00.5", periods=300, freq="77777s")
    velocities = {"rv": np.ones(300), "rv_err": np.ones(300)}
    for table in (
        pd.DataFrame({"date": stamps.astype(str)} | velocities),
        pd.DataFrame({"date": stamps} | velocities),
        pd.DataFrame(velocities, stamps),
    ):
        np.testing.assert_allclose(am.load(table)["epoch"], Time(stamps).mjd, 0, 1e-10)
