import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from pyarrow import feather

import armillary as am
from armillary.testing import isolated_registry
from armillary_tables import Field, Format, Sheet, _limits

RV = [58546.25, 1234, 310]
RULE = "-" * 80
DESCRIPTION = f"""Byte-by-byte Description of file: rv.dat
{RULE}
   Bytes Format Units   Label   Explanations
{RULE}
   1-  2 I2     ---     Source  Source of the velocity (1)
   4- 11 F8.2   d       mJD     Julian Date;
                                JD-2400000.0
  13- 18 F6.3   km/s    RVel    Radial velocity
  20- 22 I3     m/s   e_RVel    Its error
  24- 28 F5.2   ---     S       ?=-1.00 Activity index
{RULE}
Note (1): 11 = HARPS; 12 = CORALIE
{RULE}
"""
CDS_ROWS = "11 58546.75  1.234 310  0.15\n12 58547.75 -2.345 420 -1.00\n11 58548.75  0.001 420\n"
CDS_ROWS += "12 58549.75  0.002 420  0.16\n"


def velocities():
    table = Table({"BJD": [2458546.75, 2458601.0], "RV": [1.234, -2.345], "e_RV": [0.31, 0.42]})
    table["BJD"].unit, table["RV"].unit, table["e_RV"].unit = u.d, u.km / u.s, u.km / u.s
    table["Inst"] = ["HARPS N", "PFS"]
    return table


@pytest.mark.parametrize(
    "format",
    [
        *("ascii.ecsv", "ascii.mrt", "ascii.ipac", "ascii.latex", "ascii.aastex", "fits"),
        *("votable", "parquet"),
    ],
)
@pytest.mark.parametrize("zipped", [False, True])
def test_what_astropy_writes(tmp_path, first, read, format, zipped):
    velocities().write(tmp_path / "written", format=format)
    content = (tmp_path / "written").read_bytes()
    content = gzip.compress(content) if zipped else content
    assert first(content) == RV
    assert read(content)["instrument"].tolist() == ["HARPS N", "PFS"]


@pytest.mark.parametrize("format", ["ascii.ecsv", "fits", "votable", "parquet", None])
@pytest.mark.parametrize("place", ["description", "meta"])
def test_an_offset_in_metadata(tmp_path, format, place):
    table = velocities()
    table["BJD"] -= 2457000
    if place == "description":
        table["BJD"].description = "Time of mid-exposure, BJD - 2457000"
    elif format == "votable":
        table.meta["description"] = "Times are BJD - 2457000."
    else:
        table.meta["BJDREFI"] = 2457000
    if format:
        table.write(tmp_path / "written", format=format)
    assert am.load(tmp_path / "written" if format else table)["epoch"][0] == RV[0]


@pytest.mark.parametrize(
    ("format", "options"),
    [("fits", {}), ("ascii.ecsv", {}), ("ascii.ecsv", {"serialize_method": {Time: "jd1_jd2"}})],
)
@pytest.mark.parametrize("form", ["isot", "mjd", "jd"])
def test_astropys_times(tmp_path, format, options, form):
    table = velocities()
    table["BJD"] = Time(table["BJD"].value, format="jd", scale="tdb")
    table["BJD"].format = form
    table.rename_column("BJD", "time")
    table.write(tmp_path / "written", format=format, **options)
    assert am.load(tmp_path / "written")["epoch"].tolist() == [58546.25, 58600.5]


def test_a_fits_ascii_table_and_a_column_of_arrays(first, read):
    columns = [
        fits.Column(name, "D20.10", unit, array=velocities()[name])
        for name, unit in (("BJD", "d"), ("RV", "KM/S"), ("e_RV", "km s-1"))
    ]
    fits.TableHDU.from_columns(columns).writeto(file := io.BytesIO())
    assert first(file.getvalue()) == RV
    table = velocities()
    table["CCF"] = np.ones((2, 5))
    table.write(file := io.BytesIO(), format="fits")
    assert "Left out the column 'CCF', whose cells are arrays." in read(file.getvalue()).notes


def test_ecsv_in_any_order_and_with_masks(first, tmp_path):
    text = (
        "# %ECSV 1.0\n# ---\n# delimiter: ','\n# datatype:\n# - {name: mjd, datatype: float64}\n"
        "# - {datatype: float64, unit: km / s, name: rv}\n# - name: rv_err\n#   datatype: float64\n"
        "#   description: 'one sigma, in km/s'\n#   unit: m / s\n"
        "mjd,rv,rv_err\n58546.25,1.234,310\n"
    )
    assert first(text) == RV
    table = Table({"x": MaskedColumn([1.0, 2.0], mask=[False, True])})
    table.write(tmp_path / "masked.ecsv", serialize_method="data_mask")
    np.testing.assert_array_equal(am.load(tmp_path / "masked.ecsv")["x"], [1, np.nan])


