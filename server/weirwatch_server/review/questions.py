"""What a site asks its readers about each fish, beyond species, fin and sex."""

from typing import Annotated, Final, Self

from pydantic import Field, model_validator
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.core.fields import Fields, Title
from weirwatch_server.estimate.counter.own_columns import OWN_PREFIX, own_name
from weirwatch_server.store.models import Site

MAX_QUESTIONS: Final = 6
MAX_CHOICES: Final = 12
_ALWAYS_ASKED: Final = ("species", "adipose", "sex")


class Questions(Fields):
    """A site's own columns that the desk asks for."""

    columns: dict[Title, Annotated[list[Title], Field(min_length=2, max_length=MAX_CHOICES)]] = (
        Field(max_length=MAX_QUESTIONS, description="Each column's name, and its choices.")
    )

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        names = [own_name(name).removeprefix(OWN_PREFIX) for name in self.columns]
        if asked := [name for name in names if name in _ALWAYS_ASKED]:
            raise ValueError(f"the desk always asks for {asked[0]}")
        if "" in names or len(set(names)) < len(names):
            raise ValueError("give each column a name of its own")
        return self


def questions_of(site: Site) -> Questions:
    """In the order in which they were given."""
    return Questions(columns=site.own_columns or {})


def set_questions(db: Session, by: Actor, site: Site, questions: Questions) -> None:
    """Answers already given are kept, also for a column that is no longer asked for."""
    site.own_columns = questions.columns
    audit(db, by, "site.own_columns", site, columns=questions.columns)


def check_answers(site: Site, answers: dict[str, str]) -> None:
    """Raises InputError for an answer that is not among the site's choices."""
    asked = questions_of(site).columns
    for name, choice in answers.items():
        if choice not in asked.get(name, ()):
            raise InputError(f"{choice} is not a choice for {name} at {site.name}; reload the page")
