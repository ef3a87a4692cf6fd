"""Tushare's JSON."""

import polars as pl

from csi_pipeline.errors import Refused
from csi_pipeline.formats.replies.cells import documents, frame_of


def rows_of(text: str) -> pl.DataFrame:
    pages = []
    for reply in documents(text):
        try:
            if reply["code"] != "0":
                raise Refused(f"is Tushare's error {reply['code']}, not data")
            pages.append(frame_of(reply["data"]["fields"], reply["data"]["items"]))
        except (KeyError, TypeError):
            raise Refused("is not a reply of Tushare's: it lacks code, data.fields or data.items") from None
    return pl.concat(pages, how="diagonal").fill_null("")