def test_a_long_ecsv_file(tmp_path):
    table = QTable(velocities())[[0, 1] * 300]
    table["BJD"] -= 2457000 * u.d
    table.meta["comments"] = [
        "T0 (BJD - 2450000) = 8550.2",
        "a, b " * 12,
        "Times are BJD - 2457000",
    ]
    table.write(tmp_path / "long.ecsv")
    data = am.load(tmp_path / "long.ecsv")
    assert (len(data), [data[k][598] for k in ("epoch", "rv", "rv_err")]) == (600, RV)


def test_a_machine_readable_table(read, first):
    text = f"Title: Velocities\nAuthors: Doe J.\n{'=' * 80}\n{DESCRIPTION}{CDS_ROWS}"
    assert first(text) == RV
    assert read(text)["instrument"].tolist() == ["11", "12", "11", "12"]
    np.testing.assert_array_equal(read(text)["S"], [0.15, np.nan, np.nan, 0.16])
    with pytest.raises(am.DataError, match="line 18 has '-' outside the columns"):
        read(text.replace(" -2.345 420 ", "-12.345 420 "))


def test_a_cds_table_beside_its_readme(tmp_path):
    other = DESCRIPTION.replace("rv.dat", "other.dat").replace("km/s", "cm/s")
    (tmp_path / "ReadMe").write_text(f"File Summary:\n\n{other}\n{DESCRIPTION}")
    (tmp_path / "rv.dat").write_text(CDS_ROWS)
    assert am.load(tmp_path / "rv.dat")["rv"][0] == 1234
    with pytest.raises(am.DataError, match="this is a ReadMe"):
        am.load(tmp_path / "ReadMe")


@pytest.mark.parametrize(
    "text",
    [
        "#Title: Velocities\n#---Details of Columns:\n"
        "    Time (d)   (F7.2) Epoch (BJD-2450000) [ucd=time.epoch]\n"
        "    RV (km/s)  (F5.3) Velocity [ucd=phys.veloc]\n"
        "    e_RV (m/s) (I3) Error [ucd=stat.error]\n"
        "------- ----- ---\n              e_R\nTime    RV (k V (\n"
        "(d)     m/s)  m/s\n              )  \n"
        "------- ----- ---\n8546.75 1.234 310\n8547.75 1.111 320\n",
        "#Title: Velocities\n#Column\tTime\t(F7.2)\tEpoch (BJD-2450000)\t[ucd=time.epoch]\n"
        "#Column\tRV\t(F5.3)\tVelocity\t[ucd=phys.veloc]\n\nTime\tRV\te_RV\nd\tkm/s\tm/s\n"
        "-------\t-----\t---\n8546.75\t1.234\t310\n8547.75\t1.111\t320\n",
        "#Table: rv.dat\n----------|-----|---\n          |RV   |e_R\n"
        "          |(km/s|V (\nBJD (d)   |)    |m/s\n"
        "          |     |)  \n----------|-----|---\n2458546.75|1.234|310\n2458547.75|1.111|320\n"
        "----------|-----|---\n",
    ],
    ids=["aligned", "tabs", "bars"],
)
def test_vizier(first, text):
    assert first(text) == RV


def test_the_exoplanet_archives_ipac(first):
    text = (
        '\\STAR_ID = "HD 1"\n\\ A comment\n\\COLUMN_JD = "JD - 2450000"\n'
        "|      JD | Radial_Velocity | Radial_Velocity_Uncertainty |\n"
        "|  double |          double |                      double |\n"
        "|    days |             m/s |                         m/s |\n"
        "  8546.75              1234                           310\n"
    )
    assert first(text) == RV
    assert first(text.replace("  8546.75", "8546.7500000")) == RV


@pytest.mark.parametrize(
    "text",
    [
        r"""\begin{deluxetable*}{lrr}[t]
\tablecaption{Velocities of HD 1\label{tab:rv}}
\tablehead{\colhead{BJD$_{\rm TDB}$} & \colhead{RV\tablenotemark{a}} &
\colhead{$\sigma_{\rm RV}$} \\
\colhead{($-$2,450,000)} & \colhead{(km\,s$^{-1}$)} & \colhead{(\ms)}}
\startdata
8546.75 & \phs1.234 & 310\phn \\ % a remark
8547.75 & $-$2.345$^{b}$ & 420
\enddata
\tablenotetext{a}{Relative to 12.3 km/s.}
\end{deluxetable*}""",
        r"""\begin{table}\caption{Times are BJD$-$2\,450\,000, and velocities in km\,s$^{-1}$.}
\begin{tabular}{l r@{$\pm$}l}\toprule
Time & \multicolumn{2}{c}{RV} \\ \midrule
8546.75 & 1.234 & 0.31 \\[2pt]
8547.75 & --2.345 & 0.42 \\ \bottomrule
\end{tabular}\end{table}""",
        r"""\begin{tabular}{lr@{.}lr}
MJD & \multicolumn{2}{c}{RV [km/s]} & err [m/s] \\
58546.25 & 1 & 234 & $3.1\times10^{2}$ \\
\end{tabular}""",
        "MJD & RV (m/s) \\\\\n58546.25 & $1234^{+320}_{-300}$ \\\\",
    ],
    ids=["deluxetable", "tabular", "aligned points", "rows alone"],
)
def test_latex(first, text):
    assert first(text) == RV


