"""Clear Creek's spring run of 2013-17: video, redds, carcasses and the upper trap (USFWS).

python -m benchmarks.reconcile_clear_creek
"""

from dataclasses import replace

from benchmarks.common import real_data
from weirwatch_server.estimate.reconcile import ReconcileSettings, reconcile
from weirwatch_server.estimate.reconcile.amounts import spoken
from weirwatch_server.imports.reconcile import BroodFiles

YEARS = range(2013, 2018)


def main() -> None:
    creek, trials = real_data() / "clear_creek", real_data() / "traps" / "battle_clear"
    files = BroodFiles(
        counter=str(creek / "clear_creek_raw_counts.xlsx"),
        carcasses=[str(creek / "carcasses.csv")],
        redds=str(creek / "clear_redd_summary.csv"),
        trap_files={
            "catch": creek / "upper_trap_daily_catch.csv",
            "releases": trials / "release.csv",
            "recaptures": trials / "recapture.csv",
        },
        run="spring",
        sites=["upper clear creek"],
    )
    settings = ReconcileSettings()
    broods = {year: files.sources(year, settings) for year in YEARS}
    survival = {
        y: reconcile(one, settings).juveniles.survival.estimate for y, one in broods.items()
    }
    print(
        "| Year | Video | Carcasses found | Redds | Lag, days | Juveniles | Egg to trap | Flags |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    flags = []
    for year, sources in broods.items():
        result = reconcile(replace(sources, other_survival=survival), settings)
        share = result.juveniles.survival
        own = [f"{year}: {one.text}" for one in result.findings if one.kind == "flag"]
        flags += own
        print(
            f"| {year} | {result.estimate:.0f} | {sources.carcasses[0].carcasses} "
            f"| {sources.redds:.0f} | {spoken(result.lag_days) if result.lag_days else 'too few'} "
            f"| {spoken(sources.trap)} "
            f"| {share.estimate:.0%} ({share.low:.0%} to {share.high:.0%}) | {len(own)} |"
        )
    print("", *flags, sep="\n")


if __name__ == "__main__":
    main()
