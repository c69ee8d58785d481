"""What each column of a package's tables means, and its unit in EML's unit dictionary."""

from typing import Final

_LOCAL: Final = "on the site's clock"
# A number that is not listed here is a count of fish.
UNITS: Final = {
    **dict.fromkeys(("level", "operating_fraction", "watched", "confidence"), "dimensionless"),
    "percent": "percent",
    "length_cm": "centimeter",
    "minutes": "minute",
    "flow_cfs": "footCubedPerSecond",
    "temperature_c": "celsius",
    "turbidity_ntu": "dimensionless",
}
DEFINITIONS: Final = {
    "river": "Name of the river.",
    "site": "Name of the weir, ladder or other counting site.",
    "species": "Common name of the species, in lower case.",
    "run": "The run. A total of several runs has 'all'.",
    "year": "The year in which the season began.",
    "first_day": "First day of the estimate.",
    "last_day": "Last day of the estimate.",
    "date": f"The day, {_LOCAL}.",
    "time": "When the fish passed, in UTC.",
    "start": f"When the span began, {_LOCAL}.",
    "end": f"When the span ended, {_LOCAL}.",
    "estimate": "Estimated net number of fish that went upstream.",
    "se": "Standard error of the estimate. It is missing where no error was measured.",
    "low": "Lower limit of the interval, at the level given in escapement.csv.",
    "high": "Upper limit of that interval.",
    "level": "Probability with which each interval is meant to hold the true number.",
    "method": "How the day was obtained: counted in full, expanded from a part, filled by a "
    "model, or breach, when the weir was not fish-tight.",
    "raw": "Upstream detections or counts, before any correction.",
    "watched": "Share of the day's usual passage that fell while the counter was operating.",
    "cumulative": "Running total of the daily estimates.",
    "line": "The raw count, or one of the six errors that the estimate corrects.",
    "part": "The part of that error.",
    "meaning": "The part, in words.",
    "fish": "Signed number of fish. The rows sum to the estimate of all runs. A missing value is "
    "an error that was not measured, and need not be zero.",
    "split": "What the total is divided by, such as adipose fin, sex, age or run.",
    "group": "The group of fish within that split. Grilse are jacks.",
    "percent": "Share of the run that had passed.",
    "earliest": "Lower limit of the interval of that day.",
    "latest": "Upper limit of the interval of that day.",
    "device": "The counter, camera, sonar or bank. It is missing where the row is of all of them.",
    "direction": "The way that the fish went: up, down, or net (up less down).",
    "adipose": "State of the adipose fin: clipped, present or unknown.",
    "stage": "Adult, grilse (jack) or unknown.",
    "sex": "Female, male or unknown.",
    "length_cm": "Length of the fish.",
    "identified_by": "Who named the species: a reader, a senior reader, or the classifier.",
    "certainty": "How sure the reader was.",
    "confidence": "The classifier's probability for its prediction.",
    "passage_id": "Identifier of the detection. Fish in one clip share it.",
    "count": "Net fish counted. It is missing where nobody counted.",
    "operating_fraction": "Share of the day that was counted.",
    "minutes": "Length of the sampled period.",
    "true_count": "Fish known to have passed during the trial.",
    "device_count": "Fish that the device counted during the trial.",
    "basis": "Whether the device's count is raw, or as readers reviewed it.",
    "reason": "Why, as it was entered.",
    "through": "Fish watched going through the counter.",
    "around": "Fish watched going around the counter.",
    "ascents": "Ascents by tagged fish.",
    "repeats": "Ascents that repeated an earlier one with no recorded descent.",
    "flow_cfs": "Mean flow of the river on that day.",
    "temperature_c": "Mean water temperature on that day.",
    "turbidity_ntu": "Turbidity, in nephelometric turbidity units.",
    "simulated": "True: a simulator made these data, and they are not of real fish.",
}


def definition(name: str) -> str:
    """A programme's own columns are known only by their names."""
    return DEFINITIONS.get(name) or f"The programme's own record of {name.replace('_', ' ')}."


def unit(name: str) -> str:
    """A covariate's unit is not known, and is given as dimensionless."""
    return UNITS.get(name, "number" if name in DEFINITIONS else "dimensionless")
