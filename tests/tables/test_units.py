import pytest
from astropy import units as u

import armillary as am
from armillary_tables import conversion

ROWS = "\n2458546.75,12.3,0.4\n2458550.95,-8.1,0.5\n"
IN_KMS, IN_MS = [58546.25, 12300, 400], [58546.25, 12.3, 0.4]
KMS = ["km/s", "km s-1", "km.s-1", "km s^-1", "km s^{-1}", "km s$^{-1}$", "km·s⁻¹", "km s**-1"]
KMS += ["KM/S", "km/sec", "kmps", "km / s", "km s−1", "kilometres per second", "kms-1"]


@pytest.mark.parametrize("unit", KMS)
@pytest.mark.parametrize(
    "heading",
    [
        "BJD,RV ({0}),e_RV [{0}]",
        "BJD,RV {0},e_RV_{0}",
        "BJD,RV,e_RV\nd,{0},{0}",
        "BJD,RV,e_RV\n#,({0}),({0})",
        "# RV and e_RV are in {0}\nBJD,RV,e_RV",
    ],
)
def test_spellings_in_every_place(first, heading, unit):
    assert first(heading.format(unit) + ROWS) == IN_KMS


@pytest.mark.parametrize(
    ("stated", "wanted"),
    [
        ("km.s-1", "m/s"),
        ("10-3arcsec", "mas"),
        ("0.1km/s", "m/s"),
        ("mm/s", "m/s"),
        ("mrad", "deg"),
    ],
)
def test_conversions_are_astropys(stated, wanted):
    assert conversion(stated, wanted) == pytest.approx(u.Unit(stated, format="cds").to(wanted))


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        ("# Velocities are in km/s", IN_KMS),
        ("# All radial velocities and their uncertainties are given in km/s.", IN_KMS),
        ("# units: km/s", IN_KMS),
        ("# Units: days, km/s, km/s", IN_KMS),
        ("# RV_UNIT = km/s", IN_KMS),
        ("# RV [km/s]", IN_KMS),
        ("# RV: barycentric radial velocity (km/s)\n# e_RV: its error (km/s)", IN_KMS),
        ("# Radial velocities of HD 1234 from HARPS, in km/s", IN_KMS),
        ("# Column 2: km/s", IN_KMS),
        ("# km/s for the velocities", IN_KMS),
        ("# velocities converted from m/s to km/s", IN_KMS),
        ("# vsini = 2.1 km/s; RV in km/s", IN_KMS),
        ("Radial velocities (km/s)", IN_KMS),
        ("# HARPS radial velocities in km/s", IN_KMS),
        ("# We report the radial velocity of the star in km s^-1.", IN_KMS),
        ("# All quantities are in kilometers per second", IN_KMS),
        ("# the rotational velocity is in km/s", IN_MS),
        ("# systemic velocity (km/s) removed", IN_MS),
        ("# FWHM and its error in km/s", IN_MS),
        ("# RV in km/s, errors in m/s", [58546.25, 12300, 0.4]),
        ("# RV (km/s), RV error (m/s)", [58546.25, 12300, 0.4]),
        ("# vsini = 2.1 km/s", IN_MS),
        ("# v sin i = 2.1 +/- 0.3 km/s", IN_MS),
        ("# vsini (km/s): 2.1", IN_MS),
        ("# systemic RV = -12.3 km/s was subtracted", IN_MS),
        ("# RV (km/s) = 12.3", IN_MS),
        ("# gamma = 12.3km/s", IN_MS),
        ("# FWHM in km/s", IN_MS),
        ("# RV in m/s, FWHM and BIS in km/s", IN_MS),
        ("# RV in m/s (not km/s)", IN_MS),
        ("# RV precision is 0.001 km/s", IN_MS),
    ],
)
def test_comments(first, comment, expected):
    assert first(f"{comment}\nBJD,RV,e_RV{ROWS}") == expected


def test_a_comment_below_the_rows_or_after_the_names(first):
    assert first(f"BJD,RV,e_RV{ROWS}# RV in km/s") == IN_KMS
    assert first(f"BJD,RV,e_RV{ROWS}Note. Velocities are in km/s.") == IN_KMS
    assert first(f"BJD,RV,e_RV  # km/s{ROWS}".replace(",", " ")) == IN_KMS
    assert first(f"# velocities in km/s{ROWS}") == IN_KMS


def test_a_comment_that_may_give_the_unit_is_shown(first):
    with pytest.warns(am.ArmillaryWarning, match="HD 1234, HARPS, km/s.*--unit rv=km/s"):
        assert first(f"# HD 1234, HARPS, km/s\nBJD,RV,e_RV{ROWS}") == IN_MS


@pytest.mark.parametrize(
    "text",
    [
        "# Separations in arcsec, position angles in degrees\nMJD,sep,e_sep,pa,e_pa",
        "# units: arcsec\nMJD,sep,e_sep,pa,e_pa",
        "# separations and their errors are in arcseconds\nMJD,rho,err,theta,err",
        'MJD,sep ("),err,pa (°),err',
        "MJD,sep,e_sep,pa,e_pa\n,arcsec,arcsec,deg,deg",
    ],
)
def test_angles(first, text):
    rows = "\n58546.25,0.6,0.005,180,0.5\n58946.25,0.7,0.005,184,0.5"
    assert first(text + rows) == [58546.25, 600, 5, 180, 0.5]


def test_units_in_cells(first):
    assert first("MJD;sep;pa\n58546.25;0.6 ± 0.005″;180 ± 0.5°") == [58546.25, 600, 5, 180, 0.5]
    assert first("BJD,RV,e_RV\n2458546.75,12.3 km/s,400 m/s") == IN_KMS
    assert first("BJD,RV,e_RV,unit\n2458546.75,12.3,0.4,km/s") == IN_KMS


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        (
            "# RV in km/s\nBJD,RV (m/s),e_RV (m/s)",
            "m/s by its name, but in km/s by the text 'RV in",
        ),
        ("BJD,RV (m/s),e_RV (m/s)\nd,km/s,km/s", "but in km/s by its heading.*--unit rv=m/s"),
        ("BJD,rv_kms (m/s),e_RV (m/s)", "--unit rv="),
        ("# RV in km/s\n# RV in m/s\nBJD,RV,e_RV", "--unit rv="),
        ("BJD,RV (km/s),e_RV", "'e_RV' has no unit. Give --unit rv_err=km/s or --unit rv_err=m/s"),
        ("BJD,RV (furlongs),e_RV", "is in 'furlongs'.*--unit rv="),
    ],
)
def test_a_contradiction_is_refused_until_the_user_settles_it(read, first, heading, message):
    with pytest.raises(am.DataError, match=message):
        read(heading + ROWS)
    assert first(heading + ROWS, unit={"rv": "km/s", "e_RV": "km/s"}) == IN_KMS


def test_an_error_that_dwarfs_the_scatter_does_not_take_its_values_unit(read):
    with pytest.raises(am.DataError, match="'err' has no unit"):
        read("BJD,RV (km/s),err\n2458546.75,-28.61,1.4\n2458550.95,-28.65,1.5")


def test_an_assumed_unit_is_stated(read):
    assert (
        "RV in m/s, e_RV in m/s. For others, give --unit rv="
        in read(f"BJD,RV,e_RV{ROWS}").notes[-1]
    )
