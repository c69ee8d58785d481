"""A run's outlook in sentences that can be quoted as they stand."""

from collections.abc import Iterator
from statistics import median
from typing import Final

from weirwatch_server.estimate.counter.goal import Goal, GoalChance
from weirwatch_server.estimate.replicates import Interval
from weirwatch_server.estimate.wording import counted, is_bare_count
from weirwatch_server.management.outlook import Outlook
from weirwatch_server.report.formats import between, day, number, percent
from weirwatch_server.seasons.estimates.published import fish_name

# The least percentage, as it is rounded, for each phrase. These are near the IPCC's bands.
_LIKELIHOODS: Final = (
    (90, "very likely"),
    (70, "likely"),
    (35, "about as likely as not"),
    (15, "unlikely"),
    (0, "very unlikely"),
)


def _rounded(chance: float) -> int:
    return 5 * round(chance * 20)


def chance_text(chance: float) -> str:
    """To the nearest 5%, and never as a certainty: a few dozen years cannot support more."""
    return {0: "under 5%", 100: "over 95%"}.get(_rounded(chance), f"about {_rounded(chance)}%")


def likelihood(chance: float) -> str:
    """Such as `very likely`."""
    return next(phrase for least, phrase in _LIKELIHOODS if _rounded(chance) >= least)


def goal_text(goal: Goal) -> str:
    """Such as `at least 7,000`, or `7,000 to 25,000`."""
    return f"at least {number(goal.low)}" if goal.high is None else between(goal.low, goal.high)


def verdict(estimate: float, goal: Goal) -> str:
    """Where a whole run's estimate lies: `below`, `met` a floor, `within` or `above` a range."""
    if round(estimate) < goal.low:
        return "below"
    return "met" if goal.high is None else "within" if round(estimate) <= goal.high else "above"


def interval_text(amount: Interval, level: float) -> str:
    """Such as `90% interval 120 to 150`. It is empty for a bare count."""
    if is_bare_count(amount.low, amount.high):
        return ""
    name = percent(level, int(round(level, 2) != level))
    return f"{name} interval {between(amount.low, amount.high)}"


def _bracketed(amount: Interval, level: float) -> str:
    return f" ({text})" if (text := interval_text(amount, level)) else ""


def _count(outlook: Outlook) -> Iterator[str]:
    fish, so_far = fish_name(outlook.species, outlook.run), outlook.so_far
    yield (
        f"By {day(outlook.as_of)}, {number(so_far.estimate)} {'simulated ' * outlook.simulated}"
        f"{fish} had passed {outlook.site}{_bracketed(so_far, outlook.level)}."
    )
    filled = [one.fish for one in outlook.days if not one.counted]
    if round(sum(filled)):
        days = counted(len(filled), "day")
        yield f"Of these, {number(sum(filled))} are estimated for {days} without a full count."
    if len(before := outlook.earlier_by_now) > 1:
        yield (
            f"The median of {len(before)} earlier years by that date is {number(median(before))}, "
            f"and they range from {between(min(before), max(before))}."
        )
    elif before:
        yield f"In {outlook.earlier[0].name}, {number(before[0])} had passed by that date."


def _goal_ahead(outlook: Outlook, goal: Goal, chance: GoalChance | None) -> Iterator[str]:
    named, so_far = f"escapement goal of {goal_text(goal)}", outlook.so_far
    target = named if goal.high is None else f"lower end of the {named}"
    if goal.high is not None and so_far.low > goal.high:
        yield f"The run is already above its {named}."
        return
    if so_far.low >= goal.low:
        yield f"The {target} has already been reached."
    elif chance:
        reached = 1 - chance.below
        yield (
            f"The {target} is {likelihood(reached)} to be met: "
            f"the chance is {chance_text(reached)}."
        )
    else:
        yield f"That is {percent(so_far.estimate / goal.low)} of the {target}."
    if chance and goal.high is not None:
        yield (
            f"The chance that the run ends within that range is {chance_text(chance.within)}, "
            f"and that it ends above it {chance_text(chance.above)}."
        )


def _goal_behind(outlook: Outlook, goal: Goal, chance: GoalChance) -> Iterator[str]:
    side = verdict(outlook.so_far.estimate, goal)
    phrase = {"below": "fell short of", "met": "met", "within": "was within", "above": "was above"}
    yield f"The run {phrase[side]} its escapement goal of {goal_text(goal)}."
    sure = {"below": chance.below, "above": chance.above}.get(side, chance.within)
    if _rounded(sure) < 100:
        yield f"Given the estimate's own error, the chance that this is so is {chance_text(sure)}."


def statement(outlook: Outlook) -> str:
    """One paragraph: the count, earlier years, the forecast, the goal, and whether it is final."""
    said, goal = list(_count(outlook)), outlook.goal
    if whole := outlook.forecast:
        limits = _bracketed(whole, outlook.level)
        said.append(f"The whole run is forecast at {number(whole.estimate)}{limits}.")
    if goal and outlook.chance and outlook.stage == "complete":
        said += _goal_behind(outlook, goal, outlook.chance)
    elif goal:
        said += _goal_ahead(outlook, goal, outlook.chance)
    if outlook.stage == "counting":
        said.append("There is no forecast of the whole run.")
    final = f"These figures are final (version {outlook.version})."
    return " ".join([*said, final if outlook.version else "These figures are preliminary."])


def gist(outlook: Outlook) -> str:
    """For a subject line: the count, and the goal in a few words."""
    fish = fish_name(outlook.species, outlook.run)
    text = f"{number(outlook.so_far.estimate)} {fish} by {day(outlook.as_of, year=False)}"
    if outlook.goal is None:
        return text
    if outlook.stage == "complete":
        short = verdict(outlook.so_far.estimate, outlook.goal) == "below"
        return f"{text}; goal {'not ' * short}reached"
    if outlook.so_far.low >= outlook.goal.low:
        return f"{text}; goal reached"
    if outlook.chance is None:
        return text
    return f"{text}; chance of reaching the goal {chance_text(1 - outlook.chance.below)}"
