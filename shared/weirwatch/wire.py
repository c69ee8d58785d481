"""The messages between a station and the server: versioned JSON over MQTT 3.1.1, QoS 1.

A message never names its station. The server knows that from the topic, on which the broker
lets only that station publish. Unknown fields are ignored, so either side can be upgraded first.
"""

import hashlib
import json
from datetime import UTC, date, datetime
from typing import Annotated, Any, Final, Literal, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    TypeAdapter,
    model_validator,
)

from weirwatch.domain import NAME_PATTERN, WORD_PATTERN, Adipose, DeviceKind, Direction

TOPIC_ROOT: Final = "weirwatch/v1"
MAX_BATCH_EVENTS: Final = 500
MAX_MESSAGE_BYTES: Final = 1_000_000
MAX_DIGESTS: Final = 100
MAX_CHECKED_DAYS: Final = 31  # in one digest
MAX_EARLIER_RUNS: Final = 20

Channel = Literal["events", "health", "status", "receipts"]


def topic(station: str, channel: Channel) -> str:
    """A station publishes events, health and status, and subscribes to receipts."""
    return f"{TOPIC_ROOT}/{station}/{channel}"


def derive_id(*parts: object) -> str:
    """An id that depends only on its parts, so that reading a file again changes nothing."""
    text = json.dumps([str(part) for part in parts])
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _in_utc(moment: datetime) -> datetime:
    if not 1960 <= moment.year <= 2200:
        raise ValueError("the year must be between 1960 and 2200")
    return moment.astimezone(UTC)


def _storable(text: str) -> str:
    # PostgreSQL cannot store NUL, and a device's noise can contain it.
    return text.replace("\x00", "\ufffd")


Moment = Annotated[AwareDatetime, AfterValidator(_in_utc)]
Id = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
Name = Annotated[str, StringConstraints(pattern=NAME_PATTERN)]
Word = Annotated[str, StringConstraints(pattern=WORD_PATTERN)]
Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]
Label = Annotated[str, StringConstraints(max_length=200), AfterValidator(_storable)]
Text = Annotated[str, StringConstraints(max_length=2000), AfterValidator(_storable)]
Share = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[float, Field(ge=0, le=100_000)]
Tally = Annotated[int, Field(ge=0, le=10_000)]
Amount = Annotated[int, Field(ge=0, lt=2**63)]


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class _Event(Message):
    id: Id
    device: Name


class _Span(_Event):
    start: Moment
    end: Moment

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end < self.start:
            raise ValueError("a span cannot end before it starts")
        return self


class Passage(_Event):
    """One detection, as the device gave it."""

    kind: Literal["passage"] = "passage"
    time: Moment
    direction: Direction
    length_cm: Size | None = None
    depth_mm: Size | None = None
    speed_m_s: float | None = None
    position: float | None = None  # height in a Vaki's frame
    range_m: Size | None = None
    visibility: Share | None = None
    flags: Annotated[list[Word], Field(max_length=20)] = []
    clip_id: Id | None = None


class Judgement(_Event):
    """A classifier's guess. It follows its passage, so that counting never waits for it."""

    kind: Literal["judgement"] = "judgement"
    passage_id: Id
    time: Moment
    model: Label
    species: Word
    confidence: Share
    probabilities: Annotated[dict[Word, Share], Field(max_length=100)] = {}
    adipose: Adipose = "unknown"
    adipose_confidence: Share | None = None
    flags: Annotated[list[Word], Field(max_length=20)] = []


class Seen(Message):
    """Fish of one kind that a reader saw at one detection."""

    species: Word
    up: Tally = 0
    down: Tally = 0
    adipose: Adipose = "unknown"
    category: Label = ""  # the reader's own words
    added: bool = False  # a row that the reader added to the device's
    length_cm: Size | None = None


class Reading(_Event):
    """All that an export's labels say of one passage. A later reading supersedes an earlier."""

    kind: Literal["reading"] = "reading"
    passage_id: Id
    time: Moment  # when the labels were read, which orders readings of one passage
    reader: Label = "export"
    seen: Annotated[list[Seen], Field(max_length=200)]


class Coverage(_Span):
    """A span in which the device was really watching. Time in no such span is an outage."""

    kind: Literal["coverage"] = "coverage"


class Outage(_Span):
    """A span known to be blind, and why. It overrides coverage."""

    kind: Literal["outage"] = "outage"
    reason: Label


class Temperature(_Event):
    kind: Literal["temperature"] = "temperature"
    time: Moment
    celsius: float
    plausible: bool = True


class Trigger(_Event):
    """A fish in the Riverwatcher PC log, which has no direction but links to a camera clip."""

    kind: Literal["trigger"] = "trigger"
    time: Moment
    number: Amount
    clip_name: Label | None = None
    clip_id: Id | None = None


