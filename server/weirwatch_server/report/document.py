"""The season report: one HTML file with no script, which needs no other file and prints well."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from weirwatch_server.estimate.counter import CounterEstimate
from weirwatch_server.estimate.counter.outcome import Outcome
from weirwatch_server.report import methods
from weirwatch_server.report.counter import counter_sections, headline
from weirwatch_server.report.formats import FILTERS
from weirwatch_server.report.plotly_figure import plotly_figure
from weirwatch_server.report.sections import Block, Section

_WEB = "weirwatch_server.web"


@dataclass(frozen=True)
class Written:
    html: bytes
    status: str
    result: CounterEstimate | None
    matches_frozen: bool | None = None


@cache
def _templates() -> Environment:
    from weirwatch_server.report.svg import svg  # Matplotlib takes half a second to import

    environment = Environment(
        loader=PackageLoader(_WEB), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters.update(FILTERS, svg=svg, plotly_figure=plotly_figure)
    return environment


def counter_report(
    outcome: Outcome, digest: str, truth: float | None = None, own_run: Sequence[Block] = ()
) -> list[Section]:
    """The counter's sections of a report.

    Args:
        truth: A simulator's number of fish.
        own_run: The headline of a season that stands for one of several runs.
    """
    return [
        Section("Estimate", own_run or [headline(outcome.result, truth)], 0),
        methods.caveats(outcome),
        *counter_sections(outcome).values(),
        methods.methods(outcome),
        methods.record(outcome, digest),
        methods.day_table(outcome),
    ]


def report_html(title: str, status: str, sections: Sequence[Section], *, simulated: bool) -> bytes:
    """`status` says whether the numbers are final."""
    style = (files(_WEB) / "static" / "style.css").read_text(encoding="utf-8")
    page = (
        _templates()
        .get_template("seasons/report.html")
        .render(
            title=title,
            status=status,
            sections=sorted(sections, key=lambda section: section.order),
            simulated=simulated,
            style=Markup(style),
            today=date.today(),
            printed=True,
        )
    )
    return page.encode("utf-8", "replace")
