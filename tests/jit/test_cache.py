"""The disk cache, within a process and between processes."""

import ctypes
import os
import subprocess
import sys

import pytest

import armillary as am
from armillary_jit import _cache

SOURCE = """\
from numba import cfunc

@cfunc("float64(float64)", cache=True)
def function(x):
    return 2 * x
"""
SCRIPT = """\
import armillary as am
from armillary_jit import CompiledTarget, _cache

made, build = [], _cache.object_code
_cache.object_code = lambda module: made.append(module) or build(module)
target = CompiledTarget(am.Posterior(am.LogLikelihood(lambda a: -a * a, a=am.Flat())))
print(target.evaluate([3.0])[1], len(made))
"""
KERNEL = """\
import numba
import armillary as am

@am.kernel()
@numba.njit(cache=True)
def scaled(out, x):
    out[0] = {factor} * x
"""
WITH_KERNEL = """\
import armillary as am
from armillary_jit import CompiledTarget, _cache
from own_kernel import scaled

target = CompiledTarget(am.Posterior(am.LogLikelihood(lambda a: scaled(a), a=am.Flat())))
(entry,) = _cache._loaded.values()
print(target.evaluate([3.0])[1], entry.cache_hits)
"""


@pytest.fixture
def load_anew(tmp_path, monkeypatch):
    monkeypatch.setenv("ARMILLARY_CACHE", str(tmp_path / "cache"))

    def load(source=SOURCE):
        monkeypatch.setattr(_cache, "_loaded", {})
        return _cache.load(source)

    return load


@pytest.mark.slow
def test_two_processes_fill_the_cache_at_once_and_a_third_hits_it(tmp_path):
    environment = os.environ | {"ARMILLARY_CACHE": str(tmp_path)}

    def start():
        command = [sys.executable, "-W", "error", "-c", SCRIPT]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    for process in [start(), start()]:
        assert process.communicate()[0].startswith("-9.0 ")
    assert start().communicate()[0] == "-9.0 0\n"


@pytest.mark.slow
def test_a_kernel_is_cached_until_its_module_changes(tmp_path):
    def run():
        command = [sys.executable, "-B", "-W", "error", "-c", WITH_KERNEL]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    (tmp_path / "own_kernel.py").write_text(KERNEL.format(factor=2))
    assert [run(), run()] == ["6.0 0\n", "6.0 1\n"]
    (tmp_path / "own_kernel.py").write_text(KERNEL.format(factor=5))
    assert run() == "15.0 0\n"


def test_another_source_or_environment_is_another_entry(load_anew, monkeypatch):
    assert [load_anew().cache_hits for _ in range(2)] == [0, 1]
    assert load_anew(SOURCE.replace("2 *", "3 *")).ctypes(2.0) == 6
    monkeypatch.setattr(_cache, "_environment", lambda: "another processor")
    assert load_anew().cache_hits == 0


@pytest.mark.parametrize("pattern", ["*.py", "*.nbi", "*.nbc"])
def test_a_damaged_entry_is_made_again(load_anew, tmp_path, pattern):
    load_anew()
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[:-20])
    assert load_anew().ctypes(2.0) == 4
    assert load_anew().cache_hits == 1


@pytest.mark.parametrize("damage", [lambda code: code[:-20], lambda code: code[:99] + code[:-99]])
def test_damaged_object_code_is_never_loaded(load_anew, tmp_path, monkeypatch, damage):
    def doubled():
        monkeypatch.setattr(_cache, "_loaded", {})
        address = _cache.machine_code("def function(x: Pointer):\n    x[0] *= 2", {})
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(ctypes.byref(x := ctypes.c_double(3)))
        return x.value

    assert doubled() == 6
    (path,) = tmp_path.rglob("*.o")
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    assert doubled() == 6
    assert path.read_bytes() == whole


def test_a_folder_that_cannot_be_written_costs_only_a_warning(load_anew, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    with pytest.warns(am.ArmillaryWarning, match="Set ARMILLARY_CACHE"):
        assert load_anew().ctypes(2.0) == 4