class ClipFile(Message):
    """A file that follows over HTTP."""

    name: Annotated[str, StringConstraints(pattern=r"^[a-z0-9_-]{1,40}\.(mp4|jpg|png|json)$")]
    size: Amount
    sha256: Sha256


class Clip(_Span):
    """Announces footage: of passages, of doubtful motion not counted, or of a quiet span."""

    kind: Literal["clip"] = "clip"
    reason: Literal["passage", "doubtful", "quiet"] = "passage"
    chance: Annotated[float, Field(gt=0, le=1)] = 1.0  # with which a quiet span was kept
    flagged: bool = False
    files: Annotated[list[ClipFile], Field(max_length=200)]


class Notice(_Event):
    """Something that the technician should know, such as a file that could not be read."""

    kind: Literal["notice"] = "notice"
    time: Moment
    text: Text


Event = Passage | Judgement | Reading | Coverage | Outage | Temperature | Trigger | Clip | Notice
EVENT: Final[TypeAdapter[Event]] = TypeAdapter(Annotated[Event, Field(discriminator="kind")])


class Sender(Message):
    """Which start of the agent, on which data folder, sends a batch."""

    run: Id  # random, and new at each start
    number: Amount  # of the outbox's newest event
    revision: Amount = 0  # the server's, as last heard
    # The runs before this one, each with its last number. Given until the server has answered.
    earlier: Annotated[list[tuple[Id, Amount]], Field(max_length=MAX_EARLIER_RUNS)] | None = None
    whole_since: Moment | None = None  # it keeps every event that was receipted after this


class DaysDigest(Message):
    """What a station knows the server to have had of some UTC days. See `weirwatch.digests`."""

    device: Name | None = None  # None: readings and notices
    first: date
    last: date
    count: Amount
    digest: Amount
    watched_s: Amount = 0
    resent: bool = False  # all of it has just been sent again, and receipted

    @model_validator(mode="after")
    def _few_days(self) -> Self:
        if not (self.last.year <= 2201 and 0 <= (self.last - self.first).days < MAX_CHECKED_DAYS):
            raise ValueError(f"a digest is of 1 to {MAX_CHECKED_DAYS} days")
        return self


class Difference(Message):
    """What the server holds, where that is not what a digest says."""

    position: Amount  # among the batch's digests
    count: Amount
    digest: Amount


class Batch(Message):
    """Events stay unparsed here, so that one invalid event does not stop the others."""

    version: Literal[1] = 1
    id: Id
    sent_at: Moment
    events: Annotated[list[Any], Field(max_length=MAX_BATCH_EVENTS)]
    sender: Sender | None = None
    # An empty list says that every day has been compared.
    digests: Annotated[list[DaysDigest], Field(max_length=MAX_DIGESTS)] | None = None

    def as_json(self) -> str:
        """Without the fields that say nothing, since a link is paid for by the byte."""
        said = self.model_dump(mode="json", exclude_defaults=True)
        return json.dumps({"version": self.version} | said, separators=(",", ":"))


class Receipt(Message):
    """Sent after the server's commit: every event of the batch is stored, or rejected and kept."""

    version: Literal[1] = 1
    batch_id: Id
    server_time: Moment
    set_aside: dict[int, str] = {}  # position in the batch: reason
    uncounted: list[int] = []  # positions that are in no digest, as they are stored otherwise
    revision: Amount | None = None  # grows with each change to the station's stored events
    went_back: bool = False  # the revision is lower than the sender's: the server was restored
    check_wanted: bool = False
    orders_wait: bool = False  # see `weirwatch.management`
    differences: list[Difference] | None = None  # None if there were no digests
    warning: Text = ""

    def as_json(self) -> str:
        """Without the optional fields that say nothing."""
        said = self.model_dump(mode="json", exclude_defaults=True)
        return json.dumps({"version": self.version, "set_aside": {}} | said, separators=(",", ":"))


class SourceHealth(Message):
    device: Name
    kind: DeviceKind
    state: Literal["starting", "watching", "idle", "silent", "failed"]
    detail: Text = ""
    attention: Text = ""  # why a technician should come, though it is still counting
    last_data: Moment | None = None
    restarts: Amount = 0


class Power(Message):
    volts: Size | None = None
    celsius: float | None = None
    cutoff_v: Size  # below which the station goes dark
    fault: Label = ""  # why there is no reading


class Health(Message):
    """A heartbeat. It skips the outbox: only the newest one matters."""

    version: Literal[1] = 1
    time: Moment
    software: Label
    backlog: Amount
    clip_backlog_bytes: Amount = 0
    disk_free_bytes: Amount
    disk_total_bytes: Amount
    model: Label | None = None
    fish_model: Label | None = None  # None while it tells fish from weed by the stock network
    sources: Annotated[list[SourceHealth], Field(max_length=100)]
    power: Power | None = None


class Status(Message):
    """Retained. The broker publishes the offline form as the station's last will."""

    version: Literal[1] = 1
    online: bool
