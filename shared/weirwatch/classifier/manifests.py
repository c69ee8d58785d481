"""The short TOML files that describe a site's own classifier, detector or day-one rules."""

import tomllib
from pathlib import Path
from typing import Annotated, Any, Final, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from weirwatch.errors import InputError
from weirwatch.wire import Share, Word

MAX_MANIFEST_BYTES: Final = 1_000_000

ModelName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$")]
Positive = Annotated[float, Field(gt=0)]
Side = Annotated[int, Field(ge=8, le=4096)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class _Manifest(Strict):
    version: Literal[1] = 1
    name: ModelName


class NetworkManifest(_Manifest):
    """A pixel goes in as (value * scale - mean) / std."""

    file: str
    size: tuple[Side, Side]  # width, height
    layout: Literal["nchw", "nhwc"] = "nchw"
    channels: Literal["rgb", "bgr"] = "rgb"
    scale: Positive = 1 / 255
    mean: tuple[float, float, float] = (0, 0, 0)
    std: tuple[Positive, Positive, Positive] = (1, 1, 1)


class ClassifierManifest(NetworkManifest):
    kind: Literal["classifier"]
    labels: Annotated[list[Word], Field(min_length=2, max_length=10_000)]
    output: Literal["logits", "probabilities"]
    adipose: list[Literal["present", "clipped", "unknown"]] = []  # of a second output
    fit: Literal["stretch", "pad"] = "stretch"
    facing: Literal["right", "left"] = "right"
    temperature: Positive = 1.0

    @model_validator(mode="after")
    def _few_species(self) -> Self:
        if len(set(self.labels)) > 100:
            raise ValueError("at most 100 labels may differ: call the rest other")
        return self


class DetectorManifest(NetworkManifest):
    kind: Literal["detector"]
    output: Literal["yolov8", "yolov5", "end-to-end", "boxes"]
    classes: Annotated[int, Field(ge=1, le=10_000)] = 1
    keep: list[Annotated[int, Field(ge=0)]] | None = None  # the classes that are fish
    box_units: Literal["pixels", "shares"] = "pixels"
    min_score: Share = 0.25
    max_overlap: Share = 0.5

    @model_validator(mode="after")
    def _kept_exist(self) -> Self:
        if self.keep is not None and not (self.keep and max(self.keep) < self.classes):
            raise ValueError(f"keep needs class numbers from 0 to {self.classes - 1}")
        return self


class Run(Strict):
    """Two thirds of the fish pass within `spread_days` of the peak."""

    species: Word
    length_cm: Positive
    length_sd: Positive
    peak: tuple[Annotated[int, Field(ge=1, le=12)], Annotated[int, Field(ge=1, le=31)]] | None = (
        None
    )
    spread_days: Positive = 30
    share: Positive = 1.0


class RulesManifest(_Manifest):
    kind: Literal["rules"]
    runs: Annotated[list[Run], Field(min_length=1, max_length=99)]


Manifest = ClassifierManifest | DetectorManifest | RulesManifest
_MANIFEST: Final[TypeAdapter[Manifest]] = TypeAdapter(
    Annotated[Manifest, Field(discriminator="kind")]
)


def first_fault(error: ValidationError, skip: int = 0) -> str:
    fault = error.errors()[0]
    return f"{'.'.join(map(str, fault['loc'][skip:]))}: {fault['msg']}".removeprefix(": ")


def parse_manifest(values: Any, where: object) -> Manifest:
    try:
        return _MANIFEST.validate_python(values)
    except ValidationError as error:
        raise InputError(f"{where}: {first_fault(error, skip=1)}") from None


def read_manifest(path: Path) -> Manifest:
    if path.stat().st_size > MAX_MANIFEST_BYTES:
        raise InputError(f"{path}: a manifest is a TOML file of at most 1 MB")
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not a TOML manifest: {error}") from None
    return parse_manifest(values, path)
