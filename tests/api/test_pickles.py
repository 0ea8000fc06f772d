import io
import math
import pickle
import sys
from decimal import Decimal
from fractions import Fraction

import pytest
from testkit.commands import ROOT, spawn

from wbpr_bench import max_flow, max_matching

RELEASED = ROOT / "tests/released/02e30d8/pickles"
ARCS = [0, 0, 1, 2], [1, 2, 3, 3]
# The capacities of each released flow. Its two paths from 0 to 3 share no arc.
CAPACITIES = {
    "integers": [3, 2, 2, 5],
    "adaptive": [3, 2, 2, 5],
    "clipped": [10**30, 2, 2, 5],
    "floats": [0.75, 0.5, 0.5, math.inf],
    "decimals": [Decimal("0.3"), Decimal("1e-30"), Decimal("0.2"), Decimal(5)],
    "fractions": [Fraction(1, 2), Fraction(1, 7), Fraction(1, 3), 5],
}


def released(name):
    (path,) = RELEASED.glob(f"{name}.*")
    return pickle.loads(path.read_bytes())


def copied(result):
    return pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize("name", CAPACITIES)
def test_a_released_flow_opens_whole_and_can_be_stored_again(name):
    a, b, c, d = CAPACITIES[name]
    upper, lower = min(a, c), min(b, d)
    for result in (released(name), copied(released(name))):
        assert type(result.value) is type(upper)
        assert Fraction(result.value) == Fraction(upper) + Fraction(lower)
        assert result.flow.tolist() == [upper, lower, upper, lower]
        assert result.source_side.tolist() == [True, True, False, False]
        result.certify()


def test_the_other_released_results_open_whole():
    matching, bare_matching, bare_flow = map(
        released, ("matching", "matching-value-only", "value-only")
    )
    assert sorted(matching.pairs.tolist()) == [[0, 1], [1, 0]]
    assert (matching.size, bare_matching.size, bare_flow.value) == (2, 2, 4)
    for result in (matching, bare_matching, bare_flow):
        copied(result).certify()
    with pytest.raises(ValueError, match="only the value"):
        _ = bare_flow.flow
    drop_in = released("scipy-drop-in")
    assert drop_in.flow_value == drop_in.flow.toarray()[0].sum() == 4


@pytest.mark.parametrize("name", ["floats", "decimals"])
def test_a_released_result_opens_in_a_program_that_has_imported_nothing(name, tmp_path):
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb')).certify()"
    spawn(tmp_path, *RELEASED.glob(f"{name}.*"), program=[sys.executable, "-P", "-c", code]).ok()


def test_a_new_pickle_names_only_public_classes():
    named = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(f"{module}.{name}")
            return super().find_class(module, name)

    results = [max_flow(*ARCS, capacities, 0, 3) for capacities in CAPACITIES.values()]
    Watching(io.BytesIO(pickle.dumps([*results, max_matching([0], [0])]))).load()
    ours = {name for name in named if not name.startswith("numpy.")}
    assert ours == {"wbpr_bench.api.FlowResult", "wbpr_bench.api.MatchingResult"}


def test_a_later_format_is_refused_by_name(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("wbpr_bench.api.pickles.FORMAT", 99)
        stored = pickle.dumps(max_matching([0], [0]))
    with pytest.raises(ValueError, match="format 99 and needs a newer wbpr-bench"):
        pickle.loads(stored)
