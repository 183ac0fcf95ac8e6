import pytest

import armillary as am

ROWS = "\n2458546.75 12.3 1.4\n2458550.95 -8.1 1.5\n2458560.95 2.1 1.5\n"
RV = [58546.25, 12.3, 1.4]
POLAR = [58546.25, 615.2, 3, 224.9, 0.8]


@pytest.mark.parametrize(
    "comment",
    [
        "instrument = HIRES",
        "Keck RV data",
        "preliminary reduction only",
        "velocity data follow",
        "by J. Doe",
    ],
)
@pytest.mark.parametrize("times", ["24585", "85"])
def test_a_comment_is_no_header_because_its_word_count_fits(read, comment, times):
    text = f"# {comment}{ROWS}".replace("24585", times)
    assert read(text, "table").columns == ("col1", "col2", "col3")
    assert read(text, "rv")["rv"].tolist() == [12.3, -8.1, 2.1]


def test_a_comment_among_the_rows_drops_none(read):
    rows = ROWS.replace("\n2458550", "\n# BJD RV err\n2458550")
    assert read(rows)["rv"].tolist() == [12.3, -8.1, 2.1]


@pytest.mark.parametrize(
    "heading",
    [
        "# BJD RV err",
        "# Columns: BJD, RV (m/s), error (m/s)",
        "# BJD RV e_RV\n# observed at Keck",
        "# Keck HIRES velocities\n# BJD RV e_RV\n# ------------",
        "# Column 1: BJD\n# Column 2: RV [m/s]\n# Column 3: RV error [m/s]",
        "Table 3\nVelocities of HD 1234\n\nJulian Date  Radial Velocity  Uncertainty",
        "Julian Date Radial Velocity (m/s) RV error (m/s)",
        "JD RV Error\n(m/s) (m/s)",
        "JD RV Error\n(days) (m s-1) (m s-1)\n(1) (2) (3)",
        "JD RV σ\n===== ===== =====",
        "BJD RV e_RV\n14N 8N 6N",
        "jd vrad svrad\n-- ---- -----",
    ],
)
def test_headings(first, read, heading):
    assert first(heading + ROWS) == RV
    assert len(read(heading + ROWS)) == 3


@pytest.mark.parametrize(
    "heading",
    [
        "JD RV err\n(-2450000) (km/s) (km/s)",
        "JD RV err\n-2450000 km/s km/s",
        "# BJD - 2450000 RV (km/s) err",
    ],
)
def test_an_offset_among_spaces(first, heading):
    assert first(heading + ROWS.replace("24585", "85")) == [58546.25, 12300, 1400]


def test_a_journals_text_with_tabs_and_notes(first):
    text = (
        "Table 5\nRadial Velocities for HD 1234\n\nJD\tRV\tsigma_RV\t\n"
        "-2440000\t(m s^-1)\t(m s^-1)\t\n"
        "18546.75\t12.3\t1.4\t\n18550.95\t-8.1\t1.5\t\n\nNotes.\na Taken in 2019, in poor seeing.\n"
    )
    assert first(text) == RV


@pytest.mark.parametrize(
    "text",
    [
        "MJD,sep,err,pa,err\n58546.25,615.2,3,224.9,0.8",
        "MJD,pa,σ,sep,σ\n58546.25,224.9,0.8,615.2,3",
        "MJD,sep,err,pa,err.1\n58546.25,615.2,3,224.9,0.8",
        "MJD,sep,error,pa,pa_err\n58546.25,615.2,3,224.9,0.8",
        "MJD,sep,±,pa,±\n58546.25,615.2,3,224.9,0.8",
        "# MJD rho (arcsec) err (mas) theta (deg) err (deg)\n58546.25 0.6152 3 224.9 0.8",
        "MJD,sep,pa\n58546.25,615.2 +- 3.0,224.9+/-0.8",
        "MJD;sep;pa\n58546,25;615,2 ± 3,0;224,9 ± 0,8",
        "# MJD;sep;pa\n58546,25;615,2 ± 3,0;224,9 ± 0,8",
        "MJD,sep,pa\n58546.25,615.2 (3.0),224.9(0.8)",
        "MJD sep pa\n58546.25 615.2 ± 3.0 224.9 +- 0.8",
        "MJD sep e_sep pa e_pa\n58546.25 615.2 ± 3.0 224.9 ± 0.8",
        "MJD,sep,pa\n58546.25,615.2 +3.2 -2.8,224.9^{+0.9}_{-0.7}",
        "MJD,sep,E_sep,e_sep,pa,e_pa\n58546.25,615.2,3.2,2.8,224.9,0.8",
        "MJD,sep,sep_err_lo,sep_err_hi,pa,pa_err1,pa_err2\n58546.25,615.2,2.8,3.2,224.9,0.9,-0.7",
        "MJD,sep,+err,-err,pa,+err,-err\n58546.25,615.2,3.2,-2.8,224.9,0.9,0.7",
        "MJD,Separation,Separation uncertainty,P.A.,P.A. unc\n58546.25,615.2,3,224.9,0.8",
    ],
)
def test_errors(first, text):
    assert first(text) == POLAR


def test_very_unequal_errors_get_a_warning(first):
    with pytest.warns(am.ArmillaryWarning, match="mean of the errors 'E_RV' and 'e_RV'.*--column"):
        assert first("BJD,RV,E_RV,e_RV\n2458546.75,12.3,2.4,0.4") == RV


