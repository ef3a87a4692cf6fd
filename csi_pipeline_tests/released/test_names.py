import importlib
import json
from pathlib import Path

import pytest
import yaml

from csi_pipeline_tests.released import released_home
from csi_pipeline_tests.released.names import public_names

RELEASED = json.loads(Path(__file__).with_name("names.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def today(demo_home):
    return public_names(demo_home)


@pytest.mark.parametrize("kind", RELEASED)
def test_every_released_name_still_exists(today, kind):
    lost = {owner: set(names) - set(today[kind][owner]) for owner, names in RELEASED[kind].items()}
    assert {owner: names for owner, names in lost.items() if names} == {}


def test_arguments_keep_their_places(today):
    def by_position(arguments):
        return [argument for argument in arguments if "keyword-only" not in argument]

    for kind in ("python", "macros"):
        for owner, arguments in RELEASED[kind].items():
            assert by_position(today[kind][owner])[: len(by_position(arguments))] == by_position(arguments), owner


def test_the_modules_that_a_released_home_names_still_exist(tmp_path):
    folder = released_home(tmp_path).dagster
    storage = yaml.safe_load((folder / "dagster.yaml").read_text())["event_log_storage"]
    [location] = yaml.safe_load((folder / "workspace.yaml").read_text())["load_from"]
    assert hasattr(importlib.import_module(storage["module"]), storage["class"])
    assert hasattr(importlib.import_module(location["python_module"]["module_name"]), "defs")
