import pytest

from csi_pipeline.health import alerts
from csi_pipeline.health.alerts import alert, alert_failure, watch
from csi_pipeline.health.failures import note_success
from csi_pipeline.home import Home
from csi_pipeline_tests.robot import robot


@pytest.fixture
def hook(monkeypatch):
    with robot(monkeypatch) as server:
        yield server


def test_lines_that_a_robot_refused_arrive_later_and_none_twice(home, hook):
    alarms = {str(number): f"{number} {'迟' * 100}" for number in range(20)}
    hook.quota = 2
    assert "errcode 45009" in alert(home, alarms)
    hook.quota = 99
    assert [alert(home, {}), alert(home, alarms)] == [None, None]
    assert hook.lines == list(alarms.values())


def test_a_failure_is_told_even_if_it_is_over_when_the_webhook_is_back(home, hook, monkeypatch):
    hook.quota = 0
    assert alert_failure(home, "A run failed", "no space")
    note_success(home)
    hook.quota = 99
    watch(home)
    assert hook.lines == []  # not every few seconds
    monkeypatch.setattr(alerts, "_RETRY_SECONDS", 0)
    watch(home)
    [line] = hook.lines
    assert line.startswith("A run failed: no space")


def test_a_drop_folder_that_is_not_there_is_told_once(home, hook):
    (home.root / "csi.toml").write_text('drop_folder = "incoming"')
    said = {watch(Home(home.root)) for _ in range(2)}
    assert list(said) == hook.lines and f"{home.root / 'incoming'} does not exist" in hook.lines[0]
    (home.root / "incoming").touch()
    assert "is not a folder" in watch(Home(home.root))
    (home.root / "incoming").unlink()
    (home.root / "incoming").mkdir()
    assert watch(Home(home.root)) is None
