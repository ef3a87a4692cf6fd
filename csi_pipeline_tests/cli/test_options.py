import os
import subprocess
import sys

import pytest

from csi_pipeline.home import Home
from csi_pipeline_tests.support import load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_a_piped_query_may_be_in_any_usual_encoding_and_the_answer_is_utf_8(encoding, published):
    command = [sys.executable, "-m", "csi_pipeline", "sql", "--format", "csv", "--home", published.root, "-"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}  # as a pipe has on a Western Windows
    query = "SELECT '浦发银行' AS 名称;\r\n".encode(encoding)
    done = subprocess.run(command, input=query, env=environment, capture_output=True)
    assert done.stdout.decode().splitlines() == ["名称", "浦发银行"], done.stderr


def test_a_query_is_not_expanded_like_a_path(published):
    command = [sys.executable, "-m", "csi_pipeline", "sql", "--format", "csv", "--home", published.root]
    done = subprocess.run([*command, "SELECT $$a$$ AS x"], capture_output=True)
    assert done.stdout.split() == [b"x", b"a"], done.stderr


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("options")).create()
    load(home, {"rates.csv": "date,daily_rate\n2024-09-27,0.0001\n"})
    return home
