"""Timing each contender in a process of its own, so that peak memory is its alone."""

import multiprocessing
import os
import re
import resource
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

NOTES = []  # printed after the table
_RSS_PER_GIB = 2**30 if sys.platform == "darwin" else 2**20


class Measured(NamedTuple):
    seconds: float
    peak_gib: float
    result: Any = None

    def __str__(self):
        return f"{self.seconds:.3g} s, {self.peak_gib:.2f} GiB" if self.peak_gib else f"{self.seconds:.3g} s"


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(contender, *arguments, repeats=3):
    """`contender(*arguments)` reads its input, and returns the work to time and how to put its result for comparing."""
    return apart(_best_of, contender, arguments, repeats)


def _best_of(contender, arguments, repeats):
    work, comparable = contender(*arguments)
    times = []
    for _ in range(repeats):
        result = None  # so that two results are never held at once
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return Measured(min(times), _own_peak() / _RSS_PER_GIB, comparable(result))


def _own_peak():
    """On Linux, getrusage would count the memory of the process that started this one."""
    if sys.platform == "linux":
        return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure_command(command):
    """The whole process, and the memory of it and its children together. The result is what it printed."""
    return apart(_whole_process, command)


def _whole_process(command):
    started, done, peaks = time.perf_counter(), threading.Event(), []
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        threading.Thread(target=_watch, args=(psutil.Process(process.pid), done, peaks)).start()
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        done.set()
    assert status == 0, output
    return Measured(time.perf_counter() - started, max([usage.ru_maxrss / _RSS_PER_GIB, *peaks]), output)


def _watch(process, done, peaks):
    """The system knows each process's own peak, but not that of their sum."""
    while not done.is_set():
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]  # which is slow to ask for
            for _ in range(10):
                done.wait(0.1)
                peaks.append(sum(each.memory_info().rss for each in family) / 2**30)


def reference_inputs(case):
    """A real case's folder, or None."""
    folder = Path(os.environ.get("CSI_REFERENCE_DATA", ""), "cases", case, "inputs")
    return folder if "CSI_REFERENCE_DATA" in os.environ and folder.exists() else None


def show(work, ours, against, theirs, *, faster=None, within=None):
    """A line of the results. Its target, if any, is to be `faster` times as fast, or `within` so many times as long."""
    if within:
        ratio = ours.seconds / theirs.seconds
        outcome = f"{ratio:.2f} times the time | {within} | {'met' if ratio <= within else 'MISSED'}"
    else:
        ratio = theirs.seconds / ours.seconds
        verdict = f"{faster} | {'met' if ratio >= faster else 'MISSED'}" if faster else " | "
        outcome = f"{ratio:.1f} times as fast | {verdict}"
    print(f"| {work} | {ours} | {against}: {theirs} | {outcome} |", flush=True)


def show_fact(work, figure, target="", met=None):
    print(f"| {work} | {figure} | | | {target} | {'' if met is None else 'met' if met else 'MISSED'} |", flush=True)
