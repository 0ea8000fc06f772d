"""`doctor --variant`: tests one solver, and reduces a failure to a small graph that shows it.

The solver runs in a worker, which announces each trial before it starts. So a trial that crashes or
hangs is known too, and another worker goes on from there.
"""

from __future__ import annotations

import base64
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, takewhile

from wbpr_bench.bench.process.locks import AbandonedError
from wbpr_bench.bench.process.supervisor import supervise
from wbpr_bench.bench.process.worker import LOADING, Emit, Message, Task, solving
from wbpr_bench.bench.selftest import problems, shrinking
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import KernelFaultError, UnsupportedError, UserCodeError, WrongAnswerError
from wbpr_bench.network import Problem
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Settings, Solver
from wbpr_bench.solvers.meter import Meter

SOLVE_SECONDS = 20  # A solve that takes longer is taken to hang.
_RANDOM_SECONDS, _MOST_RANDOM = 20, 1000  # The random trials on a device end at either limit.
_SHRINKING_SECONDS = 20
_SHRUNK_SOLVE_SECONDS = 3  # For a part of a problem that hung.
_SCHEDULES = 12  # A smaller graph changes the schedule, so a race is looked for under several.
_SHAPES = (Launch(1, 32), Launch(2, 64), Launch(3, 96), Launch(4, 128), Launch(2, 256))
_FULL_BLOCKS = Launch(2, 1024)  # Blocks have this size on a GPU, by default.
_QUICK_TRIALS = 13
# After any other exception, the state of the process or of a GPU may be spoilt.
_CLEAN_FAILURES = (WrongAnswerError, KernelFaultError, UserCodeError)


@dataclass(frozen=True)
class Trial:
    about: str
    problem: Problem
    settings: Settings


@dataclass
class Outcome:
    passed: list[str] = field(default_factory=list)
    fault: str | None = None
    hangs: bool = False
    trial: Trial | None = None  # The smallest that failed, unless the solver did not even load.
    repeats: bool = True  # Whether that trial fails by itself, in a new process.
    certified: set[str] = field(default_factory=set)  # The kernels of the solves that were right.
    suspects: list[str] = field(default_factory=list)  # Those of the solve that was not.


def check(
    solver: Solver, device: str, launch: Launch | None, is_full: bool, say: Callable[[str], None]
) -> Outcome:
    """A kernel is tested on `sim` even if `device` is a GPU, since only `sim` checks accesses."""
    devices = list(dict.fromkeys(["sim", device] if is_full else [device]))
    task = partial(_test, solver, devices if solver.on_device else ["host"], launch, is_full)
    outcome, skipped = Outcome(), "no test applies to it"
    for message in _supervised(task, SOLVE_SECONDS, outcome):
        if "passed" in message:
            outcome.passed.append(message["passed"])
            say(f"ok: {message['passed']}")
        elif "skipped" in message:
            skipped = message["skipped"]
            say(f"skipped: {skipped}")
        elif "notice" in message:
            say(message["notice"])
    if outcome.trial:
        say(f"failed on {outcome.trial.about}; looking for a smaller graph")
        _shrink(solver, outcome, _SHAPES[:2] if solver.on_device and not launch else ())
        if outcome.trial and not outcome.hangs:
            *_, last = _supervised(
                partial(_attempt, solver, outcome.trial), SOLVE_SECONDS, Outcome()
            )
            outcome.repeats = last["status"] != "ok"
    elif not (outcome.fault or outcome.passed):
        outcome.fault = skipped
    return outcome


def _supervised(
    task: Task, seconds: float, outcome: Outcome, wanted: Callable[[], bool] = lambda: True
) -> Iterator[Message]:
    """Yields the task's messages, and notes each failure in `outcome`."""
    trying, launched = None, list[str]()
    for message in supervise(task, seconds, Settings().threads.count, wanted):
        if "trying" in message:
            trying = message["trying"]
        launched = [] if "trying" in message else message.get("launched", launched)
        outcome.certified.update(launched if "certified" in message else ())
        if "message" in message:
            # While shrinking, a solve has less time, so a timeout may be no fault at all.
            is_late = message.get("status") == "timeout"
            if not outcome.fault or (trying and (outcome.hangs or not is_late)):
                outcome.fault, outcome.hangs, outcome.suspects = (
                    message["message"],
                    is_late,
                    launched,
                )
                outcome.trial = trying and pickle.loads(base64.b64decode(trying))
        yield message


