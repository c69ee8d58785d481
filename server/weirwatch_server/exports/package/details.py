"""What only a person can say of a data package: who made it, where, and on what terms."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator
from sqlalchemy import select
from sqlalchemy.orm import Session

from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.fields import BLANK_IS_NONE, Fields, Line
from weirwatch_server.stations.alerts.mail import is_mail_address
from weirwatch_server.store.database import upsert
from weirwatch_server.store.models import Site
from weirwatch_server.store.models.reporting import PackageDetails

Licence = Literal["", "CC0-1.0", "CC-BY-4.0"]


class DetailsFields(Fields):
    """Kept for a site, and used in each of its packages. Coordinates are in decimal degrees."""

    given_name: Line = ""
    surname: Line = ""
    organisation: Line = ""
    email: Line = ""
    licence: Licence = Field("", description="An SPDX identifier. Blank states no terms.")
    latitude: Annotated[Annotated[float, Field(ge=-90, le=90)] | None, BLANK_IS_NONE] = None
    longitude: Annotated[Annotated[float, Field(ge=-180, le=180)] | None, BLANK_IS_NONE] = None
    field_methods: str = Field("", max_length=10_000, description="How the fish are counted.")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        if self.given_name and not self.surname:
            raise ValueError("a given name needs its surname")
        if self.email and not is_mail_address(self.email):
            raise ValueError(f"{self.email} is not an email address")
        return self


def details_of(db: Session, site: Site) -> DetailsFields:
    """All blank until somebody saves them."""
    return DetailsFields(
        **db.scalar(select(PackageDetails.details).filter_by(site_id=site.id)) or {}
    )


def save_details(db: Session, by: Actor, site: Site, fields: DetailsFields) -> None:
    """Replaces the site's details."""
    values = {"details": fields.model_dump()}
    insert = upsert(db, PackageDetails).values(site_id=site.id, **values)
    db.execute(insert.on_conflict_do_update(index_elements=["site_id"], set_=values))
    audit(db, by, "site.package_details", site, licence=fields.licence)
