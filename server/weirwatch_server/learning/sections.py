"""A model's score as figures, a table and charts."""

from typing import Any, Final

from weirwatch_server.report import Chart, Figure, Figures, Grid
from weirwatch_server.report.formats import number, percent, words
from weirwatch_server.report.sections import Block

Scored = dict[str, Any]  # a classifier Score, as it is stored
LEAST_BIN: Final = 5  # fewer fish make a point that is only luck


def headline(score: Scored, rival: Scored | None = None) -> Figures:
    def before(key: str) -> str:
        return f"the model before: {percent(rival[key])}" if rival else ""

    fin = score["adipose"]
    adipose = Figure("Adipose right", "not measured")
    if fin and fin["accuracy"] is not None:
        answers = f"it answers {percent(fin['answered'])} of {number(fin['fish'])} fish"
        adipose = Figure("Adipose right", percent(fin["accuracy"]), answers)
    return Figures(
        [
            Figure("Best guess right", percent(score["accuracy"]), before("accuracy")),
            Figure("Not flagged", percent(score["answered"]), before("answered")),
            Figure("Right when not flagged", percent(score["accuracy_answered"])),
            adipose,
            Figure("Fish read", number(score["fish"]), f"days: {score['days']}"),
        ]
    )


def confusion(score: Scored) -> Grid:
    table = score["confusion"]
    rows = [
        [words(label), *(number(table[label][guess]) for guess in table)]
        for label in table
        if any(table[label].values())
    ]
    caption = "Confusion: fish by the reader's word (rows) and the model's best guess (columns)"
    return Grid(["Reader", *map(words, table)], rows, caption)


def _percents(points: list[dict[str, float]], *keys: str) -> list[list[float]]:
    return [[round(100 * point[key], 1) for point in points] for key in keys]


def charts(score: Scored) -> list[Block]:
    bins = [one for one in score["calibration"] if one["fish"] >= LEAST_BIN]
    confidence, right = _percents(bins, "confidence", "accuracy")
    answered, accuracy = _percents(score["coverage"], "answered", "accuracy")
    note = "Points on the line mean that the model is right as often as it claims."
    return [
        Chart("Calibration", x_title="Confidence, %", y_title="Right, %", note=note, height=260)
        .line("As claimed", [0, 100], [0, 100], "grey", dashed=True)
        .points("Found", confidence, right),
        Chart(
            "Accuracy against share answered",
            x_title="Most confident share of fish, %",
            y_title="Right, %",
            height=260,
        ).line("Accuracy", answered, accuracy),
    ]
