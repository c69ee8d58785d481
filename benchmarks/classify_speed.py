"""CPU time to classify one fish at a station, from the files of its clip to the judgement."""

import tempfile
import time
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.classify_adipose import CLEAR, TRAINED, drawn
from weirwatch.classifier.model_file import model_bytes
from weirwatch.clip_tracks import ClipTrack, ClipTracks, Crop, write_clip_tracks
from weirwatch.console import print_table
from weirwatch.wire import Passage
from weirwatch_edge.classify.passages import PassageClassifier, load_classifier
from weirwatch_edge.simulate.fish import Fish
from weirwatch_edge.simulate.portraits import portraits
from weirwatch_server.learning.fitting.classifier import train

FISH = 40


def milliseconds(classifier: PassageClassifier, folder: Path, length_px: int) -> list[float]:
    rng, times = np.random.default_rng(0), []
    conditions = replace(CLEAR, pixels_per_cm=(length_px / 80, length_px / 80))
    passage = Passage(id="p", device="camera", time=datetime.now(UTC), direction="up", length_cm=80)
    for seed in range(FISH):
        crops = []
        for number, pixels in enumerate(portraits(Fish(seed=seed), conditions, None, 4, rng)):
            crops.append(Crop(file=f"crop_{number}.jpg", time=0, box=(0, 0, 1, 1)))
            Image.fromarray(pixels).save(folder / crops[-1].file, quality=90)
        track = ClipTrack(passage_id="p", facing="left", boxes=[], crops=crops)
        write_clip_tracks(folder, ClipTracks(simulated=True, tracks=[track]))
        start = time.process_time()
        classifier.classify(passage, folder)
        times.append(1000 * (time.process_time() - start))
    return times


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data = model_bytes(train(drawn(100, TRAINED, seed=0), "rendered"), simulated=True)
        (folder / "model").write_bytes(data)
        classifier = load_classifier(folder / "model")
        rows = []
        for length_px in (250, 640):
            times = milliseconds(classifier, folder, length_px)
            rows.append((length_px, f"{np.median(times):.0f}", f"{max(times):.0f}"))
    print_table(("Fish, px", "Median ms", "Slowest ms"), rows, "Four crops, species and adipose")
    print(f"The model file has {len(data) / 1000:.0f} kB.")


if __name__ == "__main__":
    main()
