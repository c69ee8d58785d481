"""Counts a batch of files with no server. One that cannot be read stops no other."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Final

from weirwatch.domain import UNIDENTIFIED, DeviceKind
from weirwatch.errors import InputError, WeirwatchError
from weirwatch.localtime import to_local
from weirwatch.wire import Passage
from weirwatch_edge.batch.pauses import add_pauses
from weirwatch_edge.batch.results import (
    COUNTERS,
    Counted,
    CountFiles,
    CountOptions,
    FileCount,
    Fish,
    cause_of,
)
from weirwatch_edge.classify.passages import load_classifier
from weirwatch_edge.vision.start_time import rough_time

_VIDEO: Final = (
    "mp4 m4v mov mkv avi ts mts m2ts dav asf wmv flv webm mpg h264 h265 264 265 hevc gif"
)
SUFFIXES: Final[dict[DeviceKind, str]] = {
    "vaki": "csv tsv xlsx log txt",
    "video": _VIDEO,
    "sonar": f"aris ddf {_VIDEO}",
}


def _kinds(path: Path) -> list[DeviceKind]:
    return [kind for kind, known in SUFFIXES.items() if path.suffix.lower()[1:] in known.split()]


def find_files(paths: Iterable[Path], kind: DeviceKind | None) -> tuple[list[Path], DeviceKind]:
    """Each file once, with those of the kind in any folder; and their kind."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file")
        inside = (p for p in sorted(path.rglob("*")) if not p.name.startswith((".", "~$")))
        wanted = (p for p in inside if p.is_file() and _kinds(p) and kind in (None, *_kinds(p)))
        files = list(wanted) if path.is_dir() else [path]
        if not files:
            raise InputError(f"{path}: it holds no {kind or 'Vaki, video or sonar'} files")
        found |= {file.resolve(): file for file in files}
    kinds = {kind} if kind else {next(iter(_kinds(file)), None) for file in found.values()}
    if len(kinds) > 1 or (kind := kinds.pop()) is None:
        raise InputError("say what the files are, with --kind vaki, video or sonar")
    return list(found.values()), kind


class PictureCounter:
    """Video and sonar. A model's crops go to a temporary folder unless the clips are kept."""

    def __init__(
        self, kind: DeviceKind, options: CountOptions, model: Path | None, files: Sequence[Path]
    ) -> None:
        self._count: CountFiles = resolve_name(COUNTERS[kind])
        self._options = options
        self._classifier = load_classifier(model, options.zone or UTC, camera=kind == "video")
        self._annotated = _annotated_names(options.annotate, files) if options.annotate else {}
        self._files, self._fish = files, list[Fish]()
        self.warnings: list[str] = []  # of the batch as a whole

    def count(self) -> dict[Path, Counted | str]:
        """Each file's count, or why it has none. Raises InputError if no file can be read."""
        options, counts, fish, faults = self._options, {}, {}, {}
        with tempfile.TemporaryDirectory(prefix="weirwatch-") as scratch:
            if options.clips is None and self._classifier.classifier.needs_pictures:
                options = replace(options, clips=Path(scratch))
            for path, count in self._count(self._files, options, self._annotated):
                if isinstance(count, Exception):
                    faults[path] = cause_of(path, count)
                    continue
                counts[path] = count
                fish[path] = [self._judged(one, count, path, options) for one in count.passages]
                for clip_id in filter(None, (passage.clip_id for passage in count.passages)):
                    shutil.rmtree(Path(scratch, clip_id), ignore_errors=True)
        triggered = bool(options.settings.get("records_on_motion"))
        unread = [
            rough_time(path, options.zone, options.settings.get("date_order")) for path in faults
        ]
        self.warnings = [*dict.fromkeys(note for count in counts.values() for note in count.notes)]
        self.warnings += filter(None, [self._classifier.warning])
        self.warnings += add_pauses(counts.values(), options.device, triggered, unread)
        self._fish = [one for path in self._files for one in fish.get(path, ())]
        return _some_read(
            {
                path: faults.get(path) or self._counted(path, counts[path], fish[path])
                for path in self._files
            }
        )

    def _counted(self, path: Path, count: FileCount, fish: list[Fish]) -> Counted:
        warnings = [
            text if path.name in text else f"{path.name}: {text}" for text in count.warnings
        ]
        details = dict(count.details)
        if count.start:
            details["start"] = to_local(count.start, self._options.zone)
        if path in self._annotated and self._annotated[path].exists():
            details["annotated"] = self._annotated[path]
        return Counted(fish, count.gaps, warnings, details)

    def _judged(
        self, passage: Passage, count: FileCount, path: Path, options: CountOptions
    ) -> Fish:
        folder = options.clips / passage.clip_id if options.clips and passage.clip_id else None
        measures = {"speed_m_s", "range_m", "visibility", "flags"}
        more = passage.model_dump(include=measures, exclude_none=True)
        if count.start:
            more["offset_s"] = round((passage.time - count.start).total_seconds(), 2)
        if folder and options.clip_video:
            more["clip"] = folder
        fish = Fish(passage.time, passage.direction, length_cm=passage.length_cm, file=path.name)
        if guess := self._classifier.classify(passage, folder):
            fish.species, fish.adipose = guess.species, guess.adipose
            more |= {"confidence": guess.confidence, "flags": [*passage.flags, *guess.flags]}
        return replace(fish, more=more)

    def fish(self) -> list[Fish]:
        return self._fish


