"""The model file: a zip of model.json with plain arrays or an ONNX graph, and never a pickle."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Final, Literal

import numpy as np
from pydantic import Field, ValidationError

from weirwatch.classifier.backbones import BACKBONES
from weirwatch.classifier.examples import Classifier, Sighting, Traits
from weirwatch.classifier.features import Features
from weirwatch.classifier.fish_model import TRACK_BACKBONE, FishModel
from weirwatch.classifier.fusion import Fusion
from weirwatch.classifier.heads import Head, NoveltyDetector
from weirwatch.classifier.manifests import (
    MAX_MANIFEST_BYTES,
    DetectorManifest,
    Manifest,
    ModelName,
    RulesManifest,
    first_fault,
    parse_manifest,
    read_manifest,
)
from weirwatch.classifier.measurements import MeasurementModel
from weirwatch.classifier.network import MAX_NETWORK_BYTES, NetworkClassifier, read_network
from weirwatch.classifier.rules import Rules
from weirwatch.classifier.trained_model import AdiposeModel, PictureModel, TrainedModel
from weirwatch.errors import InputError
from weirwatch.wire import Message, Word

VERSION: Final = 1
_INDEX: Final = "model.json"
_NETWORK: Final = "network.onnx"
_MAX_ARRAY_BYTES: Final = 50_000_000


class _Index(Message):
    version: Literal[1] = 1
    kind: Literal["learnt"] = "learnt"
    name: ModelName
    backbone: str | None
    species: Annotated[list[Word], Field(min_length=1, max_length=100)]
    fish: Annotated[int, Field(ge=1)]
    forward: bool
    trust: dict[str, float]
    adipose_species: list[Word] = Field(default_factory=list)
    adipose_trust: dict[str, float] | None = None
    simulated: bool = False


class _FishIndex(Message):
    version: Literal[1] = 1
    kind: Literal["fish"] = "fish"
    name: ModelName
    backbone: str
    fish: Annotated[int, Field(ge=1)]
    offset: Annotated[float, Field(allow_inf_nan=False)]
    simulated: bool = False


@dataclass(frozen=True)
class Loaded:
    classifier: Classifier
    simulated: bool = False  # it learnt from simulated fish


def _zipped(index: str, members: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in {_INDEX: index.encode(), **members}.items():
            # With no time stamp, the same model always has the same checksum.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _saved(array: Any) -> bytes:
    np.save(stream := io.BytesIO(), array.astype("<f2" if array.itemsize == 2 else "<f4"))
    return stream.getvalue()


def model_bytes(model: TrainedModel | FishModel, *, simulated: bool = False) -> bytes:
    """The file of a trained model. `simulated` says that it was trained on simulated fish."""
    if isinstance(model, FishModel):
        fish = _FishIndex(
            name=model.name,
            backbone=TRACK_BACKBONE.name,
            fish=model.fish,
            offset=model.offset,
            simulated=simulated,
        )
        return _zipped(fish.model_dump_json(), {"weights.npy": _saved(model.weights)})
    pictures = model.pictures
    fin = pictures and pictures.adipose
    index = _Index(
        name=model.name,
        backbone=pictures and pictures.backbone.name,
        species=model.species,
        fish=model.fish,
        forward=model.forward,
        trust=model.fusion.trust,
        adipose_species=fin.species if fin else [],
        adipose_trust=fin.fusion.trust if fin else None,
        simulated=simulated,
    )
    parts: dict[str, object] = {"traits": model.traits}
    arrays = {"fusion.bias": model.fusion.bias}
    if pictures:
        parts |= {"head": pictures.head, "memory": pictures.novelty}
    if fin:
        parts |= {"adipose": fin.head, "backs": fin.novelty}
        arrays["adipose.bias"] = fin.fusion.bias
    for prefix, part in parts.items():
        arrays |= {f"{prefix}.{name}": array for name, array in vars(part).items()}
    members = {f"{name}.npy": _saved(array) for name, array in arrays.items()}
    return _zipped(index.model_dump_json(), members)


def pack_manifest(path: Path) -> bytes:
    """A manifest with its network as one model file, which a server can hand to stations."""
    manifest = read_manifest(path)
    graph = b"" if isinstance(manifest, RulesManifest) else read_network(manifest, path)
    _described(manifest, graph, path)
    return _zipped(manifest.model_dump_json(), {_NETWORK: graph} if graph else {})


def renamed(data: bytes, name: str) -> bytes:
    """Of a model file that has been read, and found usable."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(info.file_size for info in archive.infolist()) > MAX_NETWORK_BYTES:
            raise InputError(f"a model may unpack to at most {MAX_NETWORK_BYTES // 10**6} MB")
        members = {one: _member(archive, one, MAX_NETWORK_BYTES) for one in archive.namelist()}
    return _zipped(json.dumps(json.loads(members.pop(_INDEX)) | {"name": name}), members)


