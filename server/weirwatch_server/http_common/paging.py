"""Lists come a page at a time, by id, so that the last page costs no more than the first."""

from dataclasses import dataclass
from typing import Annotated, Any, Final, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, ConfigDict
from sqlalchemy import Select
from sqlalchemy.orm import Session

from weirwatch_server.store.base import MAX_ID

MAX_PAGE: Final = 1000
_Item = TypeVar("_Item")


class Shown(BaseModel):
    """An API response that is read from a row's attributes."""

    model_config = ConfigDict(from_attributes=True)


class Page(Shown, Generic[_Item]):
    items: list[_Item]
    next: int | None  # pass it as `after` for the next page


@dataclass
class _Paging:
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 100
    after: Annotated[
        int | None, Query(ge=0, le=MAX_ID, description="The `next` of the page before.")
    ] = None

    def of(self, db: Session, query: Select[Any], *, newest_first: bool = False) -> Page[Any]:
        """One page of a query for whole rows of one table."""
        number = query.column_descriptions[0]["entity"].id
        if self.after is not None:
            query = query.where(number < self.after if newest_first else number > self.after)
        query = query.order_by(number.desc() if newest_first else number)
        rows = list(db.scalars(query.limit(self.limit + 1)))
        more = len(rows) > self.limit
        return Page(items=rows[: self.limit], next=rows[self.limit - 1].id if more else None)


Paging = Annotated[_Paging, Depends()]
