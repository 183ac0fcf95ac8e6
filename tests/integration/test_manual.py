"""Run the manual: every example script, and the ``python`` blocks of every page in turn."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

from armillary._plugins.registry import installed

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
M87 = Path("vlbi/m87_2017/SR1_M87_2017_101_lo_hops_netcal_StokesI.uvfits")


def blocks_of(page):
    return re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.fixture
def scratch_checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)
    yield
    installed.cache_clear()


@pytest.mark.parametrize("page", [p for p in PAGES if blocks_of(p)], ids=lambda page: page.name)
def test_the_blocks_of_a_page_run_without_a_warning(page, scratch_checkout, request):
    if any(M87.name in block for block in blocks_of(page)):
        shutil.copy(request.getfixturevalue("shared_data") / M87, M87.name)
    namespace = {"__name__": "__main__"}
    for block in blocks_of(page):
        exec(compile(block, page.name, "exec"), namespace)
    assert all(each.converged for each in namespace.values() if type(each).__name__ == "Result")


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/examples/*.py")), ids=lambda s: s.name)
def test_an_example_runs_and_prints(script, scratch_checkout, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