def _described(manifest: Manifest, graph: bytes, where: object) -> Classifier:
    if isinstance(manifest, DetectorManifest):
        raise InputError(f"{where}: this is a detector, which a camera's `detector` setting takes")
    if isinstance(manifest, RulesManifest):
        return Rules(manifest)
    return NetworkClassifier(manifest, graph)


def _member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    if archive.getinfo(name).file_size > limit:
        raise ValueError(f"{name} is larger than {limit:,} bytes")
    with archive.open(name) as stream:
        return stream.read(limit)


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    values = np.load(
        io.BytesIO(_member(archive, f"{name}.npy", _MAX_ARRAY_BYTES)), allow_pickle=False
    )
    if values.dtype.kind != "f" or not np.isfinite(values).all():
        raise ValueError(f"{name} holds something other than numbers")
    return values.astype(float)


def _fish_model(index: _FishIndex, archive: zipfile.ZipFile) -> FishModel:
    if index.backbone != TRACK_BACKBONE.name:
        raise ValueError(f"it needs the backbone {index.backbone}: upgrade weirwatch")
    weights = _array(archive, "weights").reshape(TRACK_BACKBONE.body_width)
    return FishModel(index.name, index.fish, weights, index.offset)


def _learnt(index: _Index, archive: zipfile.ZipFile) -> TrainedModel:
    array = partial(_array, archive)

    def part(kind: Any, prefix: str) -> Any:
        return kind(*(array(f"{prefix}.{field.name}") for field in fields(kind)))

    if index.backbone and index.backbone not in BACKBONES:
        raise ValueError(f"it needs the backbone {index.backbone}: upgrade weirwatch")
    fin = pictures = blank = None
    if index.adipose_trust:
        fusion = Fusion(index.adipose_trust, array("adipose.bias"))
        fin = AdiposeModel(
            part(Head, "adipose"), fusion, part(NoveltyDetector, "backs"), index.adipose_species
        )
    if index.backbone:
        backbone = BACKBONES[index.backbone]
        pictures = PictureModel(backbone, part(Head, "head"), part(NoveltyDetector, "memory"), fin)
        widths = (backbone.body_width, *[backbone.back_width] * 3)
        blank = Features(backbone, *(np.zeros((1, width), np.float32) for width in widths))
    model = TrainedModel(
        index.name,
        index.species,
        index.fish,
        part(MeasurementModel, "traits"),
        Fusion(index.trust, array("fusion.bias")),
        index.forward,
        pictures,
    )
    # Parts that do not fit together fail here, and not at the first fish.
    with np.errstate(divide="raise", invalid="raise"):
        model.classify(Sighting(Traits(date(2000, 1, 1), 50), features=blank))
        if fin and blank:
            fin.classify(blank)
            fin.novelty.is_familiar(blank.backs[0])
    return model


def read_model(source: Path | bytes, where: object) -> Loaded:
    try:
        with zipfile.ZipFile(
            io.BytesIO(source) if isinstance(source, bytes) else source
        ) as archive:
            values = json.loads(_member(archive, _INDEX, MAX_MANIFEST_BYTES))
            if values["version"] > VERSION:
                raise ValueError("a later release made it: upgrade weirwatch")
            if values["kind"] == "learnt":
                index = _Index.model_validate(values)
                return Loaded(_learnt(index, archive), index.simulated)
            if values["kind"] == "fish":
                fish = _FishIndex.model_validate(values)
                return Loaded(_fish_model(fish, archive), fish.simulated)
            manifest = parse_manifest(values, _INDEX)
            rules = isinstance(manifest, RulesManifest)
            graph = b"" if rules else _member(archive, _NETWORK, MAX_NETWORK_BYTES)
            return Loaded(_described(manifest, graph, _INDEX))
    except ValidationError as error:
        cause = f"{_INDEX}: {first_fault(error)}"
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, MemoryError),
        *(ValueError, LookupError, TypeError, ArithmeticError),
    ) as error:
        cause = str(error)
    raise InputError(f"{where}: this is not a usable model file: {cause}")


def load_model(path: Path) -> Loaded:
    """From a model file, or from the TOML manifest of a site's own classifier or rules."""
    if path.suffix.lower() == ".onnx":
        raise InputError(f"{path}: give the TOML manifest that describes this network")
    if path.suffix.lower() != ".toml":
        return read_model(path, path)
    return read_model(pack_manifest(path), path)
