"""Each backbone on species, and what a crop costs. Name some, or none for all."""

import sys
import time

import numpy as np

from benchmarks.classify_cameras import DRAWS
from benchmarks.classify_species import real_fish
from weirwatch.classifier.backbones import BACKBONES, Backbone
from weirwatch.console import print_table
from weirwatch_server.learning.fitting.evaluation import across_cameras, cross_validate


def milliseconds(backbone: Backbone) -> float:
    view, times = np.zeros((112, 224, 3), np.float32), []
    for _ in range(9):
        start = time.process_time()
        backbone.body(view)
        times.append(time.process_time() - start)
    return 1000 * float(np.median(times))


def main() -> None:
    rows = []
    for backbone in (BACKBONES[name] for name in sys.argv[1:] or BACKBONES):
        if lacking := backbone.lacks():
            print(f"{backbone.name} is left out: {lacking}")
            continue
        folder = real_fish(backbone)
        days = cross_validate(folder.examples)
        camera = across_cameras(folder, labelled=2, draws=DRAWS)
        figures = f"{days.accuracy:.1%}", f"{days.log_loss:.2f}", f"{camera.accuracy:.1%}"
        rows.append((backbone.name, *figures, f"{milliseconds(backbone):.0f}"))
    print_table(("Backbone", "Other days", "Log loss", "New camera, two", "CPU ms a crop"), rows)


if __name__ == "__main__":
    main()
