import pytest

from csi_pipeline_tests.delivery.ftp.support import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
