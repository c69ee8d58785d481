"""What default settings find in the public sonar recordings."""

from benchmarks.common import real_data
from weirwatch.console import print_table
from weirwatch_edge.sonar.files import open_sonar
from weirwatch_edge.sonar.pipeline import SonarPipeline
from weirwatch_edge.sonar.settings import SonarSettings
from weirwatch_edge.sonar.verdict import Verdict


def results(file, settings):
    watch = SonarPipeline(settings)
    for frame in file.frames():
        yield from watch.feed(frame)
    yield from watch.finish()


def main():
    settings, rows = SonarSettings(), []
    for path in sorted((real_data() / "sonar").iterdir()):
        file = open_sonar(path, settings)
        verdicts = [result for result in results(file, settings) if isinstance(result, Verdict)]
        kinds, geometry = [verdict.kind for verdict in verdicts], file.geometry
        # A video has no scale, so lengths are given as shares of the fan's range.
        passages = [
            f"{v.crossing.heading} {v.length / geometry.end:.1%}" for v in verdicts if v.crossing
        ]
        debris = [v.length / geometry.end for v in verdicts if v.kind == "debris"]
        longest = f"{len(debris)}, up to {max(debris):.1%}" if debris else 0
        rows.append([path.name, file.count, ", ".join(passages), kinds.count("doubtful"), longest])
        if geometry.measured:
            shape = f"{geometry.beams} x {geometry.samples}"
            print(f"{path.name}: {shape}, {geometry.start:.2f} to {geometry.end:.2f} m")
    print_table(["file", "frames", "passages: way, length", "doubtful", "debris"], rows)


if __name__ == "__main__":
    main()
