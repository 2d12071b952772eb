"""The failure that a person can put right."""


class CommandError(Exception):
    """Shown as one sentence on standard error, without a traceback. The exit status is 1."""
