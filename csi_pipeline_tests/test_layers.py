import subprocess
import sys

import pytest

import csi_pipeline


def imported_by(code):
    done = subprocess.run(
        [sys.executable, "-c", f"import sys\n{code}\nprint(*sys.modules)"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_only_defs_imports_dagster():
    modules = imported_by("""
import importlib, pathlib, csi_pipeline
root = pathlib.Path(csi_pipeline.__file__).parent
for path in root.rglob("*.py"):
    parts = path.relative_to(root).with_suffix("").parts
    if parts[0] not in ("__main__", "defs", "definitions"):
        importlib.import_module(".".join(["csi_pipeline", *parts]).removesuffix(".__init__"))""")
    assert "csi_pipeline.flow.runner" in modules and "dagster" not in modules


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "SELECT 1"], ["status"]])
def test_reading_commands_start_without_the_heavy_libraries(demo_home, arguments):
    arguments = ["--home", str(demo_home.root), *arguments]
    modules = imported_by(f"from csi_pipeline.cli import main; main({arguments!r}, standalone_mode=False)")
    assert not {"dagster", "polars", "pandas"} & modules


def test_the_public_api_is_what_the_docs_name():
    assert csi_pipeline.__all__ == ["CsiError", "LoadResult", "load", "query"]
