"""The catalogue's matrices, through small archives that are laid out as the collection's are."""

import io
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest
from testkit.commands import read_csv

from wbpr_bench.datasets.catalogue import catalogue

BANNER = "%%MatrixMarket matrix"
# The last row is empty, and the values are no capacities.
RECTANGLE = f"{BANNER} coordinate real general\n4 3 4\n1 1 -2.5e-40\n2 1 1e300\n3 2 -1\n3 3 1\n"
SYMMETRIC = f"{BANNER} coordinate integer symmetric\n3 3 3\n1 1 4\n2 1 -1\n3 1 -1\n"


@pytest.mark.parametrize(
    "matrix, edges", [(RECTANGLE, 4), (SYMMETRIC, 5)], ids=["general", "symmetric"]
)
@pytest.mark.usefixtures("no_workers")
def test_a_matrix_is_read_as_a_matching_and_set_beside_its_rank(
    cli, monkeypatch, no_pictures, matrix, edges
):
    listed = catalogue()["rucci1"]
    small = replace(listed, counts=listed.counts | {"edges": edges}, structural_rank=2)
    monkeypatch.setitem(catalogue(), "rucci1", small)
    with tarfile.open("Rucci1.tar.gz", "w:gz") as archive:
        for name, text in {
            "Rucci1_b": f"{BANNER} array real general\n1 1\n7\n",
            "Rucci1": matrix,
        }.items():
            member = tarfile.TarInfo(f"Rucci1/{name}.mtx")
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    cli("run", "rucci1", "--variant", "cpu", "--repeats", 1, "--mirror", Path.cwd()).ok()
    cli("report").ok()
    (row,) = read_csv("results/report/table2.csv")
    assert row["value"] == row["structural_rank"] == "2"
    assert (
        "Of the 8 published ranks, we checked 1 and confirmed 1"
        in Path("results/report/index.html").read_text()
    )
