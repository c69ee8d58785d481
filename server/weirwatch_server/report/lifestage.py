"""A life-stage transition in words, tables and charts."""

from weirwatch_server.estimate.lifestage import LifeStageEstimate
from weirwatch_server.report.charts import Chart
from weirwatch_server.report.formats import number, percent, words
from weirwatch_server.report.sections import Block, Figure, Figures, Grid, Section, Warnings


def lifestage_headline(result: LifeStageEstimate) -> str:
    best = result.models[0]
    return f"{best.equation} ({result.n} years, weight {best.weight:.2f})"


def _amount(value: float) -> str:
    return number(value, 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 3)


def _charts(result: LifeStageEstimate) -> list[Chart]:
    charts = []
    for column, (name, curve) in enumerate(zip(result.predictors, result.curves, strict=True)):
        x, seen = [point.at[column] for point in curve], result.observations
        note = "The curve holds the other predictors at their means." * (len(result.curves) > 1)
        chart = Chart(f"{words(result.response)} against {name}", name, result.response, note=note)
        low, high = [point.low for point in curve], [point.high for point in curve]
        chart.band(f"{percent(result.level)} prediction interval", x, low, high)
        chart.line("All forms, by weight", x, [point.estimate for point in curve], "river")
        chart.points("Years", [o.at[column] for o in seen], [o.value for o in seen], "salmon")
        charts.append(chart)
    return charts


def lifestage_sections(result: LifeStageEstimate) -> list[Section]:
    best, criterion = result.models[0], {"aicc": "AICc", "aic": "AIC"}[result.criterion]
    figures = [
        Figure("Best form", words(best.form), f"{criterion} weight {best.weight:.2f}"),
        Figure("Years", str(result.n)),
    ]
    models = [
        [m.equation, words(m.form), number(getattr(m, result.criterion), 2), f"{m.weight:.3f}"]
        for m in result.models
    ]
    blocks: list[Block] = [
        Figures(figures),
        *_charts(result),
        Grid(["Equation", "Form", criterion, "Weight"], models, "Forms, best first", 2),
    ]
    if result.predictions:
        header = [*result.predictors, result.response, f"{percent(result.level)} interval"]
        rows = [
            [*map(_amount, p.at), _amount(p.estimate), f"{_amount(p.low)} to {_amount(p.high)}"]
            for p in result.predictions
        ]
        blocks.append(Grid(header, rows, "Predictions for a new year, from all forms", 0))
    blocks += [Warnings(result.warnings)] * bool(result.warnings)
    title = f"Life stages: {result.response} on {' and '.join(result.predictors)}"
    return [Section(title, blocks, 74)]
