"""The models that can be fitted: what capture and survival each depend on."""

from dataclasses import dataclass
from typing import Final

from weirwatch.errors import InputError
from weirwatch_server.estimate.carcass.survey import Survey

TIME: Final = "time"


@dataclass(frozen=True)
class Model:
    capture: tuple[str, ...] = ()
    survival: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"p({formula(self.capture)}) phi({formula(self.survival)})"

    @property
    def number(self) -> int | None:
        return next((number for number, model in ESCAPEMR.items() if model == self), None)

    @property
    def terms(self) -> list[str]:
        return list(dict.fromkeys(self.capture + self.survival))


_SEX, _LENGTH = ("sex",), ("length",)
ESCAPEMR: Final = {
    1: Model(),
    2: Model((), _SEX),
    3: Model((), _LENGTH),
    4: Model(_SEX, ()),
    5: Model(_LENGTH, ()),
    6: Model(_SEX, _LENGTH),
    7: Model(_LENGTH, _SEX),
    8: Model(_SEX, _SEX),
    9: Model(_LENGTH, _LENGTH),
}
TIME_VARYING: Final = (Model((TIME,), ()), Model((), (TIME,)), Model((TIME,), (TIME,)))


def formula(terms: tuple[str, ...]) -> str:
    """Terms as `sex+length`, or `constant` for none."""
    return "+".join(terms) or "constant"


def parse_terms(text: str) -> tuple[str, ...]:
    """`sex+length` as its terms."""
    terms = ("_".join(term.casefold().split()) for term in text.split("+"))
    return tuple(dict.fromkeys(term for term in terms if term not in ("", "1", "constant")))


def obstacle(model: Model, survey: Survey) -> str | None:
    """Why the survey cannot support the model, if it cannot."""
    for term in model.terms:
        if term == TIME:
            continue
        if term in survey.period_covariates:
            values = set(survey.period_covariates[term])
        elif term in survey.covariates:
            pairs = zip(survey.covariates[term], survey.ever_seen, strict=True)
            values = {value for value, seen in pairs if seen and value is not None}
        else:
            known = ", ".join([TIME, *survey.covariates, *survey.period_covariates])
            return f"there is no covariate {term!r} (there is: {known})"
        if len(values) < 2:
            return f"{term} does not vary in this survey"
    return None


def named_model(name: str) -> Model:
    """escapeMR's model of this number. Raises InputError if there is none."""
    numbered = {str(number): model for number, model in ESCAPEMR.items()} | {"constant": Model()}
    if name not in numbered:
        raise InputError(
            f"model {name!r} is not one of auto, best, constant, 1 to 9, or jolly-seber"
        )
    return numbered[name]
