"""Numbers the machines and the versions of the software in a report, where there are several."""

from __future__ import annotations

from collections.abc import Callable

from wbpr_bench.records.store import Record, build
from wbpr_bench.support.files import short_hash

_SHARED_PACKAGES = ("wbpr-bench", "python", "numpy")


class Platforms:
    def __init__(self, records: list[Record]) -> None:
        self._machines = _numbers(records, _machine, "machine")
        self._versions = _numbers(records, _version, "version")
        self._drivers: dict[str, str] = {}
        for model in {record["gpu"]["gpu"] for record in records if record["gpu"]}:
            on_it = [record for record in records if (record["gpu"] or {}).get("gpu") == model]
            self._drivers |= _numbers(on_it, _gpu, "CUDA set-up")

    def name(self, record: Record) -> str:
        """Such as `machine 2, version 1`. Empty if there is nothing to tell apart."""
        machine, version = self._machines[_machine(record)], self._versions[_version(record)]
        return ", ".join(filter(None, [machine, version, self._drivers.get(_gpu(record))]))

    @property
    def caution(self) -> str:
        if len(self._versions) <= 1:
            return ""
        return (
            f"the records come from {len(self._versions)} versions of the solvers' code, Python or "
            "NumPy, which get separate tables; run the cases of one version again to join them"
        )


def host_key(record: Record) -> tuple[str, str]:
    """A host solver stands beside the kernels with which it shares this."""
    return _machine(record), _version(record)


def with_builds_apart(records: list[Record]) -> list[Record]:
    """A peer or program of which one machine ran several builds counts as so many variants."""

    def variant(record: Record) -> tuple[str, ...]:
        return record["variant"], *host_key(record)

    builds = {
        key: _numbers([record for record in records if variant(record) == key], build, "build")
        for key in {variant(record) for record in records if record["kind"] == "peer"}
    }
    return [
        record | {"variant": f"{record['variant']} {number}"}
        if (number := builds.get(variant(record), {}).get(build(record)))
        else record
        for record in records
    ]


def _numbers(records: list[Record], key: Callable[[Record], str], word: str) -> dict[str, str]:
    """In the order of first use."""
    keys = list(dict.fromkeys(map(key, sorted(records, key=lambda record: record["started"]))))
    return {each: f"{word} {i}" if len(keys) > 1 else "" for i, each in enumerate(keys, 1)}


def _machine(record: Record) -> str:
    return short_hash([record["machine"], record["threads"]])


def _version(record: Record) -> str:
    return short_hash([record["code"], *map(record["versions"].get, _SHARED_PACKAGES)])


def _gpu(record: Record) -> str:
    return short_hash(record["gpu"])
