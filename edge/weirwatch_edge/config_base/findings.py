"""What is wrong with the equipment, and what a technician can do about it."""

from dataclasses import dataclass

from weirwatch.errors import WeirwatchError


class FixableError(WeirwatchError):
    """A fault of the equipment. `fix` says what a technician can do about it."""

    def __init__(self, cause: str, fix: str = "") -> None:
        super().__init__(cause)
        self.fix = fix


@dataclass(frozen=True)
class Finding:
    """One result of `edge check`: what was seen and, if it is wrong, what to do."""

    ok: bool
    text: str
    fix: str = ""
