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
