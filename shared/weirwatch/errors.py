"""The failures that a user can act on. Commands print them, and the API answers with them."""


class WeirwatchError(Exception):
    """A failure whose message is written for the user, and needs no traceback."""

    remedy: str = ""  # lines that only the command line prints, below the message


class InputError(WeirwatchError, ValueError):
    """A file, setting or request is wrong. The message says where, and why."""


class NotEstimableError(WeirwatchError, ValueError):
    """The input is well formed, but holds too little evidence for an honest number."""
