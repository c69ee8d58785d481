"""Three finished seasons at the main weir, with every counting error, and a known truth."""

from datetime import date, timedelta
from typing import Final

from weirwatch_server import places
from weirwatch_server.core.fields import SeasonFields
from weirwatch_server.demo.state import BY, Demo
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.exports.downloads import latest_edition
from weirwatch_server.report.formats import between, number, percent
from weirwatch_server.seasons.estimates.cache import refresh
from weirwatch_server.seasons.uploads.importing import import_tables
from weirwatch_server.simulate.season import SeasonPlan, simulate_season
from weirwatch_server.store.models import Season

FISH: Final = {2022: 2600, 2023: 3300, 2024: 4000}
DAYS: Final = 122


def _add_season(demo: Demo, year: int) -> int:
    plan = SeasonPlan(fish=FISH[year], start=date(year, 9, 1), days=DAYS)
    simulated = simulate_season(plan, year)
    end = plan.start + timedelta(days=DAYS - 1)
    fields = SeasonFields(name=f"Fall {year}", run="fall", start=plan.start, end=end)
    with demo.context.session() as db:
        season = Season(site_id=demo.site_id, settings={"known_truth": simulated.truth})
        places.save_season(db, BY, season, fields)
        tables = CounterTables(**simulated.tables, simulated=True)  # type: ignore[arg-type]
        import_tables(db, BY, season, f"Simulated season {year}", tables)
    refresh(demo.context, season.id)
    return season.id


def load(demo: Demo) -> None:
    *_, season_id = (_add_season(demo, year) for year in FISH)
    with demo.context.session() as db:
        season = db.get_one(Season, season_id)
        result = latest_edition(db, season).required().result
    truth = season.settings["known_truth"]
    demo.facts |= {"season_id": season_id, "truth": truth}
    demo.facts |= {"estimate": result.estimate, "low": result.low, "high": result.high}
    interval = f"{percent(result.level)} interval {between(result.low, result.high)}"
    demo.lines += [
        f"  Simulated Chinook at the Main Weir, {season.name}",
        f"    Raw count    {number(result.ledger.raw)}",
        f"    Estimate     {number(result.estimate)}   ({interval})",
        f"    Known truth  {number(truth)}",
        "",
    ]
