import pytest
from support.kernels import build_executor


@pytest.fixture(scope="session")
def executor(tmp_path_factory):
    return build_executor(tmp_path_factory.mktemp("executor"))
