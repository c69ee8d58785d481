"""Classifies passages after they are committed, so that counting never waits for a model."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Final

from weirwatch.wire import Judgement, Passage
from weirwatch_edge.station import AGENT, Station

if TYPE_CHECKING:
    from weirwatch_edge.classify.passages import PassageClassifier

log = logging.getLogger(__name__)

POLL_S: Final = 1.0
# Each holds a checksum: of the model that the server names, and of the last one that loaded.
NAMED_MODEL: Final = "model"
GOOD_MODEL: Final = "good_model"


def model_path(station: Station, sha256: str) -> Path:
    return station.folder / "models" / f"{sha256}.model"


class Inference:
    def __init__(self, station: Station, own_model: Path | None = None) -> None:
        self._station, self._own_model = station, own_model
        self._judge: PassageClassifier | None = None
        self._tried: str | None = None

    @property
    def model_name(self) -> str | None:
        return self._judge.name[:200] if self._judge else None

    def run(self) -> None:
        while not self._station.stop.is_set():
            named = self._station.outbox.recall(AGENT, NAMED_MODEL)
            if self._judge is None or named != self._tried:
                self._judge, self._tried = self._load(named), named
            if not self._judge_next(self._judge):
                self._station.stop.wait(POLL_S)

    def _load(self, named: str | None) -> "PassageClassifier":
        """A model that does not load gives way to the last one that did."""
        from weirwatch_edge.classify.passages import load_judge

        station = self._station
        good = station.outbox.recall(AGENT, GOOD_MODEL) if named else None
        choices = {sha256: model_path(station, sha256) for sha256 in (named, good) if sha256}
        for sha256, path in [*choices.items(), (None, self._own_model)]:
            try:
                judge = load_judge(path, station.zone)
            except Exception as error:
                station.notice(f"A classifier could not be loaded, and is not used: {error}")
            else:
                station.commit(state={GOOD_MODEL: sha256})
                return judge
        return load_judge(None, station.zone)

    def _judge_next(self, judge: "PassageClassifier") -> bool:
        outbox, clips = self._station.outbox, self._station.clips
        rows = outbox.query("SELECT id, clip_id, body FROM unjudged ORDER BY rowid LIMIT 1")
        if not rows:
            return False
        name, clip_id, body = rows[0]
        judgement: Judgement | None = None
        try:
            judgement = judge.judge(Passage.model_validate_json(body), clips.folder / clip_id)
        except Exception:
            log.exception("passage %s could not be classified", name)
        with outbox.transaction() as db:
            db.execute("DELETE FROM unjudged WHERE id = ?", [name])
            if judgement:
                outbox.commit([judgement])
                # Before a model is trained every guess is flagged, which sets no clip apart.
                if set(judgement.flags) - {"untrained"}:
                    clips.flag(clip_id)
        return True
