"""Running the job, and asking Dagster what its UI would show."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager

import dagster as dg
import httpx

from csi_pipeline.definitions import build_definitions
from csi_pipeline.defs.specs import ASSET_KEYS, key_of
from csi_pipeline.home import Home


def run(home, instance, **options):
    """With the definitions loaded anew, as in a run's own process."""
    job = build_definitions(Home(home.root)).resolve_job_def("load")
    return job.execute_in_process(instance=instance, **options)


def over(first, last):
    return {"dagster/asset_partition_range_start": str(first), "dagster/asset_partition_range_end": str(last)}


def partitions_of(home):
    return build_definitions(Home(home.root)).assets[0].partitions_def


def colours(instance, partitions, node):
    """Of the partitions that are not green: FAILED, or None for a missing one."""
    found = instance.get_status_by_partition(key_of(node), partitions.get_partition_keys(), partitions)
    return {day: state and state.value for day, state in found.items() if not state or state.value != "MATERIALIZED"}


def latest_of(instance, node, day):
    [record] = instance.fetch_materializations(dg.AssetRecordsFilter(key_of(node), [str(day)]), limit=1).records
    return record.asset_materialization


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.5)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serving(command, environment, **options):
    """A UI on loopback, from a command that takes --port."""
    port = free_port()

    def answers():
        assert process.poll() is None
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    command = [*command, "--port", str(port)]
    with subprocess.Popen(command, env=os.environ | environment, start_new_session=True, **options) as process:
        try:
            wait_until(answers)
            yield Ui(f"http://127.0.0.1:{port}")
        finally:
            os.killpg(process.pid, signal.SIGKILL)


class Ui:
    def __init__(self, address):
        self.address = address

    def ask(self, query, **variables):
        reply = httpx.post(f"{self.address}/graphql", json={"query": query, "variables": variables}, timeout=300).json()
        assert "errors" not in reply, reply
        return reply["data"]

    def assets(self, fields):
        query = f"query($keys: [AssetKeyInput!]) {{ assetNodes(assetKeys: $keys) {{ assetKey {{ path }} {fields} }} }}"
        found = self.ask(query, keys=[{"path": list(key.path)} for key in ASSET_KEYS])["assetNodes"]
        assert len(found) == len(ASSET_KEYS)
        return {".".join(node["assetKey"]["path"]): node for node in found}

    def partitions(self):
        query = '{ assetNodes(assetKeys: [{path: ["raw", "archive"]}]) { partitionKeys } }'
        return sum(len(node["partitionKeys"]) for node in self.ask(query)["assetNodes"])

    def run_statuses(self):
        return [
            run["status"]
            for run in self.ask("{ runsOrError { ... on Runs { results { status } } } }")["runsOrError"]["results"]
        ]

    def backfills(self):
        found = self.ask("{ partitionBackfillsOrError { ... on PartitionBackfills { results { id } } } }")
        return [backfill["id"] for backfill in found["partitionBackfillsOrError"]["results"]]

    def not_green(self):
        """The number of partitions that are not materialised, for each asset that has any."""
        stats = {
            name: node["partitionStats"]
            for name, node in self.assets("partitionStats { numPartitions numMaterialized }").items()
        }
        return {name: n for name, stat in stats.items() if (n := stat["numPartitions"] - stat["numMaterialized"])}

    def unsynced(self, day):
        found = self.assets(f'staleStatus(partition: "{day}")')
        return {name: node["staleStatus"] for name, node in found.items() if node["staleStatus"] != "FRESH"}

    def backfill(self, days, nodes):
        """Returns its final status."""
        selection = [{"path": node.split(".")} for node in nodes]
        started = self.ask(
            """mutation($given: LaunchBackfillParams!) {
                launchPartitionBackfill(backfillParams: $given) { ... on LaunchBackfillSuccess { backfillId } } }""",
            given={"assetSelection": selection, "partitionNames": list(map(str, days))},
        )["launchPartitionBackfill"]["backfillId"]

        return self.end_of(started)

    def end_of(self, backfill):
        def status():
            query = """query($id: String!) {
                partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } } }"""
            found = self.ask(query, id=backfill)["partitionBackfillOrError"]["status"]
            return found != "REQUESTED" and found

        return wait_until(status)
