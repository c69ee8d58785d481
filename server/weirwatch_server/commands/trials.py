"""`weirwatch estimate trials`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from weirwatch import console
from weirwatch_server.commands.option_kinds import MappingOption


def trials(
    path: Annotated[Path, typer.Argument(help="The trials so far: true_count, device_count.")],
    effect: Annotated[float, typer.Option(help="The counting error to detect, as a share.")] = 0.10,
    alpha: Annotated[float, typer.Option(help="The level of the two-sided test.")] = 0.10,
    power: Annotated[float, typer.Option(help="The power wanted.")] = 0.80,
    mapping: MappingOption = None,
    decimal: console.DecimalOption = None,
    encoding: console.EncodingOption = None,
    as_json: console.JsonOption = False,
) -> None:
    """Work out how many paired trials are needed to detect a counting error.

    Example: weirwatch estimate trials trials.csv --effect 0.05
    """
    from weirwatch.tables import Spelling, read_table
    from weirwatch_server.commands.table_files import table_files
    from weirwatch_server.estimate.trial_power import MOST_TRIALS, plan_trials
    from weirwatch_server.imports.counter import TABLE_COLUMNS

    columns = [column for column in TABLE_COLUMNS["trials"] if column.kind == "integer"]
    with table_files({"trials": path}, Spelling(None, decimal, encoding), mapping) as files:
        table = read_table(files.one("trials"), columns, sheet="trials")
    plan = plan_trials(
        table["true_count"], table["device_count"], effect=effect, alpha=alpha, power=power
    )
    plan = replace(plan, warnings=table.warnings + plan.warnings)
    if as_json:
        console.print_json(plan)
        return
    print(f"The device counts {plan.slope:.3f} for each true fish (SE {plan.slope_se:.3f}).")
    print(
        f"These {plan.trials} trials detect an error of {effect:.0%} with power {plan.power:.2f}."
    )
    needed = plan.trials_needed or f"over {MOST_TRIALS:,}"
    print(f"Power {power:.2f} takes {needed} trials in all.")
    console.print_warnings(plan.warnings)
