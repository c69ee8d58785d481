"""Species at a camera not trained on, given 0, 1, 2 and 5 of its own fish of each species."""

from benchmarks.classify_species import real_fish
from weirwatch.classifier.backbones import backbone_on
from weirwatch.console import print_table
from weirwatch_server.learning.fitting.evaluation import across_cameras

DRAWS = 10


def main() -> None:
    folder, rows = real_fish(backbone_on()), []
    for labelled in (0, 1, 2, 5):
        found = across_cameras(folder, labelled=labelled, draws=DRAWS)
        shares = (found.accuracy, found.answered, found.accuracy_answered or 0)
        rows.append((labelled, found.fish, f"{found.log_loss:.2f}", *map("{:.1%}".format, shares)))
    print_table(("Labelled", "Tested", "Log loss", "Right", "Answered", "Right of those"), rows)


if __name__ == "__main__":
    main()
