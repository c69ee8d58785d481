"""The hatchery share in words, tables and a chart, and the catch/sample summary."""

from typing import Any, Final

from weirwatch_server.estimate.hatchery import HatcheryEstimate
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.report.charts import Chart
from weirwatch_server.report.formats import between, number, percent
from weirwatch_server.report.sections import Block, Figure, Figures, Grid, Section, Warnings

_SHED: Final = {
    "releases": "Shed tags are allowed for by the hatcheries' own counts.",
    "heads": "Clipped fish with no tag are taken to have shed one, and are shared among the codes.",
}


def _shares(found: Interval) -> str:
    return f"{percent(found.low, 1)} to {percent(found.high, 1)}"


def _fish(found: Interval | None) -> list[str]:
    return (
        [number(found.estimate), between(found.low, found.high)] if found else ["not measured", ""]
    )


def hatchery_headline(result: HatcheryEstimate) -> str:
    share = f"{percent(result.share.estimate, 1)} of hatchery origin"
    return f"{share} ({percent(result.level)} interval {_shares(result.share)})"


def _chart(result: HatcheryEstimate) -> Chart:
    ages, hatchery = (
        [f"Age {a.age}" for a in result.ages],
        [a.hatchery.estimate for a in result.ages],
    )
    chart = Chart("Spawners by age and origin", y_title="Fish").bars(
        "Hatchery", ages, hatchery, "salmon"
    )
    if natural := [age.natural.estimate for age in result.ages if age.natural]:
        return chart.bars("Natural", ages, natural, "river", base=hatchery)
    return chart.bars("Natural", ["Not aged"], [result.natural.estimate], "river")


def _counter(result: HatcheryEstimate, interval: str) -> list[Block]:
    if (check := result.counter) is None:
        return []
    rows = [
        [
            name,
            percent(clips.estimate, 1),
            _shares(clips),
            *([percent(s.estimate, 1), _shares(s)] if s else ["", ""]),
        ]
        for name, clips, s in (
            ("Sample", result.clip_share, result.share),
            ("Counter", check.clip_share, check.hatchery_share),
        )
    ]
    verdict = "agree" if check.agrees else "differ by more than chance"
    return [
        Grid(["Seen by", "Clipped", interval, "Hatchery", interval], rows, "Against the counter"),
        f"The two clip shares {verdict} (p = {check.p_value:.2g}).",
    ]


def hatchery_sections(result: HatcheryEstimate) -> list[Section]:
    interval = f"{percent(result.level)} interval"
    figures = [
        Figure(
            "Hatchery share",
            percent(result.share.estimate, 1),
            f"{interval} {_shares(result.share)}",
        ),
        Figure("Hatchery fish", number(result.estimate), between(result.low, result.high)),
        Figure("Natural fish", *_fish(result.natural)),
    ]
    ages = [[age.age, *_fish(age.hatchery), *_fish(age.natural)] for age in result.ages]
    sources = [
        [one.hatchery or "not named", one.tags, *_fish(one.fish)] for one in result.hatcheries
    ]
    groups = [
        [g.group, g.hatchery, g.age, g.tags, number(g.production_factor, 2), *_fish(g.fish)]
        for g in result.groups
    ]
    strata = [
        [s.name, *map(number, (s.escapement, s.examined, s.clipped, s.decoded)),
         number(s.sample_factor, 2), percent(s.share.estimate, 1)]
        for s in result.strata
    ]  # fmt: skip
    by_group = ["Group", "Hatchery", "Age", "Tags", "Production factor", "Fish", interval]
    by_stratum = [
        "Stratum",
        "Escapement",
        "Examined",
        "Clipped",
        "Tags read",
        "Sample factor",
        "Hatchery",
    ]
    grids = [
        Grid(["Age", "Hatchery", interval, "Natural", interval], ages, "By age"),
        Grid(["Hatchery", "Tags", "Fish", interval], sources, "By hatchery"),
        Grid(by_group, groups, "By release group", 2),
        Grid(by_stratum, strata, "The sample"),
    ]
    blocks: list[Block] = [
        Figures(figures),
        _SHED[result.shed],
        _chart(result),
        *_counter(result, interval),
        *(grid for grid in grids if grid.rows),
    ]
    return [
        Section("Hatchery share", blocks + [Warnings(result.warnings)] * bool(result.warnings), 64)
    ]


def catch_sample(result: HatcheryEstimate) -> tuple[list[str], list[list[Any]]]:
    """A row for each stratum, under the field names of RMIS catch/sample records (format 4.1).

    The agency adds its own codes for itself, the species, the fishery and the location.
    """
    rows = [
        {
            "catch_sample_id": one.name,
            "catch_year": result.year,
            "detection_method": "V",
            "number_caught": round(one.escapement),
            "number_sampled": one.examined,
            "number_estimated": one.sample_factor and round(one.sample_factor, 2),
            "number_recovered_decoded": one.decoded,
            "number_recovered_no_cwts": one.no_tag,
            "number_recovered_lost_cwts": one.lost_tag,
            "number_recovered_unreadable": one.unreadable,
            "number_recovered_unresolved": one.unresolved,
            "number_recovered_not_processed": one.no_head,
            "mr_1st_partition_size": one.examined,
            "mr_1st_sample_size": one.examined,
            "mr_1st_sample_known_ad_status": one.examined,
            "mr_1st_sample_obs_adclips": one.clipped,
            "mark_rate": round(one.clipped / one.examined, 4),
        }
        for one in result.strata
    ]
    return list(rows[0]), [list(row.values()) for row in rows]
