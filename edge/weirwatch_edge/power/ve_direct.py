"""The text protocol of Victron's charge controllers and battery monitors (VE.Direct).

At 19,200 baud, about each second, comes a block of fields, each as CR LF, a label, a tab and a
value. The last is `Checksum`, whose one byte makes the block's bytes sum to 0 modulo 256. `V` is
the battery's millivolts, and `T` its degrees Celsius. A line from `:` to LF is of another protocol,
may fall anywhere, and is not summed.
"""

import re
from typing import Final

BAUD: Final = 19_200
MOST_BYTES: Final = 4096  # several blocks
_END: Final = re.compile(rb"\r\nChecksum\t(.)", re.DOTALL)
_HEX: Final = re.compile(rb":[0-9A-Fa-f]+\n")


class BlockReader:
    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[dict[str, str]]:
        """The sound blocks that these bytes complete. Any bytes at all are safe."""
        self._held, blocks = self._held + data, []
        while end := _END.search(self._held):
            body, self._held = _HEX.sub(b"", self._held[: end.start()]), self._held[end.end() :]
            if sum(body + end[0]) % 256 == 0:
                lines = body.decode("latin-1").split("\r\n")
                blocks.append(dict(line.partition("\t")[::2] for line in lines))
        self._held = self._held[-MOST_BYTES:]
        return blocks