def test_latex_positions_and_sections(first, read):
    text = "UT Date & $\\rho$ & PA \\\\\n"
    text += "2019 Mar 4.25 & $0\\farcs615 \\pm 0\\farcs003$ & $224\\fdg9\\pm0\\fdg8$ \\\\"
    assert first(text) == [58546.25, 615, 3, 224.9, 0.8]
    rows = "58546.25 & 1 & 2 \\\\\n58547.25 & 1 & 2 \\\\\n"
    text = f"MJD & RV & err \\\\\n\\cutinhead{{HARPS}}\n{rows}"
    text += f"\\multicolumn{{3}}{{c}}{{PFS}} \\\\\n{rows}"
    assert read(text)["instrument"].tolist() == ["HARPS", "HARPS", "PFS", "PFS"]
    with pytest.raises(am.DataError, match="line 3: 'x' in column 'RV'"):
        read(text.replace("& 1 &", "& x &", 1))


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_workbook_with_dates_and_clocks(first):
    stamp = pd.Timestamp("2019-03-04 06:00")
    rows = (
        ["Velocities in km/s"],
        ["Date", "UT", "RV", "err"],
        [stamp.date(), stamp.time(), 1.234, 0.31],
    )
    assert first(workbook(*rows)) == RV


VOTABLE = """<?xml version="1.0"?>{}<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">
<RESOURCE><TIMESYS ID="t" timeorigin="2450000" timescale="TDB" refposition="BARYCENTER"/><TABLE{}>
<FIELD name="time" ID="c1" ref="t" datatype="double" unit="d"/>
<FIELD name="RV" datatype="double" unit="km.s-1"/><FIELD name="e_RV" datatype="double" unit="m/s"/>
<DATA>{}</DATA></TABLE></RESOURCE></VOTABLE>"""
VO_ROW = "<TABLEDATA><TR><TD>8546.75</TD><TD>1.234</TD><TD>310</TD></TR></TABLEDATA>"
ENTITIES = '<!DOCTYPE VOTABLE [<!ENTITY a "1111"><!ENTITY b "&a;&a;&a;&a;">]>'


def test_a_votables_origin_of_time(first):
    assert first(VOTABLE.format("", "", VO_ROW)) == RV


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (VOTABLE.format(ENTITIES, "", VO_ROW), "declares entities"),
        (VOTABLE.format(ENTITIES, "", VO_ROW).encode("utf-16"), "declares entities"),
        (VOTABLE.format("", ' nrows="9000000000"', VO_ROW), "over the limit"),
        (
            VOTABLE.format("", "", VO_ROW).replace('unit="d"', 'arraysize="99999x99999"'),
            "the limit",
        ),
        (VOTABLE.format("", "", '<BINARY><STREAM href="rows.bin"/></BINARY>'), "not fetched"),
        (VOTABLE.format("", "", VO_ROW)[:-30], "damaged or cut short"),
    ],
    ids=range(6),
)
def test_votables_that_are_refused(read, content, message):
    with pytest.raises(am.DataError, match=message):
        read(content)


def test_packed_files_are_counted_before_they_are_parsed(read, monkeypatch):
    content = workbook(["x"], *[[1.5]] * 20)
    with zipfile.ZipFile(file := io.BytesIO(content), "a") as archive:
        archive.writestr("xl/more.xml", ENTITIES)
    with pytest.raises(am.DataError, match="declares entities"):
        read(file.getvalue())
    monkeypatch.setattr(_limits, "MAX_ROWS", 10)
    monkeypatch.setattr(openpyxl, "load_workbook", None)
    feather.write_feather(pa.table({"x": np.zeros(20)}), file := io.BytesIO())
    for each in (content, file.getvalue()):
        with pytest.raises(am.DataError, match="limit of 10 rows"):
            read(each)


def test_a_plugin_adds_a_format(first):
    class Words(Format):
        def recognises(self, source):
            return source.opening().startswith("WORDS")

        def read(self, source):
            pairs = (word.split("=") for word in source.text().split()[1:])
            return Sheet([Field(k, [float(x)]) for k, x in pairs], ["RV in km/s"])

    with isolated_registry("armillary-exoplanet"):
        am.register("format", "words", Words)
        assert first("WORDS mjd=58546.25 rv=1.234 rv_err=0.31") == RV


def test_a_plain_csv_imports_no_astropy(tmp_path):
    (tmp_path / "rv.csv").write_text("# RV in km/s\nDate,UT,RV,e_RV\n2019-03-04,06:00,1.234,0.31")
    script = (
        "import sys, armillary; armillary.load(sys.argv[1]); sys.exit('astropy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "rv.csv"]).returncode == 0
