"""Removes old video, and keeps Mosquitto's list of stations current, where the settings ask."""

from weirwatch_server.context import Context
from weirwatch_server.jobs import Job


def _prune(context: Context) -> None:
    if days := context.settings.keep_clips_days:
        from weirwatch_server.operations.retention import prune_clips

        prune_clips(context, days)


def _list_stations(context: Context) -> None:
    if folder := context.settings.mosquitto_folder:
        # Here, because ingest loads this module.
        from weirwatch_server.ingest.mosquitto import write_mosquitto_files

        write_mosquitto_files(context, folder)


JOBS = [
    Job("clip retention", every_s=6 * 3600, run=_prune),
    Job("mosquitto's files", every_s=1, run=_list_stations),
]
