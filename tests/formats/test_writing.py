from decimal import Decimal

import pytest
from testkit.commands import read_csv

from wbpr_bench.formats.writing import write_flow
from wbpr_bench.network import Network


@pytest.mark.parametrize("decimals", [1, 3, 18, 19, 25])
def test_amounts_are_written_digit_for_digit(tmp_path, decimals):
    units = [0, 7, 1000, 1230, 10**18, 2**63 - 1]
    network = Network(2, [0] * 6, [1] * 6, units, 0, 1, decimals=decimals)
    write_flow(tmp_path / "flow.csv", network, network.capacities)
    expected = [f"{Decimal(count).scaleb(-decimals).normalize():f}" for count in units]
    assert [row["flow"] for row in read_csv(tmp_path / "flow.csv")] == expected
