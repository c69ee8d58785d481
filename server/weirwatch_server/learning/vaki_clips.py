"""Vaki rows that the Vaki's camera filmed. Only the server knows which clip is which row's."""

from datetime import timedelta
from typing import Final

from sqlalchemy.orm import Session

from weirwatch.wire import derive_id
from weirwatch_server.learning.registry import active_model
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Passage

PICTURE_WAIT: Final = timedelta(minutes=30)


def picture_judgement_key(passage: Passage) -> str:
    return derive_id(passage.key, "judged from", passage.clip_key or "")


def awaits_pictures(db: Session, passage: Passage) -> bool:
    """Whether the draw for reading should wait, since the row's clip will yet be classified.

    It is never classified after the draw. Drawn clips are uploaded first, so the fish that are read
    would have better guesses than the rest, and that would bias the estimate.
    """
    clip, judgement = passage.clip, passage.judgement
    return (
        clip is not None
        and passage.depth_mm is not None
        and now() - max(passage.received_at, clip.received_at) < PICTURE_WAIT
        and not (judgement and judgement.key == picture_judgement_key(passage))
        and len(clip.passages) == 1
        and active_model(db, passage.site_id, "pictures") is not None
    )
