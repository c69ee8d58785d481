"""The base of each part of a config file."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


# A service starts in any folder, so a relative path is taken from the config file's.
ConfigPath = Annotated[Path, AfterValidator(_beside_config)]


class Section(BaseModel):
    """A part of the config file. A misspelled key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
