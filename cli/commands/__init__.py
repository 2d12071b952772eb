"""One module for each command, holding a function of the same name.

These modules import the rest of the project inside their function, so that `--help` answers at once.
"""
