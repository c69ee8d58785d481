"""Expands tag recoveries to the escapement, by release group, hatchery and age."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Final, TypeVar

import numpy as np

from weirwatch.errors import InputError, NotEstimableError
from weirwatch_server.estimate.hatchery.checks import against_counter, cautions
from weirwatch_server.estimate.hatchery.expansion import Expansion, of_finite, proportion
from weirwatch_server.estimate.hatchery.result import (
    Age,
    Group,
    HatcheryEstimate,
    Shed,
    Source,
    Stratum,
)
from weirwatch_server.estimate.hatchery.sample import Release, Sample, TagSurvey
from weirwatch_server.estimate.replicates import Bools, Floats, Interval, generator, summarise

REPLICATES: Final = 2_000
MAX_STRATA: Final = 100
MAX_CODES: Final = 1_000  # among the recoveries; the table of releases may hold any number
MAX_PAIRS: Final = 10_000  # of a stratum and a code found in it
Name = TypeVar("Name", bound=Hashable)


class _Run:
    """The strata together. Arrays hold the estimate, and then its replicates."""

    def __init__(self, survey: TagSurvey, shed: Shed | None, seed: int) -> None:
        self.samples, self.rng = survey.samples, generator(seed, "hatchery")
        self.read = sum((Counter(one.decoded) for one in self.samples), Counter[str]())
        # With no clip seen, the upper limit takes the release that is least marked.
        least = max(survey.releases.values(), key=lambda one: one.released / one.clipped)
        pooled = self.read or {least.code: 1}
        self.releases = [survey.releases[code] for code in sorted(pooled)]
        stated = any(one.clipped > one.tagged for one in self.releases)
        self.shed: Shed = shed or ("releases" if stated else "heads")
        self.escapement = sum(one.escapement for one in self.samples)
        self._drawn: dict[bytes, Floats] = {}
        self.sizes = [self._size(one) for one in self.samples]
        self.parts = [
            Expansion(
                one,
                one.decoded if one.read else pooled,
                self.releases,
                self.shed,
                0.5 * one.escapement / self.escapement,
                REPLICATES,
                self.rng,
            )
            for one in self.samples
        ]

    def _size(self, sample: Sample) -> Floats:
        spread = max((sample.escapement_se or 0) / sample.escapement, 1e-9) ** 2
        draws = self.rng.gamma(1 / spread, spread, REPLICATES) if sample.escapement_se else 1
        return np.asarray(sample.escapement * np.r_[1, np.ones(REPLICATES) * draws])

    def total(self, shares: Sequence[Floats]) -> Floats:
        return np.asarray(np.sum(np.multiply(self.sizes, shares), axis=0))

    def fish(self, codes: Bools) -> Floats:
        """Drawn once, so that an age with one group has that group's interval."""
        if (name := codes.tobytes()) not in self._drawn:
            self._drawn[name] = self.total([part.share(codes) for part in self.parts])
        return self._drawn[name]

    def split(self, name_of: Callable[[Release], Name]) -> dict[Name, tuple[list[Release], Floats]]:
        members = defaultdict(list)
        for one in self.releases if self.read else ():
            members[name_of(one)].append(one)
        names = [name_of(one) for one in self.releases]
        return {
            name: (among, self.fish(np.array([name == other for other in names])))
            for name, among in members.items()
        }

    def tags(self, among: Sequence[Release]) -> int:
        return sum(self.read[one.code] for one in among)

    def aged(self, age: int) -> Floats:
        """All the fish of an age, from the aged samples."""
        shares = []
        for one, part in zip(self.samples, self.parts, strict=True):
            hits, count = one.aged.get(age, 0), sum(one.aged.values())
            drawn = proportion(hits, count, part.prior, REPLICATES, self.rng)
            shares.append(of_finite(drawn, one.escapement))
        return self.total(shares)


