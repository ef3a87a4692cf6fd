import subprocess
import sys

CODE = """
import polars._dependencies as lazy
from csi_pipeline.metrics.threads import open_thread_pool
open_thread_pool()
assert not isinstance(lazy.numpy, lazy._LazyModule)
assert not isinstance(lazy.pyarrow, lazy._LazyModule)
"""


def test_polars_has_bound_numpy_and_pyarrow_before_any_thread_can_race_for_them():
    assert subprocess.run([sys.executable, "-c", CODE]).returncode == 0
