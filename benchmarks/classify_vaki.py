"""The model without pictures on a real Vaki export, trained on earlier days only."""

import argparse
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from benchmarks.common import real_data
from weirwatch.classifier.examples import Example, Sighting, Verdict, verdict_of
from weirwatch.classifier.passages import traits_of
from weirwatch.classifier.rules import Rules
from weirwatch.classifier.scores import score
from weirwatch.classifier.training import train
from weirwatch.console import print_table
from weirwatch.domain import UNIDENTIFIED
from weirwatch.tables import TableFile
from weirwatch.vaki import export_events, read_export
from weirwatch.wire import Passage, Reading
from weirwatch_server.learning.contest import MIN_FISH

SHARE_READ = 0.1
Z = 1.645


def credit_river() -> tuple[list[Passage], list[Reading], list[Example]]:
    """Each detection, its reading, and the label of the fish that the device measured."""
    export = read_export(TableFile(real_data() / "vaki" / "credit_river_export.csv"))
    events, _ = export_events(export, read_at=datetime.now(UTC))
    read = {event.passage_id: event for event in events if isinstance(event, Reading)}
    passages = sorted((e for e in events if isinstance(e, Passage)), key=lambda p: p.time)
    readings = [read[passage.id] for passage in passages]
    examples = [
        Example(Sighting(traits := traits_of(p, UTC)), r.seen[0].species, group=str(traits.day))
        for p, r in zip(passages, readings, strict=True)
    ]
    return passages, readings, examples


def walk_forward(
    examples: list[Example], known: list[Example], every: int = 1
) -> list[tuple[str, Verdict]]:
    """Each fish's verdict and its model, which is trained anew every so many days with fish."""
    days, verdicts = sorted({example.group for example in examples}), []
    for start in range(0, len(days), every):
        now = days[start : start + every]
        earlier = [e for e in known if e.group < now[0] and e.species != UNIDENTIFIED]
        sightings = [example.sighting for example in examples if example.group in now]
        if len(earlier) < MIN_FISH:
            verdicts += [("rules", Rules().classify(sighting)) for sighting in sightings]
        else:
            model = train(earlier, now[0], forward=True)
            verdicts += [(model.name, verdict) for verdict in model.classify_all(sightings)]
    return verdicts


def last_week(examples: list[Example], known: list[Example]) -> list[Verdict]:
    """The shares of the seven days before, with one more fish spread as all earlier ones were."""
    named, verdicts = [e for e in known if e.species != UNIDENTIFIED], {}
    for day in {example.group for example in examples}:
        since = str(datetime.fromisoformat(day).date() - timedelta(days=7))
        ever = Counter(e.species for e in named if e.group < day) or Counter(["other"])
        week = Counter(e.species for e in named if since <= e.group < day)
        shares = {s: (week[s] + n / ever.total()) / (week.total() + 1) for s, n in ever.items()}
        verdicts[day] = verdict_of(shares)
    return [verdicts[example.group] for example in examples]


def accuracy(examples: list[Example]) -> None:
    modelled = walk_forward(examples, examples)
    tested = [
        at
        for at, e in enumerate(examples)
        if e.species != UNIDENTIFIED and modelled[at][0] != "rules"
    ]
    rivals = {
        "model, trained daily": [verdict for _, verdict in modelled],
        "same shares as last week": last_week(examples, examples),
        "day-one rules": [Rules().classify(example.sighting) for example in examples],
    }
    rows = []
    for name, verdicts in rivals.items():
        s = score([(examples[at], verdicts[at]) for at in tested])
        sure = "-" if s.accuracy_answered is None else f"{s.accuracy_answered:.1%}"
        rows.append(
            (name, s.fish, f"{s.accuracy:.1%}", f"{s.log_loss:.3f}", f"{s.answered:.1%}", sure)
        )
    print_table(("Guess", "Fish", "Right", "Log loss", "Answered", "Right of those"), rows)


def intervals(examples: list[Example], net: np.ndarray, up: np.ndarray, samples: int) -> None:
    """The regression estimator: every passage's prediction, plus the weighted errors of those read.

    Each guess learns from the tenth that is read. The model is replaced every three days.
    """
    rng, found = np.random.default_rng(0), {}
    ways = np.column_stack([up, ~up]).astype(float)
    truth = np.array([example.species == "chinook" for example in examples])
    for _ in range(samples):
        drawn = rng.random(len(examples)) < SHARE_READ
        known = [replace(examples[at], weight=1 / SHARE_READ) for at in np.flatnonzero(drawn)]
        guesses = {
            "last week's shares": last_week(examples, known),
            "the model": [verdict for _, verdict in walk_forward(examples, known, every=3)],
        }
        chances = {
            name: np.array([verdict.probabilities.get("chinook", 0) for verdict in verdicts])
            for name, verdicts in guesses.items()
        }
        chances = {"direction alone": np.zeros(len(net)), **chances, "the true species": truth}
        for name, chance in chances.items():
            terms = np.column_stack([ways, ways * chance[:, None]])
            predicted = terms @ np.linalg.lstsq(terms[drawn], net[drawn])[0]
            errors = (net - predicted)[drawn] / SHARE_READ
            half = Z * np.sqrt((1 - SHARE_READ) * errors @ errors)
            found.setdefault(name, []).append((predicted.sum() + errors.sum() - net.sum(), half))
    rows = []
    for name, results in found.items():
        miss, half = np.array(results).T
        bias = f"{miss.mean():+.0f} ± {miss.std(ddof=1) / samples**0.5:.0f}"
        rows.append((name, f"±{half.mean():.0f}", bias, f"{np.mean(abs(miss) <= half):.0%}"))
    title = f"Net Chinook ({net.sum():.0f}) at 10% review, {samples} samples"
    print_table(("Predicted by", "90% interval", "Bias", "Covers"), rows, title)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    samples = parser.parse_args().samples
    passages, readings, examples = credit_river()
    accuracy(examples)
    net = [sum(s.up - s.down for s in r.seen if s.species == "chinook") for r in readings]
    up = [passage.direction == "up" for passage in passages]
    intervals(examples, np.array(net, float), np.array(up), samples)


if __name__ == "__main__":
    main()