def estimate_hatchery(
    survey: TagSurvey,
    *,
    shed: Shed | None = None,
    counter_clips: Interval | None = None,
    level: float = 0.90,
    seed: int = 0,
) -> HatcheryEstimate:
    """Hatchery and natural escapement, by expanding the coded-wire tags that were recovered.

    The expansions are those of Bergman, Nielson and Low (2012), chapter 4.

    Args:
        survey: The tagged releases, and the samples of the run with their recoveries.
        shed: Whether shed tags are allowed for by the "releases" or by the empty "heads". By
            default it is "releases", if they say how many clipped fish had no tag.
        counter_clips: The share of clipped fish at a counter, to check the samples against.
        level: The probability that each interval is meant to hold the truth.
        seed: Of the replicates.

    Returns:
        Hatchery and natural fish, and the hatchery share, with intervals and by release group.
    """
    _check(survey)
    run = _Run(survey, shed, seed)

    def interval(values: Floats, most: Floats | float = np.inf) -> Interval:
        values = values.clip(0, most)
        return summarise(values[0], values[1:], level)

    shares = [part.share(np.ones(len(run.releases), bool)) for part in run.parts]
    hatchery, everyone = run.total(shares), np.sum(run.sizes, axis=0)
    clips = run.total([of_finite(p.clipped, p.sample.escapement) for p in run.parts]) / everyone
    by_group = run.split(
        lambda one: (one.hatchery, one.group or one.code, survey.year - one.brood_year)
    )
    groups = [
        Group(
            group=group,
            hatchery=source,
            age=age,
            codes=[one.code for one in among],
            tags=run.tags(among),
            production_factor=sum(run.read[o.code] * o.released / o.tagged for o in among)
            / run.tags(among),
            fish=interval(fish),
        )
        for (source, group, age), (among, fish) in sorted(by_group.items())
    ]
    sources = [
        Source(name, run.tags(among), interval(fish))
        for name, (among, fish) in sorted(run.split(lambda one: one.hatchery).items())
        if any(one.hatchery for one in run.releases)
    ]
    by_age = {
        age: fish for age, (_, fish) in run.split(lambda o: survey.year - o.brood_year).items()
    }
    all_aged = all(any(one.aged.values()) for one in survey.samples)
    ages = []
    for age in sorted({*by_age, *(age for one in survey.samples for age in one.aged if all_aged)}):
        fish = by_age.get(age, np.zeros(REPLICATES + 1))
        ages.append(Age(age, interval(fish), interval(run.aged(age) - fish) if all_aged else None))
    share = hatchery / everyone
    check = against_counter(counter_clips, clips, share, level, run.rng) if counter_clips else None
    return HatcheryEstimate(
        year=survey.year,
        level=level,
        seed=seed,
        shed=run.shed,
        escapement=run.escapement,
        **vars(interval(hatchery, everyone)),
        natural=interval(everyone - hatchery),
        share=interval(share, 1),
        clip_share=interval(clips, 1),
        groups=groups,
        hatcheries=sources,
        ages=ages,
        strata=[
            _stratum(one, interval(s, 1)) for one, s in zip(survey.samples, shares, strict=True)
        ],
        counter=check,
        warnings=[*survey.warnings, *cautions(survey, run.shed, float(share[0]), check)],
    )


def _stratum(one: Sample, share: Interval) -> Stratum:
    fates = (one.no_tag, one.lost_tag, one.unreadable, one.unresolved, one.no_head)
    counts = (one.examined, one.clipped, one.read, *fates)
    return Stratum(one.name, one.escapement, *counts, one.sample_factor, share)


def _check(survey: TagSurvey) -> None:
    codes = {code for one in survey.samples for code in one.decoded}
    if not survey.samples or not survey.releases:
        raise NotEstimableError("a sample of spawners and a table of releases are both needed")
    if len(survey.samples) > MAX_STRATA or len(codes) > MAX_CODES:
        raise InputError(f"the limits are {MAX_STRATA} strata and {MAX_CODES:,} recovered codes")
    if sum(len(one.decoded) or len(codes) for one in survey.samples) > MAX_PAIRS:
        raise InputError(f"the strata hold over {MAX_PAIRS:,} codes between them; join some strata")
    for one in survey.samples:
        if not one.examined:
            raise NotEstimableError(f"{one.name}: no fish was examined; join it to another stratum")
        if one.clipped > one.examined:
            raise InputError(
                f"{one.name}: {one.clipped:,} fish are clipped, of {one.examined:,} examined"
            )
        if one.examined > one.escapement:
            raise InputError(
                f"{one.name}: {one.examined:,} fish were examined, which is more than its "
                f"escapement of {one.escapement:,.0f}"
            )
    for code in sorted(codes):
        if not 1 <= (age := survey.year - survey.releases[code].brood_year) <= 9:
            raise InputError(f"a fish with tag {code} would be {age} years old in {survey.year}")
    if not codes and any(one.clipped for one in survey.samples):
        raise NotEstimableError("some fish are clipped, but no tag was read that matches a release")