def _shrink(solver: Solver, outcome: Outcome, shapes: Sequence[Launch]) -> None:
    """A smaller launch is tried first, because it takes a smaller graph to fill it."""
    deadline = time.monotonic() + _SHRINKING_SECONDS
    with suppress(AbandonedError):
        while (trial := outcome.trial) is not None:
            task = partial(_look_for_smaller, solver, trial, shapes)
            *_, last = _supervised(
                task, _SHRUNK_SOLVE_SECONDS, outcome, lambda: time.monotonic() < deadline
            )
            if last["status"] == "ok" or outcome.trial is trial:
                return


def _test(
    solver: Solver, devices: list[str], launch: Launch | None, is_full: bool, emit: Emit
) -> None:
    for device in devices:
        parts = _parts(solver, Settings(device, launch=launch))
        if not is_full:
            parts = {"small graphs": islice(next(iter(parts.values())), _QUICK_TRIALS)}
        for part, trials in parts.items():
            count, refusal = 0, ""
            for trial in trials:
                try:
                    _attempt(solver, trial, emit)
                    count += 1
                except UnsupportedError as error:
                    refusal = str(error)
            emit({"passed": f"{count} {part} on {device}"} if count else {"skipped": refusal})


def _parts(solver: Solver, usual: Settings) -> dict[str, Iterator[Trial]]:
    is_raced = usual.device == "sim"

    def trial(about: str, problem: Problem, settings: Settings = usual) -> Trial:
        return Trial(about, shrinking.as_read(problem), settings)

    def random() -> Iterator[Trial]:
        end = time.monotonic() + _RANDOM_SECONDS
        for seed in range(_MOST_RANDOM):
            shape = usual.launch or _SHAPES[seed // 5 % len(_SHAPES)]
            settings = replace(usual, launch=shape, schedule=seed if is_raced else None)
            if solver.follows_protocol and seed % 11 == 10:
                settings = replace(settings, protocol="paper")
            yield trial(
                "a random graph",
                problems.random_problem(seed),
                settings if solver.on_device else usual,
            )
            if time.monotonic() > end:
                return

    def larger() -> Iterator[Trial]:
        yield trial("a grid of 2,500 vertices", generate("segmentation", {"side": 50}, 1))
        yield trial("a matching of 4,096 vertices", problems.sparse_bipartite(4096))
        if solver.on_device:
            full = replace(usual, launch=usual.launch or _FULL_BLOCKS)
            yield trial("a graph that keeps every thread busy", problems.all_active(2100), full)

    return {
        "awkward graphs": (trial(*named) for named in problems.awkward()),
        f"random graphs{' under random schedules' if is_raced else ''}": random(),
        "larger graphs": larger(),
    }


def _attempt(solver: Solver, trial: Trial, emit: Emit) -> None:
    emit({"trying": None})
    with solving(emit, LOADING) if solver.runs_users_python else nullcontext():
        run = solver.prepare(trial.problem, trial.settings)
    emit({"trying": base64.b64encode(pickle.dumps(trial)).decode()})
    meter = Meter()
    try:
        # A function loads its kernels as it solves, so it may have to wait for the compiler.
        with solving(emit, "in a solve" if solver.own_host_loop else None):
            answer = Answer(trial.problem, run(meter))
    finally:
        emit({"launched": list(meter.launched)})
    answer.certify()
    emit({"certified": True})


def _look_for_smaller(solver: Solver, trial: Trial, shapes: Sequence[Launch], emit: Emit) -> None:
    """Goes on until no simpler trial fails. Each that does is the new one to simplify."""

    def fails(candidate: Trial) -> bool:
        try:
            _attempt(solver, candidate, emit)
        except _CLEAN_FAILURES as error:
            emit({"message": str(error)})
            return True
        except UnsupportedError:
            pass
        return False

    others = takewhile(lambda shape: shape != trial.settings.launch, shapes)
    reshaped = (replace(trial, settings=replace(trial.settings, launch=each)) for each in others)
    trial = next(filter(fails, reshaped), trial)
    longest_run = shrinking.size(trial.problem)
    while True:
        seed = trial.settings.schedule
        seeds = [None] if seed is None else [None, *range(seed, seed + _SCHEDULES)]
        candidates = (
            (Trial(trial.about, problem, replace(trial.settings, schedule=each)), run)
            for problem, run in shrinking.simpler(trial.problem, longest_run)
            for each in seeds
        )
        if not (found := next((pair for pair in candidates if fails(pair[0])), None)):
            return
        trial, longest_run = found[0], 2 * found[1]
