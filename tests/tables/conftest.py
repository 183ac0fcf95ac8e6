import pytest

import armillary as am


@pytest.fixture
def read(tmp_path):
    """Load text or bytes as a file."""

    def read(content, format=None, **options):
        path = tmp_path / "table.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return am.load(path, format, **options)

    return read


@pytest.fixture
def first(read):
    """The time, velocity and error of a file's first row; or its time, position and errors."""

    def first(content, format=None, **options):
        data = read(content, format, **options)
        names = ["rv", "rv_err"] if data.kind == "rv" else ["sep", "sep_err", "pa", "pa_err"]
        if data.kind == "astrometry" and data["raoff"][0] == data["raoff"][0]:
            names = ["raoff", "raoff_err", "decoff", "decoff_err"]
        return pytest.approx([data[name][0] for name in ("epoch", *names)], rel=1e-11)

    return first
