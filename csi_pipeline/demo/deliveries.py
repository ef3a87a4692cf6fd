"""Packs the made-up files as they would arrive."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import chain, pairwise
from pathlib import Path

from csi_pipeline.demo.files.bonds import bond_files, satellite_files
from csi_pipeline.demo.files.indices import index_files
from csi_pipeline.demo.files.industry_pe import industry_pe_files
from csi_pipeline.demo.files.market import market_files
from csi_pipeline.demo.files.reference import reference_days, reference_files
from csi_pipeline.demo.vendor_text import zipped
from csi_pipeline.demo.world import DELIVERED, World, make_world
from csi_pipeline.trading_calendar import TradingCalendar

_FULL_DAYS = 3  # the last days, which have every file type


def write_deliveries(folder: Path, calendar: TradingCalendar) -> None:
    """Write a made-up market's files under `folder`: the same bytes every time."""
    world = make_world(calendar)
    recent = world.delivered[-_FULL_DAYS:]
    for subfolder, files in (
        ("vendor", _vendor_zips(world, recent)),
        ("satellite", satellite_files(world, recent)),
        ("market", market_files(world)),
    ):
        (folder / subfolder).mkdir(parents=True, exist_ok=True)
        for name, data in files:
            (folder / subfolder / name).write_bytes(data)


def _vendor_zips(world: World, recent: range) -> Iterator[tuple[str, bytes]]:
    """A zip a month for the history, then a zip a file, and the last day as the vendor's bundle."""
    by_day: dict[date, dict[str, bytes]] = defaultdict(dict)
    for file in chain(industry_pe_files(world), index_files(world, recent), bond_files(world, recent)):
        by_day[file.day][file.name] = file.data
    full_days = [world.days[row] for row in recent]
    for day, next_day in pairwise(full_days):
        promised = "".join(f"{line}\r\n" for line in (f"{next_day:%Y%m%d}", *by_day[next_day]))
        by_day[day][f"{day:%Y%m%d}nextdayfiles.txt"] = promised.encode()

    months: dict[str, dict[str, bytes]] = defaultdict(dict)
    zips = {f"{day:%Y%m%d}others.zip": zipped(reference_files(world, day)) for day in reference_days(world)}
    for day, files in by_day.items():
        if day in full_days:
            zips |= {name.replace(".txt", ".zip"): zipped({name: data}) for name, data in files.items()}
        else:
            months[f"history_{day:%Y-%m}.zip"] |= files
    last_day = f"{DELIVERED.last:%Y%m%d}"
    yield from ((name, zipped(files)) for name, files in months.items())
    yield from ((name, data) for name, data in zips.items() if not name.startswith(last_day))
    yield f"{last_day}.zip", zipped({name: data for name, data in zips.items() if name.startswith(last_day)})
