"""What `others.zip` holds: classifications, index descriptions, exchange codes and a notice."""

from datetime import date

import polars as pl

from csi_pipeline.demo import indices
from csi_pipeline.demo.companies import RECLASSIFIED_ON, Company
from csi_pipeline.demo.files.indices import back_tests
from csi_pipeline.demo.sectors import Label
from csi_pipeline.demo.vendor_text import vendor_text
from csi_pipeline.demo.world import DELIVERED, World
from csi_pipeline.tables.lookups import EXCHANGES as EXCHANGE_NAMES
from csi_pipeline.tables.lookups import ROWS
from csi_pipeline.tables.vendor.reference import CICS_INDUSTRIES, CSRC_INDUSTRIES, EXCHANGES, INDICES

_NOTICE = b"{\\rtf1 Every company, index, bond and figure in these files is made up. None of it comes from CSI.}"


def reference_days(world: World) -> list[date]:
    """The first and last day, and those on which something in these files changes."""
    launches = (index.launched_on for index in indices.STOCK_INDICES)
    listings = (company.listed_on for company in world.companies)
    return sorted(day for day in {*DELIVERED, RECLASSIFIED_ON, *launches, *listings} if day >= DELIVERED.first)


def reference_files(world: World, day: date) -> dict[str, bytes]:
    listed = world.a_shares.listed[world.days.index(day)]
    members = pl.DataFrame([_classified(company, day) for company in world.companies]).filter(listed)
    exchanges = pl.DataFrame(ROWS[EXCHANGE_NAMES], schema=["exchange_code", "exchange_name"], orient="row")
    return {
        "asharecics.txt": vendor_text(CICS_INDUSTRIES, members),
        "csrcindustry.txt": vendor_text(CSRC_INDUSTRIES, members),
        "indexbasicinfo.txt": vendor_text(INDICES, _descriptions(world, day)),
        "exchangecode.txt": vendor_text(EXCHANGES, exchanges),
        "MADE_UP.doc": _NOTICE,
        **back_tests(world, day),
    }


def classified_on(company: Company, day: date) -> date:
    """When the industry that a company has on `day` took effect."""
    moved = company.moves_to and company.moves_to[0] <= day
    return RECLASSIFIED_ON if moved else max(company.listed_on, DELIVERED.first)


def _classified(company: Company, day: date) -> dict[str, object]:
    sector = company.sector_on(day)
    labels = {f"level{number}": label for number, label in enumerate(sector.cics_levels, 1)}
    labels |= {"section": sector.section, "division": sector.division._replace(code=sector.division.code[1:])}
    return {
        "effective_date": classified_on(company, day),
        "security": company.security,
        **{f"{prefix}_{part}": getattr(label, part) for prefix, label in labels.items() for part in Label._fields},
    }


def _descriptions(world: World, day: date) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "index_code": index.code,
            "distribution_channel": "数据服务平台",
            "full_name": f"{index.name}指数",
            "name": index.name,
            "full_name_en": f"{index.name_en} Index",
            "name_en": index.name_en,
            "currency": "人民币",
            "data_service_code": index.code,
            "base_date": world.days[0],
            "base_level": indices.BASE_LEVEL,
            "return_type": "价格",
            "launched_on": index.launched_on,
            "asset_class": {"bond": "债券", "fund": "基金", "futures": "商品期货"}.get(index.system, "股票"),
            "family": "虚构系列",
            "category": "主指数",
            "index_system": index.system,
        }
        for index in (*indices.STOCK_INDICES, indices.BOND_INDEX, *indices.OTHER_INDICES)
        if index.launched_on <= day
    )
