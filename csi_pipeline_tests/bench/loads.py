"""Whole `csi load` processes, with the time that each stage took.

Run as a module, this is `csi` itself, except that it notes the stages of its progress bar in a file.
"""

import atexit
import json
import sys
import time
from collections import Counter
from pathlib import Path

_MODULE = "csi_pipeline_tests.bench.loads"


def new_home(root):
    from csi_pipeline.home import Home
    from csi_pipeline_tests.bench.made_up import SCALE

    home = Home(root).create()
    if SCALE < 1:  # or so few stocks would have no betas
        (root / "csi.toml").write_text('market_universe = "loaded"\n')
    return home


def measure_load(home, *paths):
    """The result is the seconds of each stage."""
    from csi_pipeline_tests.bench.measure import measure_command

    notes = home.root.with_suffix(".stages.json")
    load = measure_command([sys.executable, "-m", _MODULE, notes, "load", "--home", home.root, *paths])
    stages = Counter(json.loads(notes.read_text()))
    stages["starting and ending Python"] = load.seconds - stages.total()
    return load._replace(result=stages)


def profile(title, load):
    """A table of the stages that took 1% of the load or more."""
    shown = {stage: seconds for stage, seconds in load.result.most_common() if seconds >= load.seconds / 100}
    shown["all others"] = load.seconds - sum(shown.values())
    rows = (f"| {stage} | {seconds:.1f} | {seconds / load.seconds:.0%} |" for stage, seconds in shown.items())
    return "\n".join([f"\n| {title} | Seconds | Share |", "|---|---|---|", *rows])


def _run_csi(notes, arguments):
    from csi_pipeline.cli import main
    from csi_pipeline.cli.running import Terminal

    seconds, current, progress = Counter(), ["finding the files", time.perf_counter()], Terminal.progress

    def begin(stage):
        now = time.perf_counter()
        seconds[current[0]] += now - current[1]
        current[:] = stage, now

    def noted(terminal, stage, done, total):
        begin(stage)
        progress(terminal, stage, done, total)

    Terminal.progress = noted
    atexit.register(lambda: (begin(None), notes.write_text(json.dumps(seconds))))
    main(arguments, prog_name="csi")


if __name__ == "__main__":
    _run_csi(Path(sys.argv[1]), sys.argv[2:])
