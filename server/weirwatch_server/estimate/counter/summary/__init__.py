"""From the finished ledger to the result: totals, days, splits and advice."""
