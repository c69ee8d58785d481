"""The chance of an audit for each passage."""

from sqlalchemy.orm import Session

from weirwatch_server.store.models import Passage, Site


def audit_chances(db: Session, site: Site, passages: list[Passage], share: float) -> list[float]:
    return [share] * len(passages)
