"""A survey and its doubts as tables, by the name of a file."""

from typing import Any

from weirwatch_server.estimate.carcass import CarcassEstimate, Survey

Tables = dict[str, tuple[list[str], list[list[Any]]]]


def written_tables(survey: Survey, result: CarcassEstimate) -> Tables:
    doubts = [[doubt.tag, doubt.cause] for doubt in result.doubts]
    return _survey_tables(survey) | {"doubts.csv": (["tag", "doubt"], doubts)}


def _survey_tables(survey: Survey) -> Tables:
    """Headers and rows in escapeMR's layout, which `read_survey` reads back."""
    numbers = [str(period + 1) for period in range(survey.periods)]
    tags = [survey.tag(at) for at in range(len(survey.histories))]
    histories = [[tag, *cells] for tag, cells in zip(tags, survey.histories.tolist(), strict=True)]
    tables: Tables = {
        "histories.csv": (["DiscTag", *numbers], histories),
        "chops.csv": (["SurveyMetaID", *numbers], [[1, *survey.chops.tolist()]]),
        "intervals.csv": (numbers[:-1], [survey.spans.tolist()]),
    }
    if survey.subsampling:
        tables["subsampling.csv"] = (numbers, [survey.every.tolist()])
    if survey.covariates:
        rows = [list(row) for row in zip(tags, *survey.covariates.values(), strict=True)]
        tables["covariates.csv"] = (["DiscTag", *survey.covariates], rows)
    if survey.dates:
        tables["periods.csv"] = (
            ["period", "date"],
            [[at + 1, day] for at, day in enumerate(survey.dates)],
        )
    return tables