def test_a_bare_error_after_another_measurement_is_doubted(read, first):
    assert first("BJD,RV,err,FWHM,err\n2458546.75,12.3,1.4,7.1,0.1") == RV
    with pytest.warns(am.ArmillaryWarning, match="follows 'FWHM'"):
        read("BJD,RV,FWHM,err\n2458546.75,12.3,7.1,0.5")


@pytest.mark.parametrize(
    "names", ["RVel,e_RVel", "HRV,e_HRV", "Vr,sigma_Vr", "rv_ms,rv_err_ms", "RV,dRV", "Vel,Unc"]
)
def test_names_of_velocities(first, names):
    assert first(f"BJD,{names}\n2458546.75,12.3,1.4") == RV


@pytest.mark.parametrize(
    "names", ["dRA,err,dDec,err", "Δα cos δ,σ,Δδ,σ", "East,e_East,North,e_North"]
)
def test_names_of_offsets(read, names):
    data = read(f"MJD,{names}\n58546.25,121,3,452,4")
    assert [data[k][0] for k in ("raoff", "raoff_err", "decoff", "decoff_err")] == [121, 3, 452, 4]


@pytest.mark.parametrize(
    "name", ["ins_name", "INSTRUME", "Observatory", "Dataset", "Source", "r_RVel"]
)
def test_names_of_instruments(read, name):
    rows = "".join(f"245854{k}.75,1,2,{'AB'[k % 2]}\n" for k in range(4))
    assert read(f"BJD,RV,e_RV,{name}\n{rows}")["instrument"].tolist() == [*"ABAB"]


@pytest.mark.parametrize("sixth", ["Sep_PA_Corr", "Corr_Sep_PA", "corr"])
@pytest.mark.parametrize("gap", [" ", " \t"])
def test_orvaras_headers(first, sixth, gap):
    text = f"# Date Sep Err_sep PA Err_PA {sixth} PlanetID\n 2011.1 1.5 0.005 100 0.3 0{gap}0\n"
    assert first(text + f" 2014.2 1.4 0.005 104 0.3 0{gap}0") == [55598.275, 1500, 5, 100, 0.3]


def test_offsets_are_not_taken_for_orvaras_separations(read):
    assert read("# epoch, then dRA and dDec\n2458546.75 12.1 0.3 45.2 0.3").kind == "table"


STARS = "{0},BJD,RV,e_RV\n{1},2458546.75,12.3,1.4\n{1},2458547.75,1,1\n"
STARS += "{2},2458548.75,5,2\n{2},2458549.75,x,2\n"


@pytest.mark.parametrize(
    ("name", "stars", "wanted"),
    [
        ("object", (12345, 4747), "12345"),
        ("HD", (12345, 4747), "HD 12345"),
        ("target", ("GJ 876", "tau Cet"), "gj876"),
        ("Name", ("HD012345", "HD4747"), "HD 12345"),
        ("Name", (114783, 10700), "114783"),
    ],
)
def test_a_file_of_several_stars_asks_which(read, name, stars, wanted):
    text = STARS.format(name, *stars)
    with pytest.raises(am.DataError, match=f"'{name}' names several stars: {stars[0]}, .*--star"):
        read(text)
    data = read(text, star=wanted)
    assert (data["rv"].tolist(), data["object"].tolist()) == ([12.3, 1], [0, 0])
    assert len(read(text.replace("x", "3"), column={"star": ""})) == 4


def test_an_object_column_of_positions(read):
    text = "object,MJD,sep,e_sep,pa,e_pa\n{},58546.25,600,3,180,1\n{},58547.25,900,3,10,1"
    assert read(text.format("b", "c"))["object"].tolist() == [1, 2]
    assert read(text.format(4747, 4747))["object"].tolist() == [1, 1]
    assert read(text.format("HD 1", "HD 2"), star="HD2")["sep"].tolist() == [900]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("BJD,RV,vrad,e_RV\n2458546.75,1,2,3", "'RV' and 'vrad' could each be rv.*--column rv=RV"),
        ("BJD,RV,RV_err_up\n2458546.75,1,2", "one side of an error.*--column rv_err=RV_err_up"),
        ("BJD,RV1,RV2,noise\n2458546.75,1,2,3", "--column rv=NAME with one of: BJD, RV1, RV2"),
        ("2458546.75 1 2 0.15 7.1", "has 5.*--column epoch=col1"),
        (
            "2458546.75 1 2 0.15\n2458547.75 1 2 0.16",
            "should be the instrument.*--column instrument=",
        ),
        ("BJD,RV\n2458546.75,1 ± 2\n2458547.75,3", "line 3: a blank or NaN in column 'RV_err'"),
    ],
)
def test_refusals_name_the_flag(read, text, message):
    with pytest.raises(am.DataError, match=message):
        read(text, "rv")


def test_a_light_curve_is_not_taken_for_velocities(read):
    assert read("# JD V mag error" + ROWS).kind == "table"


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("BJD RV err" + ROWS.replace("-8.1", "-9999"), "-9999 in line 3 may stand for a missing"),
        ("MJD,RA (deg),e_RA (mas),Dec (deg),e_Dec (mas)\n58546,83.1,1,-5.2,1", "coordinates"),
    ],
)
def test_values_that_are_no_measurements(read, text, doubt):
    with pytest.warns(am.ArmillaryWarning, match=doubt):
        read(text)
