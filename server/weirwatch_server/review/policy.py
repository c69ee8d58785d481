"""A site's choices on how much is read, and the lock that puts its readers in turn."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.fields import Fields, Share
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import Site
from weirwatch_server.store.models.review import ReviewPolicy

# No clip may have no chance: nothing would then stand for it in the estimate.
Chance = Annotated[float, Field(ge=0.01, le=1)]
Length = Annotated[float, Field(ge=0, le=1000)]


class Policy(Fields):
    model_config = ConfigDict(from_attributes=True)

    audit_share: Chance = 0.10
    flagged_share: Chance = 1.0
    doubtful_share: Chance = 1.0
    senior_share: Share = 0.10
    second_share: Share = 0.05
    min_confidence: Share = 0.8
    min_visibility: Share = 0.3
    min_length_cm: Length = 20.0
    max_length_cm: Length = 130.0
    flag_adipose: bool = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_length_cm >= self.max_length_cm:
            raise ValueError("the shortest usual length must be below the longest")
        if self.senior_share + self.second_share > 1:
            raise ValueError("the two shares of second readings cannot add up to more than 1")
        return self


def policy_of(db: Session, site_id: int) -> Policy:
    stored = db.scalar(select(ReviewPolicy).where(ReviewPolicy.site_id == site_id))
    return Policy.model_validate(stored) if stored else Policy()


def lock_queue(db: Session, site_id: int) -> None:
    """Until the commit, no one else hands out or changes this site's tasks."""
    row = upsert(db, ReviewPolicy).values(site_id=site_id, **Policy().model_dump())
    db.execute(row.on_conflict_do_update(index_elements=["site_id"], set_={"site_id": site_id}))


def set_policy(db: Session, by: Actor, site: Site, policy: Policy) -> None:
    lock_queue(db, site.id)
    values = policy.model_dump()
    db.execute(update(ReviewPolicy).where(ReviewPolicy.site_id == site.id).values(values))
    audit(db, by, "review_policy.change", site, **values)
