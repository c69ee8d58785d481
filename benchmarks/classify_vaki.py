"""The model without pictures on a real Vaki export, trained on earlier days only."""

import argparse
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.common import real_data
from benchmarks.counter_scores import Scores
from weirwatch.classifier.examples import Example, Prediction, Sighting, prediction_of
from weirwatch.classifier.passages import traits_of
from weirwatch.classifier.rules import Rules
from weirwatch.classifier.scores import score
from weirwatch.console import print_table
from weirwatch.domain import UNIDENTIFIED
from weirwatch.tables import TableFile
from weirwatch.vaki import export_events, read_export
from weirwatch.wire import Passage, Reading
from weirwatch_server.estimate.counter import CounterSettings, estimate_counter
from weirwatch_server.imports.counter import read_counter
from weirwatch_server.learning.fitting.classifier import train
from weirwatch_server.learning.promotion import MIN_FISH

SHARE_READ = 0.1


def credit_river() -> tuple[list[str], list[Example]]:
    """Each detection's id, and the label of the fish that the device measured."""
    export = read_export(TableFile(real_data() / "vaki" / "credit_river_export.csv"))
    events, _ = export_events(export, read_at=datetime.now(UTC))
    read = {event.passage_id: event for event in events if isinstance(event, Reading)}
    passages = sorted((e for e in events if isinstance(e, Passage)), key=lambda p: p.time)
    readings = [read[passage.id] for passage in passages]
    examples = [
        Example(Sighting(traits := traits_of(p, UTC)), r.seen[0].species, group=str(traits.day))
        for p, r in zip(passages, readings, strict=True)
    ]
    return [passage.id for passage in passages], examples


def walk_forward(
    examples: list[Example], known: list[Example], every: int = 1
) -> list[tuple[str, Prediction]]:
    """Each fish's prediction and its model, which is trained anew every so many days with fish."""
    days, predictions = sorted({example.group for example in examples}), []
    for start in range(0, len(days), every):
        now = days[start : start + every]
        earlier = [e for e in known if e.group < now[0] and e.species != UNIDENTIFIED]
        sightings = [example.sighting for example in examples if example.group in now]
        if len(earlier) < MIN_FISH:
            predictions += [("rules", Rules().classify(sighting)) for sighting in sightings]
        else:
            model = train(earlier, now[0], forward=True)
            predictions += [
                (model.name, prediction) for prediction in model.classify_all(sightings)
            ]
    return predictions


def last_week(examples: list[Example], known: list[Example]) -> list[Prediction]:
    """The shares of the seven days before, with one more fish spread as all earlier ones were."""
    named, predictions = [e for e in known if e.species != UNIDENTIFIED], {}
    for day in {example.group for example in examples}:
        since = str(datetime.fromisoformat(day).date() - timedelta(days=7))
        ever = Counter(e.species for e in named if e.group < day) or Counter(["other"])
        week = Counter(e.species for e in named if since <= e.group < day)
        shares = {s: (week[s] + n / ever.total()) / (week.total() + 1) for s, n in ever.items()}
        predictions[day] = prediction_of(shares)
    return [predictions[example.group] for example in examples]


def accuracy(examples: list[Example]) -> None:
    modelled = walk_forward(examples, examples)
    tested = [
        at
        for at, e in enumerate(examples)
        if e.species != UNIDENTIFIED and modelled[at][0] != "rules"
    ]
    rivals = {
        "model, trained daily": [prediction for _, prediction in modelled],
        "same shares as last week": last_week(examples, examples),
        "day-one rules": [Rules().classify(example.sighting) for example in examples],
    }
    rows = []
    for name, predictions in rivals.items():
        s = score([(examples[at], predictions[at]) for at in tested])
        sure = "-" if s.accuracy_answered is None else f"{s.accuracy_answered:.1%}"
        rows.append(
            (name, s.fish, f"{s.accuracy:.1%}", f"{s.log_loss:.3f}", f"{s.answered:.1%}", sure)
        )
    print_table(("Guess", "Fish", "Right", "Log loss", "Answered", "Right of those"), rows)


def with_guesses(passages: pd.DataFrame, predicted: list[tuple[str, Prediction]]) -> pd.DataFrame:
    return passages.assign(
        model=[name for name, _ in predicted],
        species=[prediction.species for _, prediction in predicted],
        confidence=[prediction.confidence for _, prediction in predicted],
        flagged=[bool(prediction.flags) for _, prediction in predicted],
    )


def intervals(examples: list[Example], ids: list[str], samples: int) -> None:
    """The model learns from the tenth that is read, and a new one is promoted every week.

    No guess at the fish that the device measured can foresee those that a reader adds beside it,
    so the season is also estimated without them.
    """
    full = read_counter(real_data() / "vaki" / "credit_river_export.csv")
    seasons = {
        "all fish": full,
        "no added fish": full.replace(reviews=full.reviews[~full.reviews["added"]]),
    }
    truth = {name: estimate_counter(tables).estimate for name, tables in seasons.items()}
    passages = full.passages.set_index("id").loc[ids].reset_index().assign(review_chance=SHARE_READ)
    perfect = with_guesses(passages, [("true", prediction_of({e.species: 1.0})) for e in examples])
    scores: dict[tuple[str, str], Scores] = defaultdict(Scores)
    for seed in range(samples):
        drawn = np.random.default_rng(seed).random(len(examples)) < SHARE_READ
        known = [replace(examples[at], weight=1 / SHARE_READ) for at in np.flatnonzero(drawn)]
        modelled = with_guesses(passages, walk_forward(examples, known, every=7))
        guesses = {"none": passages, "the model": modelled, "always right": perfect}
        for (season, tables), (guess, table) in product(seasons.items(), guesses.items()):
            reviews = tables.reviews[tables.reviews["passage_id"].isin(passages["id"][drawn])]
            settings = CounterSettings(seed=seed, replicates=500)
            result = estimate_counter(tables.replace(passages=table, reviews=reviews), settings)
            scores[season, guess].add(result, truth[season])
    print(f"Net Chinook at 10% review, {samples} samples")
    print("| season | truth | guess | bias | RMSE | 90% interval covers | width |")
    for (season, guess), found in scores.items():
        print(f"| {season} | {truth[season]:,.0f} | {guess} | {found} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    samples = parser.parse_args().samples
    ids, examples = credit_river()
    accuracy(examples)
    intervals(examples, ids, samples)


if __name__ == "__main__":
    main()