def _annotated_names(target: Path, files: Sequence[Path]) -> dict[Path, Path]:
    if target.suffix.lower() == ".mp4":
        if len(files) > 1:
            raise InputError("with several files, --annotate takes a folder")
        names = {files[0]: target}
    else:
        stems: Counter[str] = Counter()
        names = {}
        for file in files:
            again = f"-{stems[file.stem] + 1}" if stems[file.stem] else ""
            names[file] = target / f"{file.stem}{again}-annotated.mp4"
            stems[file.stem] += 1
    if {path.resolve() for path in names.values()} & {path.resolve() for path in files}:
        raise InputError(f"{target}: the annotated video would overwrite a file being counted")
    next(iter(names.values())).parent.mkdir(parents=True, exist_ok=True)
    return names


def guess_species(fish: Iterable[Fish], model: Path, zone: tzinfo | None) -> None:
    """For the Vaki rows that no reader has labelled."""
    classifier = load_classifier(model, zone or UTC, camera=False)
    for one in fish:
        if one.direction and not one.more.get("category"):
            values = {"time": one.time, "direction": one.direction, "length_cm": one.length_cm}
            passage = Passage.model_validate({**one.more, **values, "id": "row", "device": "vaki"})
            if guess := classifier.classify(passage, None):
                one.species, one.adipose = guess.species, guess.adipose
                one.more = {**one.more, "confidence": guess.confidence, "flags": guess.flags}


def count_each(
    files: Sequence[Path], add: Callable[[Path], Counted], done: Callable[[], None]
) -> dict[Path, Counted | str]:
    """Each file's count, or why it has none. Raises if no file can be read."""
    results: dict[Path, Counted | str] = {}
    for path in files:
        try:
            results[path] = add(path)
        except (WeirwatchError, OSError) as error:
            results[path] = str(error)
        done()
    return _some_read(results)


def _some_read(results: dict[Path, Counted | str]) -> dict[Path, Counted | str]:
    faults = [result for result in results.values() if isinstance(result, str)]
    if len(faults) == len(results):
        others = f" (nor could the other {len(results) - 1} files be read)" * (len(set(faults)) > 1)
        raise InputError(faults[0] + others)
    return results


def _totals(fish: Sequence[Fish]) -> dict[str, int]:
    ways = Counter(one.direction for one in fish)
    return {"up": ways["up"], "down": ways["down"], "net": ways["up"] - ways["down"]}


def summary(
    results: dict[Path, Counted | str], fish: list[Fish], zone: tzinfo | None
) -> dict[str, Any]:
    """The command's result, as `--json` prints it."""
    files, gaps, warnings = [], {}, []
    for path, result in results.items():
        if isinstance(result, str):
            files.append({"file": path, "error": result})
            warnings.append(f"{result}; this file was not counted")
            continue
        files.append({"file": path, **_totals(result.fish), **result.details})
        warnings += result.warnings
        for gap in result.gaps:
            span = {"start": to_local(gap.start, zone), "end": to_local(gap.end, zone)}
            seconds = round((gap.end - gap.start).total_seconds(), 3)
            gaps[path.name, gap.id] = span | {
                "seconds": seconds,
                "reason": gap.reason,
                "file": path.name,
            }
    by_species: dict[str, list[Fish]] = {}
    for one in fish:
        by_species.setdefault(one.species, []).append(one)
    if any(f.species != UNIDENTIFIED and "untrained" in f.more.get("flags", ()) for f in fish):
        warnings.append("species are guesses from length and season alone; give --model for better")
    passages = [
        {"time": to_local(one.time, zone), "direction": one.direction, "species": one.species}
        | {"adipose": one.adipose, "length_cm": one.length_cm, "file": one.file, **one.more}
        for one in fish
    ]
    return {
        **_totals(fish),
        "no_direction": sum(one.direction is None for one in fish),
        "added": _totals([one for one in fish if one.more.get("added")]),
        "species": {name: _totals(own) for name, own in sorted(by_species.items())},
        "passages": passages,
        "gaps": list(gaps.values()),
        "warnings": warnings,
        "files": files,
    }
