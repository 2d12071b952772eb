import pytest


@pytest.fixture(scope="session")
def torch():
    torch = pytest.importorskip("torch", reason="PyTorch is not installed; `make tools` installs it")
    torch.set_num_threads(1)  # its threads spin while other tests hold the cores
    return torch
