"""A carcass survey's result, in words, tables and charts."""

import math
from collections.abc import Iterator
from typing import Final

from weirwatch_server.estimate.carcass.composition import BIN_MM, Composition
from weirwatch_server.estimate.carcass.result import CarcassEstimate, ModelFit
from weirwatch_server.report.charts import Chart
from weirwatch_server.report.formats import NOTHING, between, day, number, percent
from weirwatch_server.report.sections import Block, Figure, Figures, Grid, Section, Warnings

TITLE: Final = "Carcass survey"
MAX_DOUBTS_SHOWN: Final = 25


def _interval(result: CarcassEstimate) -> str:
    if result.low is None:
        return "no interval"
    return f"{result.level * 100:g}% interval {between(result.low, result.high)}"


def headline(result: CarcassEstimate) -> str:
    if result.estimate is None:
        return f"No estimate; {number(result.carcasses)} carcasses handled"
    return f"{number(result.rounded_up)} fish ({_interval(result)})"


def _by_period(result: CarcassEstimate) -> str:
    if result.variation is None:
        return ""
    if result.variation.used:
        return ", and a shrunken effect of each period on capture and survival"
    return ". The recaptures do not show that periods differ, but the interval allows for it"


def _summary(result: CarcassEstimate) -> Iterator[Block]:
    handled = Figure(
        "Carcasses handled", number(result.carcasses), f"{number(result.recaptures)} recaptures"
    )
    if result.estimate is None:
        yield Figures([Figure("Escapement", "no estimate"), handled])
    else:
        figures = [Figure("Escapement", number(result.rounded_up), _interval(result))]
        if result.se is not None:
            replicates = f"{number(result.replicates)} bootstrap replicates"
            figures.append(Figure("Standard error", number(result.se), replicates))
        yield Figures([*figures, handled])
        yield (
            f"The estimate is from the superpopulation {str(result.method).title()} model"
            + f", with {result.model}" * (result.method != "jolly-seber")
            + _by_period(result)
            + ". It is rounded up."
        )
    yield Warnings(result.warnings)


def _periods(result: CarcassEstimate) -> Iterator[Block]:
    periods = result.periods
    dated = periods[0].date is not None
    x, x_title = [one.date or one.period for one in periods], "" if dated else "Period"
    new = [one.new for one in periods]
    yield (
        Chart("Carcasses handled", x_title, "Carcasses")
        .bars("First found", x, new, "river")
        .bars("Recaptured", x, [one.recaptured for one in periods], "salmon", base=new)
    )
    if result.estimate is not None:
        note = "Chance can make a period's recruitment negative. The total keeps it."
        yield (
            Chart("Estimated recruitment of carcasses", x_title, "Carcasses", note=note)
            .bars("Since the period before", x, [one.recruits for one in periods], "sky")
            .line("So far", x, [one.cumulative for one in periods], "ink")
        )
    header = ["period", "new", "recaptured", "chopped", "p", "phi", "present", "recruits"]
    rows = [
        [
            f"{one.period} ({day(one.date, year=False)})" if dated else one.period,
            *map(number, (one.new, one.recaptured, one.chopped)),
            *(number(rate, 2) for rate in (one.capture, one.survival)),
            *map(number, (one.present, one.recruits)),
        ]
        for one in periods
    ]
    width = 4 if result.estimate is None else len(header)
    yield Grid(header[:width], [row[:width] for row in rows], "Periods")


def _model_row(fit: ModelFit) -> list[object]:
    return [
        f"{fit.model or NOTHING}  {fit.name}",
        fit.k,
        number(fit.log_likelihood, 2),
        number(fit.qaicc, 2),
        number(fit.weight, 2) if fit.usable else NOTHING,
        number(math.ceil(round(fit.estimate, 6))) if fit.usable and fit.estimate else "not used",
    ]


def _models(result: CarcassEstimate) -> Iterator[Block]:
    if result.models:
        header = ["model", "k", "log L", "QAICc", "weight", "escapement"]
        caption = f"Models of capture (p) and survival (phi); c-hat is {number(result.c_hat, 2)}"
        yield Grid(header, list(map(_model_row, result.models)), caption)
    if result.models and result.models[0].usable:
        rows = [
            (f"{term.of}: {term.term}", number(term.value, 3), number(term.se, 3))
            for term in result.models[0].coefficients
        ]
        yield Grid(["term", "logit", "standard error"], rows, f"Coefficients of {result.model}")
    others = [
        (other.method + " (biased: for old series only)" * other.biased, number(other.estimate))
        for other in result.other_estimates
    ]
    yield Grid(["method", "escapement"], others, "Other estimators")


def _composition(fish: Composition, level: float) -> Iterator[Block]:
    shares = {
        "Female": fish.female,
        "Adipose clipped": fish.clipped,
        "Grilse": fish.grilse,
        "Females dead before spawning": fish.prespawn_deaths,
    }
    rows = [
        (
            name,
            percent(s.estimate, 1),
            f"{percent(s.low, 1)} to {percent(s.high, 1)}",
            number(s.sample),
        )
        for name, s in shares.items()
        if s is not None
    ]
    if rows:
        caption = f"Among the {'fresh ' * fish.fresh_only}carcasses that were described"
        yield Grid(["kind", "share", f"{level * 100:g}% interval", "of"], rows, caption)
    if fish.lengths:
        mean, sd = number(fish.lengths.mean_mm), number(fish.lengths.sd_mm)
        note = f"Mean {mean} mm, standard deviation {sd} mm."
        chart = Chart("Fork length", "mm", "Carcasses", note=note)
        x, base = [one.from_mm + BIN_MM / 2 for one in fish.histogram], [0] * len(fish.histogram)
        for sex, colour in (("female", "salmon"), ("male", "river"), ("unknown", "grey")):
            if any(counts := [getattr(one, sex) for one in fish.histogram]):
                chart.bars(sex.capitalize(), x, counts, colour, base=base)  # type: ignore[arg-type]
                base = [below + count for below, count in zip(base, counts, strict=True)]
        yield chart


def _doubts(result: CarcassEstimate) -> Iterator[Block]:
    if result.doubts:
        rows = [(doubt.tag, doubt.cause) for doubt in result.doubts[:MAX_DOUBTS_SHOWN]]
        caption = "Doubtful records"
        if len(rows) < len(result.doubts):
            caption += f": the first {len(rows)} of {len(result.doubts):,}"
        yield Grid(["tag", "doubt"], rows, caption, text_columns=2)


def carcass_sections(result: CarcassEstimate) -> list[Section]:
    parts = {
        TITLE: _summary(result),
        f"{TITLE}: periods": _periods(result),
        f"{TITLE}: models": _models(result) if result.estimate is not None else (),
        f"{TITLE}: the fish": _composition(result.composition, result.level),
        f"{TITLE}: records to check": _doubts(result),
    }
    return [Section(title, blocks) for title, part in parts.items() if (blocks := list(part))]
