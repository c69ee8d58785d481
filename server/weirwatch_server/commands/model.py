"""`weirwatch model`: train and test a classifier on a folder of pictures."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from weirwatch.console import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    JsonOption,
    SeedOption,
    print_json,
    print_table,
    print_warnings,
    progress,
)
from weirwatch.errors import InputError, NotEstimableError
from weirwatch.json_values import plain
from weirwatch_server.commands.options import DATA, DataOption

if TYPE_CHECKING:
    from weirwatch.classifier.folders import Folder
    from weirwatch.classifier.scores import Score

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    help="Train, test and pack species classifiers.",
    epilog="Example: weirwatch model evaluate pictures/",
)

FolderArgument = Annotated[
    Path, typer.Argument(help="With a subfolder of pictures for each label, and labels.csv if any.")
]
OutOption = Annotated[Path, typer.Option("--out", "--output", "-o", help="The file to write.")]
NetworkOption = Annotated[
    str | None,
    typer.Option(help="To train on: resnet18, resnet50 or dinov2-small.", show_default="resnet50"),
]


def _with_pictures(folder: "Folder", network: str | None, *, features: bool = True) -> "Folder":
    from weirwatch.classifier.backbones import backbone_on
    from weirwatch.classifier.folders import read_pictures

    backbone = backbone_on(network) if network else None
    with progress("Reading the pictures", 1) as advance:
        return read_pictures(folder, backbone, features=features, advance=advance)


def _cross_validated(folder: "Folder", folds: int, seed: int) -> "Score":
    from weirwatch_server.learning.fitting.evaluation import cross_validate

    with progress("Testing on days not trained on", 1) as advance:
        return cross_validate(folder.examples, folds=folds, seed=seed, advance=advance)


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}"


def _report(score: "Score | None", folder: "Folder", as_json: bool, **more: Any) -> None:
    if as_json:
        notes = {"simulated": folder.simulated, "warnings": folder.warnings}
        print_json((plain(score) if score else {"accuracy": None}) | more | notes)
        return
    if score:
        marked = "simulated " if folder.simulated else ""
        print(f"{score.accuracy:.1%} right of {score.fish} {marked}fish that were not trained on.")
        sure = _share(score.accuracy_answered)
        print(f"Sure of {score.answered:.1%} of them, with accuracy {sure}. The rest are flagged.")
        if fin := score.adipose:
            print(f"Adipose: answers {fin.answered:.1%}, with accuracy {_share(fin.accuracy)}.")
        rows = []
        for label, guesses in score.confusion.items():
            if total := sum(guesses.values()):
                wrong = {name: n for name, n in guesses.items() if n and name != label}
                taken_for = max(wrong, key=wrong.__getitem__, default="")
                rows.append((label, total, _share(guesses[label] / total), taken_for))
        print_table(("Label", "Fish", "Right", "Most often taken for"), rows)
    print_warnings(folder.warnings)


def _write(out: Path, data: bytes) -> None:
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f"{out.name}.part")
    partial.write_bytes(data)
    partial.replace(out)


@app.command(epilog="Example: weirwatch model train pictures/ --out weir.model")
def train(
    folder: FolderArgument,
    out: OutOption = Path("species.model"),
    network: NetworkOption = None,
    seed: SeedOption = 0,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Test a model on days not trained on, then train it on all days and save it."""
    from weirwatch.classifier.folders import read_folder
    from weirwatch.classifier.model_file import model_bytes
    from weirwatch.tables import Spelling
    from weirwatch_server.learning.fitting import classifier as training

    out = out / "species.model" if out.is_dir() else out
    spelling = Spelling(date_order=date_order, decimal=decimal, encoding=encoding)
    seen = _with_pictures(read_folder(folder, spelling), network)
    name = re.sub(r"[^A-Za-z0-9]+", "-", out.stem).strip("-")[:100] or "species"
    model = training.train(seen.examples, name)
    try:
        score = _cross_validated(seen, training.FOLDS, seed)
    except NotEstimableError as error:
        score = None
        seen.warnings.append(f"The model is untested: {error}.")
    _write(out, model_bytes(model, simulated=seen.simulated))
    _report(score, seen, as_json, model=out, species=model.species)
    if not as_json:
        print(f"Saved {out}, trained on all {len(seen.examples)} fish.")


