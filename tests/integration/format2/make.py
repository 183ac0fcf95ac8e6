"""How result.nc was written. Later releases must open it as it is, so never write it again.

PYTHONPATH=tests python tests/integration/format2/make.py
"""

from pathlib import Path

from stored_results import full

full().save(Path(__file__).with_name("result.nc"))
