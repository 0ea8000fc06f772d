"""The lines in which a sweep tells the user what to expect, and what it found."""

from __future__ import annotations

from wbpr_bench.bench.forecast import roughly
from wbpr_bench.bench.request import Request
from wbpr_bench.bench.schedule import Schedule
from wbpr_bench.records.disturbances import gpu_warnings, zero_times
from wbpr_bench.records.record import Record

NOISY = 0.15  # A spread above this earns a warning.


def expectation(schedule: Schedule) -> str | None:
    """How long the sweep should take. None if there is nothing left to run."""
    if not (needed := schedule.needed()):
        return None
    line = f"expecting to need about {roughly(max(needed, 1))}"
    if schedule.budget and needed > schedule.left():
        line += f"; the budget is {roughly(schedule.budget)}, so the cheapest cases go first"
    return line


def outcome(record: Record, request: Request, shares_name: bool = False) -> str:
    """If a generated graph shares its name with another, the line says what it was made from."""
    name, made_from = record.graph["name"], record.graph.get("parameters")
    if shares_name and made_from is not None:
        settings = made_from | {"seed": record.graph["seed"]}
        name += f" ({', '.join(f'{key} {value}' for key, value in settings.items())})"
    head = f"{name} {request.title} on {record.device}"
    if record.status != "ok":
        return f"{head}: {record.status}: {record.message}"
    if record.window:
        share = f"{record.imbalance or 1:.3g} times the mean"
        return f"{head}: the busiest warp has {share} in the first {record.rounds} rounds"
    value = f"{record.value}{f' (to {record.digits} digits)' if record.digits else ''}"
    if record.device == "sim":
        line = f"{head}: {value} in {record.median('steps'):,.0f} steps"
        line += f", {record.median('model_cycles') or 0:,.0f} model cycles"
    elif record.is_too_quick_to_time:
        line = f"{head}: {value} in under {record.median('solve_ms'):.3g} ms"
    else:
        ms = record.median("solve_ms") or 0
        line = f"{head}: {value} in {ms:{',.2f' if ms >= 0.01 else '.2g'}} ms"
        line += f", spread {record.spread():.0%}"
    if record.lacks_repeats:
        line += f", from {len(record.samples)} of {record.repeats} repeats"
    return f"{line} ({record.message})" if record.message else line


def warnings(records: list[Record]) -> list[str]:
    """What may have disturbed the times of these records, each with its remedy."""
    lines = [f"warning: {line}" for line in gpu_warnings(records)]
    if any(record.gpu and not sample.gpu for record in records for sample in record.samples):
        lines.append(
            "warning: the GPU's clocks, temperature and other processes could not be read; "
            "they need NVML, and: pip install nvidia-ml-py"
        )
    lines += [f"warning: {line}" for line in zero_times(records)]
    if noisy := sum(map(_is_noisy, records)):
        lines.append(
            f"warning: {noisy} of the cases varied by over {NOISY:.0%} between repeats; stop other "
            "programs, fix the CPU and GPU clocks, or rerun with --force and more --repeats"
        )
    return lines


def _is_noisy(record: Record) -> bool:
    """Solves of a few milliseconds always vary, and no remedy would help."""
    return (
        record.device != "sim" and (record.median("solve_ms") or 0) > 5 and record.spread() > NOISY
    )
