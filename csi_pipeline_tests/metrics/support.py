"""Small warehouses, and reading single rows of them."""

import shutil
from functools import cache

from pytest import approx

from csi_pipeline.home import Home
from csi_pipeline_tests.support import frame, load


def csv_files(**tables):
    """Each table is indented text, with `#` before a remark."""
    return {
        f"{name}.csv": "".join(f"{row}\n" for line in text.splitlines() if (row := line.partition("#")[0].strip()))
        for name, text in tables.items()
    }


OWN_BASKET = 'market_universe = "loaded"\n'  # these markets are far too small to stand for the real one


@cache
def _empty_home(folder):
    home = Home(folder / "empty_home").create()
    (home.root / "csi.toml").write_text(OWN_BASKET, encoding="utf-8")
    load(home, {})
    return home


def new_home(tmp_path_factory, like=None):
    """Copying a home is quicker than creating its tables."""
    like = like or _empty_home(tmp_path_factory.getbasetemp())
    return Home(shutil.copytree(like.root, tmp_path_factory.mktemp("home"), dirs_exist_ok=True))


def warehouse(tmp_path_factory, files, settings=""):
    home = new_home(tmp_path_factory)
    (home.root / "csi.toml").write_text(OWN_BASKET + settings, encoding="utf-8")
    load(home, files)
    return home


def select(home, table, **where):
    condition = " AND ".join(f"{name} = '{value}'" for name, value in where.items()) or "true"
    return frame(home, f"FROM {table} WHERE {condition} ORDER BY ALL")


def one(home, table, **where):
    (row,) = select(home, table, **where).to_dicts()
    return row


def figures(home, view, code, day):
    """One row of a view in csmar, without the columns that identify it."""
    where = {"IndustryCode" if "_Ind" in view else "Symbol": code, "TradingDate": day}
    row = one(home, view if "." in view else f"csmar.{view}", **where)
    return {name: value for name, value in row.items() if name not in where}


def assert_has(row, **expected):
    wrong = {name: (row[name], value) for name, value in expected.items() if row[name] != exactly(value)}
    assert not wrong, f"found and expected: {wrong}"


def exactly(expected):
    if isinstance(expected, dict):
        return {name: exactly(value) for name, value in expected.items()}
    if isinstance(expected, list | tuple):
        return type(expected)(map(exactly, expected))
    return approx(expected, rel=1e-9, abs=1e-12) if isinstance(expected, int | float) else expected