@app.command(epilog="Example: weirwatch model evaluate pictures/ --json")
def evaluate(
    folder: FolderArgument,
    model: Annotated[
        Path | None, typer.Option(help="Test this model file or manifest, and train nothing.")
    ] = None,
    all_days: Annotated[
        bool, typer.Option("--all-days", help="With --model: keep the days that it trained on.")
    ] = False,
    by_camera: Annotated[
        bool, typer.Option("--by-camera", help="Hold out whole cameras, and not days.")
    ] = False,
    labelled: Annotated[
        int,
        typer.Option(min=0, help="With --by-camera: also train on so many of each species there."),
    ] = 0,
    folds: Annotated[int, typer.Option(min=2, max=50, help="Into which days are dealt.")] = 5,
    network: NetworkOption = None,
    seed: SeedOption = 0,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure accuracy per fish, on days not trained on."""
    from weirwatch.classifier.folders import read_folder
    from weirwatch.classifier.model_file import load_model
    from weirwatch.classifier.trained_model import runnable
    from weirwatch.tables import Spelling
    from weirwatch_server.learning.fitting import evaluation

    if model and (by_camera or network):
        option = "--by-camera" if by_camera else "--network"
        raise InputError(f"{option} trains its own models, so it cannot go with --model")
    if labelled and not by_camera:
        raise InputError("--labelled goes with --by-camera")
    classifier = load_model(model).classifier if model else None
    found = read_folder(folder, Spelling(date_order=date_order, decimal=decimal, encoding=encoding))
    if classifier:
        classifier, warning = runnable(classifier)
        found.warnings += [f"{warning}."] if warning else []
        seen = _with_pictures(found, None, features=False)
        with progress("Classifying", 1) as advance:
            score = evaluation.try_model(classifier, seen, all_days=all_days, advance=advance)
    elif by_camera:
        seen = _with_pictures(found, network)
        with progress("Testing on cameras not trained on", 1) as advance:
            score = evaluation.across_cameras(seen, advance, labelled=labelled, seed=seed)
    else:
        score = _cross_validated(seen := _with_pictures(found, network), folds, seed)
    _report(score, seen, as_json)


@app.command(epilog="Example: weirwatch model pack ours.toml --out ours.model")
def pack(
    manifest: Annotated[Path, typer.Argument(help="Of an ONNX classifier, or of day-one rules.")],
    out: OutOption = Path("species.model"),
    as_json: JsonOption = False,
) -> None:
    """Check a manifest, and make it a model file that a server can hand to its stations."""
    from weirwatch.classifier.model_file import pack_manifest

    _write(out, data := pack_manifest(manifest))
    if as_json:
        print_json({"model": out, "size": len(data)})
    else:
        print(f"Saved {out}. Upload it on the site's Classifier page.")


@app.command(epilog='Example: weirwatch model export pictures/ --site "Alder Weir"')
def export(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    site: Annotated[str, typer.Option(help="The site's name or number.")],
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Write a site's read fish as a subfolder of pictures for each label, with labels.csv."""
    from weirwatch_server.core.context import open_context
    from weirwatch_server.learning.export import export_readings, find_site

    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty")
    with open_context(data) as context, context.session() as db, progress("Exporting"):
        place = find_site(db, site)
        fish = export_readings(context, db, place, lambda name, file: _write(folder / name, file))
    if as_json:
        print_json({"folder": folder, "fish": fish})
    else:
        print(f"Wrote {fish} fish to {folder}.")
