"""Threads for work in polars and numpy, which let go of Python's lock."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl


def open_thread_pool(size: int | None = None) -> ThreadPoolExecutor:
    """By default with a thread for each core."""
    # polars binds numpy and pyarrow on first use, and fails if two threads get there at once.
    pl.Series(np.empty(0)).to_frame().to_arrow()
    return ThreadPoolExecutor(size or pl.thread_pool_size())
