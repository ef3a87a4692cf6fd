"""What each table reads, which formula fills it, and how far a change reaches. A step comes after those it reads."""

from dataclasses import replace
from graphlib import TopologicalSorter
from importlib import import_module

from csi_pipeline.steps.step import Step
from csi_pipeline.tables import SUBJECTS
from csi_pipeline.tables.model import Table


def _through_views(step: Step) -> Step:
    """A view's figures change with the history that it reads, though its stored rows do not."""
    behind = {table.history: reach for table, reach in step.inputs.items() if table.history}
    return replace(step, inputs=behind | dict(step.inputs))


_BY_TABLE: dict[Table, Step] = {
    step.table: _through_views(step)
    for subject in ("inputs", *SUBJECTS)
    for step in import_module(f"{__name__}.{subject}").STEPS
}
STEPS = tuple(
    _BY_TABLE[table]
    for table in TopologicalSorter({table: step.inputs for table, step in _BY_TABLE.items()}).static_order()
)
