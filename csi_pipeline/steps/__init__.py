"""What each table reads, which formula fills it, and how far a change reaches. A step comes after those it reads."""

from graphlib import TopologicalSorter
from importlib import import_module

from csi_pipeline.steps.step import Step
from csi_pipeline.tables import SUBJECTS
from csi_pipeline.tables.model import Table

_BY_TABLE: dict[Table, Step] = {
    step.table: step for subject in ("inputs", *SUBJECTS) for step in import_module(f"{__name__}.{subject}").STEPS
}
STEPS = tuple(
    _BY_TABLE[table]
    for table in TopologicalSorter({table: step.inputs for table, step in _BY_TABLE.items()}).static_order()
)
