"""The table files of a command, each read by its part of a mapping."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from weirwatch.tables import FilesByRole, Spelling, TableFile, mapped_files


@contextmanager
def table_files(
    paths: Mapping[str, Path | Sequence[Path] | None], spelling: Spelling, mapping: Path | None
) -> Iterator[FilesByRole]:
    """`paths` is by role, which is the option's name and the section of a mapping file."""
    files = {
        role: [TableFile(path, spelling) for path in ([own] if isinstance(own, Path) else own)]
        for role, own in paths.items()
        if own
    }
    with mapped_files(files, TableFile(mapping) if mapping else None) as mapped:
        yield mapped
