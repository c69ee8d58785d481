"""A rate that is measured now and then, and may change between the measurements.

It serves for a counter's detection, for the share of fish that go through it, and for a trap's
efficiency. `terms` says what the rate may change with, `laplace` fits one model, `average` weighs
the models, and `coverage` says which days the trials speak for. See docs/methods/rates.md.
"""
