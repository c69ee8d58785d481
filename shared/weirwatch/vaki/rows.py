"""A Riverwatcher's rows, and the site's settings that give them meaning."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Final, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from weirwatch.domain import Adipose, Direction
from weirwatch.tables import key
from weirwatch.vaki.categories import Category, read_category
from weirwatch.wire import Word

DEFAULT_LENGTH_RATIO: Final = 6.0


class Meaning(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    species: Word
    adipose: Adipose = "unknown"


class VakiSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    # Body length over body depth, by species or "default".
    length_ratios: dict[Word, Annotated[float, Field(ge=1, le=50)]] = {}
    # The site's own categories, each as a species or as a species and an adipose state.
    categories: dict[str, Word | Meaning] = {}

    def category(self, text: str) -> Category:
        for name, meaning in self.categories.items():
            if key(name) == key(text):
                if isinstance(meaning, Meaning):
                    return Category(meaning.species, meaning.adipose)
                return Category(meaning, read_category(text).adipose)
        return read_category(text)

    def length_cm(
        self, depth_mm: float | None, written: float | None, species: str | None = None
    ) -> float | None:
        """The scanner measures only depth. With no ratio set, the export's own length stands."""
        ratio = self.length_ratios.get(species or "default") or self.length_ratios.get("default")
        if not depth_mm or (written and not ratio):
            return written or None
        return round(depth_mm * (ratio or DEFAULT_LENGTH_RATIO) / 10, 1)


class ExportRow(NamedTuple):
    line: int
    written: datetime  # the device's own clock, with no zone
    time: datetime  # in UTC
    direction: Direction
    depth_mm: float | None = None
    speed_m_s: float | None = None
    position: float | None = None
    number: int | None = None  # the running number, which starts again at each download
    added: bool = False  # by a reader: not a detection
    category: str = ""
    species: str | None = None  # None if the row has no label
    adipose: Adipose = "unknown"
    length_cm: float | None = None  # by its species' ratio
    device_length_cm: float | None = None  # whatever its label
    ladder: str = ""


@dataclass
class Export:
    name: str
    layout: str
    rows: list[ExportRow]  # in the order in which the device wrote them
    warnings: list[str] = field(default_factory=list)

    def by_ladder(self) -> dict[str, list[ExportRow]]:
        ladders: dict[str, list[ExportRow]] = {}
        for row in self.rows:
            ladders.setdefault(row.ladder, []).append(row)
        return ladders


def labelled(
    row: ExportRow, meaning: Category | None, written_cm: float | None, settings: VakiSettings
) -> ExportRow:
    """The row with its species, adipose state and lengths."""
    species = meaning.species if meaning else None
    return row._replace(
        species=species,
        adipose=meaning.adipose if meaning else "unknown",
        length_cm=settings.length_cm(row.depth_mm, written_cm, species),
        device_length_cm=settings.length_cm(row.depth_mm, written_cm),
    )
