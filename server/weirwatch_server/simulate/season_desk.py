"""A simulated classifier with a bias, and readers who make mistakes."""

from typing import Final

import numpy as np

from weirwatch_server.simulate.season_changes import bunched
from weirwatch_server.simulate.season_plan import SeasonPlan
from weirwatch_server.simulate.season_river import CHINOOK, COHO, DEBRIS, NAMES, Array, Movements

UNIDENTIFIED: Final = 4
# True class by guess. The first classifier sees Chinook everywhere; the second sees too few.
_CONFUSION: Final = np.array(
    [
        [[94, 3, 2, 1], [35, 58, 5, 2], [25, 8, 65, 2], [20, 3, 2, 75]],
        [[84, 11, 4, 1], [8, 85, 5, 2], [6, 10, 82, 2], [5, 3, 2, 90]],
    ]
)


def classify(species: Array, second: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Guesses, and confidences that are only somewhat lower for the wrong ones."""
    limits = _CONFUSION.cumsum(axis=2)[second.astype(int), species]
    guess = (rng.random(len(species))[:, None] * 100 >= limits).sum(axis=1)
    return guess, rng.beta(np.where(guess == species, 9, 3.5), 1.6).round(3)


def _rows(
    moves: Movements, fish: Array, clip: Array, said: Array, name: str, rng: np.random.Generator
) -> dict[str, Array]:
    real = said != DEBRIS
    fin = np.where(moves.clipped[fish], "clipped", "present")
    return {
        "passage_id": clip,
        "reader": np.full(len(fish), name, object),
        "role": np.full(len(fish), name, object),
        "species": NAMES[said],
        "up": (moves.sign[fish] > 0) * real * 1.0,
        "down": (moves.sign[fish] < 0) * real * 1.0,
        "adipose": np.where(real & (rng.random(len(fish)) < 0.85), fin, "unknown").astype(object),
    }


def read_clips(
    plan: SeasonPlan,
    moves: Movements,
    fish: Array,
    clip: Array,
    chance: Array,
    error: Array,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """A row for each fish in a drawn clip. `fish` are movements, and `clip` shows each of them.

    `error` is the readers' on each day.
    """
    drawn = rng.random(len(chance)) < chance
    time = moves.time[fish[np.unique(clip, return_index=True)[1]]] / plan.days
    second_share = plan.second_share * bunched(time, plan.changes.early_second_readings)
    again = drawn & (rng.random(len(chance)) < second_share)
    fish, clip = fish[drawn[clip]], clip[drawn[clip]]
    true = moves.species[fish]
    murky = (true != DEBRIS) & (rng.random(len(fish)) < plan.unidentified)
    best = np.where(murky, UNIDENTIFIED, true)
    luck, error = rng.random(len(fish)), error[moves.time[fish].astype(int)]
    said = np.where((best == CHINOOK) & (luck < error), COHO, best)
    said[(best == CHINOOK) & (luck < error / 4)] = DEBRIS
    said[(best == COHO) & (luck < plan.reader_error)] = CHINOOK
    first = _rows(moves, fish, clip, said, "reader", rng)
    checked = again[clip]
    second = _rows(moves, fish[checked], clip[checked], best[checked], "senior", rng)
    return {name: np.concatenate([first[name], second[name]]) for name in first}
