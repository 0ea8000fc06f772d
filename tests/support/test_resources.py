import pytest

from wbpr_bench.support.resources import code_hash


def test_the_hash_sees_source_files_at_any_depth_and_nothing_else(tmp_path):
    (tmp_path / "deep").mkdir()
    header = tmp_path / "deep/a.cuh"
    header.write_text("one")
    first = code_hash(tmp_path)
    for litter in (".a.cuh", "a.cuh~", "a.pyc"):
        (tmp_path / "deep" / litter).write_text("litter")
    assert code_hash(tmp_path) == first
    header.write_text("two")
    assert code_hash(tmp_path) != first


@pytest.mark.parametrize("path", ["moved.py", "moved", "emptied"])
def test_a_path_that_matches_no_code_is_an_error(tmp_path, path):
    (tmp_path / "emptied/__pycache__").mkdir(parents=True)
    (tmp_path / "kept.py").touch()
    with pytest.raises(FileNotFoundError, match=path):
        code_hash(tmp_path / "kept.py", tmp_path / path)
