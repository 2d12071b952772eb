from importlib.util import find_spec

# PyTorch is too large for CI to install, so this one runs where the extra `train` is.
collect_ignore = [] if find_spec("torch") else ["test_rhythm.py"]
