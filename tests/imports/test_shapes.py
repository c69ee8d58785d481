"""One season gives one total, whatever its shape and spelling."""

import pytest

from tests.imports.season_files import SHAPES, SPELLINGS, season, write_season
from weirwatch.tables import TableFile
from weirwatch_server.imports.counter import read_files


def total(tables):
    """Net fish, with each period standing for its hour."""
    periods = tables.periods.dropna(subset="count")
    sign = (periods.direction == "down").map({True: -1, False: 1})
    ours = tables.reviews[tables.reviews.species == "chinook"]
    sampled = (periods["count"] * sign * 60 / periods.minutes).sum()
    return tables.daily["count"].sum() + sampled + (ours.up - ours.down).sum()


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_every_spelling_of_a_shape_gives_the_seasons_total(shape):
    for seed, spelling in enumerate(SPELLINGS):
        own = season(seed)
        name, content = write_season(own, shape, spelling)
        reading = read_files([TableFile(name, content=content)])
        assert total(reading.tables) == own.total, spelling
        times = [
            reading.tables.daily.date,
            reading.tables.periods.start,
            reading.tables.passages.time,
        ]
        days = [time.dt.date for time in times if len(time)]
        assert (days[0].min(), days[0].max()) == (own.start, own.end), spelling


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_what_was_understood_is_a_mapping_that_reads_the_same(shape):
    own = season(1)
    name, content = write_season(own, shape, "plain")
    (understood,) = read_files([TableFile(name, content=content)]).files
    assert "date" in understood.columns
    again = read_files([TableFile(name, content=content)], mappings={name: understood.mapping})
    assert total(again.tables) == own.total
