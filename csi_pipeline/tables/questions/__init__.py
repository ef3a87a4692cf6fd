"""Views and table macros that answer common questions from any DuckDB client, each after those it reads."""

from csi_pipeline.tables.questions import curves, members, names, sources, valuation

VIEWS = (*names.VIEWS, *valuation.VIEWS, *members.VIEWS, *sources.VIEWS)
MACROS = (*valuation.MACROS, *members.MACROS, *curves.MACROS, *sources.MACROS)
