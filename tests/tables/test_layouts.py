"""The manual's examples of layouts, and published files."""

import re
from pathlib import Path

import pytest

import armillary as am

PAGE = Path(__file__).parents[2] / "docs" / "layouts.md"
EXAMPLES = re.findall(r"(?ms)^```text\n(.*?)^```", PAGE.read_text(encoding="utf-8"))


@pytest.mark.parametrize("text", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_reads_as_the_page_says(first, text):
    assert first(text) in ([58546.25, 1234, 310], [58546.25, 615, 3, 224.9, 0.8])


@pytest.mark.parametrize(
    ("name", "options", "rows", "row", "instruments"),
    [
        ("47_UMa_ELODIE_rv_raw.txt", {}, 44, [50150.0493, 11203, 7], 1),
        ("HD_160691_benedict2022.txt", {}, 380, [52906.0194, -9290.9, 1.2], 4),
        ("HD_160691_pepe2007c.tex", {"time_offset": 2400000}, 40, [51298.362816, -9401.3, 3.6], 0),
        ("HD_192310_Laliotis23_PFS-Pre.csv", {}, 50, [55845.08539, -5.09, 1.19], 0),
        ("pi_Men_Damasso20_CORALIE.txt", {}, 53, [51131.306114, 10609.63, 8.74], 3),
    ],
)
def test_published_velocities(shared_data, name, options, rows, row, instruments):
    if not (path := shared_data.parent / "faults/tables/real" / name).exists():
        pytest.skip(f"no file {path}")
    data = am.load(path, **options)
    assert (len(data), data.table.instrument.nunique()) == (rows, instruments)
    assert [data[k][0] for k in ("epoch", "rv", "rv_err")] == pytest.approx(row, rel=1e-12)
