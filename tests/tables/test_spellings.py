"""Rarer ways in which catalogues and pipelines write the same few numbers."""

import pytest
from astropy.time import Time

import armillary as am

POSITION = "0.6152 0.003 224.9 0.8"
NAMES = "rho(arcsec) e_rho(arcsec) theta e_theta"


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        (f"# Epochs are Besselian years.\nepoch {NAMES}", "byear"),
        (f"# Date: Besselian year of the observation\nDate(yr) {NAMES}", "byear"),
        (f"Epoch (BY) {NAMES}", "byear"),
        (f"# Epochs are Julian, not Besselian.\nepoch {NAMES}", "jyear"),
        (f"# Taken in the Bessel R filter\nepoch {NAMES}", "jyear"),
        (f"# Angles are for the Besselian equinox 1950\nepoch {NAMES}", "jyear"),
        ("epoch rho(arcsec) drho(arcsec) theta dtheta", "jyear"),
    ],
)
def test_years_of_double_stars(first, heading, form):
    mjd = Time(2019.171, format=form, scale="tt").mjd
    assert first(f"{heading}\n2019.171 {POSITION}\n") == [mjd, 615.2, 3, 224.9, 0.8]


@pytest.mark.parametrize(
    "text",
    [
        "HJD,Vr (km/s),+/-\n2458546.75,20.0125,0.0015",
        "BJD_UTC (mid-exposure),RV,err\n2458546.75,20012.5,1.5",
        "BJD,AVC,E_AVC\n2458546.75,20012.5,1.5",
        "BJD,RV (km/s)\n2458546.75,20.0125(15)",
        "BJD,RV (m/s)\n2458546.75,20012.5(15)",
        "BJD,RV (m/s)\n2458546.75,20012.50(150)",
    ],
)
def test_velocities(first, text):
    assert first(text) == [58546.25, 20012.5, 1.5]


@pytest.mark.parametrize("name", ["Spec.", "Telescope/Instrument"])
def test_instruments(read, name):
    rows = "".join(f"{58546 + k},{k},1.5,{each}\n" for k, each in enumerate("AABB"))
    assert read(f"MJD,RV,err,{name}\n{rows}")["instrument"].tolist() == list("AABB")


def test_velocities_before_and_after_their_corrections(read, first):
    text = "# BJD RVC E_RVC DRIFT RV E_RV\n2458546.75 12.5 1.5 0.5 13.0 1.4\n"
    with pytest.warns(am.ArmillaryWarning, match="--column rv=RVC"):
        read(text)
    assert first(text, column={"rv": "RVC"}) == [58546.25, 12.5, 1.5]
    assert first(text, column={"rv": "RV"}) == [58546.25, 13, 1.4]


def test_a_bare_error_after_whole_numbers_is_doubted(read):
    with pytest.warns(am.ArmillaryWarning, match="follows 'FWHM'"):
        read("BJD,RV,FWHM,err\n2458546.75,12.5,7000,3.5\n")


def test_numbers_that_may_be_instruments_are_doubted(read):
    rows = "".join(f"{58546 + k},{k},1.5,{k // 2}\n" for k in range(4))
    with pytest.warns(am.ArmillaryWarning, match="--column instrument=inst_flag"):
        read(f"MJD,RV,err,inst_flag\n{rows}")


@pytest.mark.parametrize(
    ("comment", "factor"),
    [
        ("The RV column has units of km/s", 1000),
        ("BUNIT = km/s", 1000),
        ("CCF RVs in km/s", 1000),
        ("Drift-corrected RVs in km/s", 1000),
        ("Mean nightly velocities (km/s)", 1000),
        ("Mean RV (km/s)", 1),
        ("template velocity in km/s is in the log", 1),
    ],
)
def test_comments_on_velocities(first, comment, factor):
    text = f"# {comment}\nMJD RV err\n58546.25 12.5 1.5\n"
    assert first(text) == [58546.25, 12.5 * factor, 1.5 * factor]


def test_a_sentence_that_opens_with_a_unit_sets_none(first):
    with pytest.warns(am.ArmillaryWarning, match="--unit rv"):
        row = first("# km/s version is in other.txt\nMJD RV err\n58546.25 12.5 1.5\n")
    assert row == [58546.25, 12.5, 1.5]


@pytest.mark.parametrize(("unit", "row"), [('"', "0.6152 0.003"), ("ticks", "615.2 3")])
def test_the_angles_unit_is_not_the_separations(first, unit, row):
    text = f"# sep in {unit}, PA in deg\nMJD sep err pa err\n58546.25 {row} 224.9 0.8\n"
    assert first(text) == [58546.25, 615.2, 3, 224.9, 0.8]


@pytest.mark.parametrize("unit", ["pixels", "au"])
def test_separations_that_are_no_angles_are_refused(first, unit):
    text = f"# separations in {unit}\nMJD sep%s err pa err\n58546.25 615.2 3 224.9 0.8\n"
    with pytest.raises(am.DataError, match=f"is in '{unit}'.*--unit sep="):
        first(text % "")
    assert first(text % "(mas)") == [58546.25, 615.2, 3, 224.9, 0.8]


@pytest.mark.parametrize(
    ("name", "part"), [("Start", 0.25), ("Heure", 0.25), ("RA", 0), ("Exposure", 0)]
)
def test_a_clock_after_the_date_needs_no_usual_name(first, name, part):
    assert first(f"Date,{name},RV,err\n2019-03-04,06:00:00,12.5,1.5") == [58546 + part, 12.5, 1.5]
