"""A running server: its sockets, broker, ingest, background jobs and web application."""

import errno
import gc
import logging
import signal
import socket
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress

import uvicorn

from weirwatch.errors import InputError
from weirwatch.systemd import notify_systemd
from weirwatch_server.core.context import Context
from weirwatch_server.ingest.remote import remote_ingest
from weirwatch_server.ingest.worker import Worker
from weirwatch_server.jobs.runner import running_jobs


def listen(host: str, port: int, flag: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use; choose another with {flag}") from None
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    # Connections inherit this. Without it, each small reply waits for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def prepare_process() -> None:
    """Logs to standard error, and makes a request to stop unwind as Ctrl-C does."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    # FastAPI hides this of its own making, but by a filter that another thread can undo.
    warnings.filterwarnings("ignore", r"The '\w+' attribute with value .* to the `Field")
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: sys.exit(0))


def _pat_watchdog(context: Context, worker: Worker | None) -> None:
    """Withheld only for what a restart cures, which a database or broker that is down is not."""
    if worker is None or (not worker.stuck and (worker.connected or context.settings.broker)):
        notify_systemd("WATCHDOG=1")


class _Web(uvicorn.Server):
    def __init__(
        self, config: uvicorn.Config, ready: Callable[[], None], pat: Callable[[], None]
    ) -> None:
        super().__init__(config)
        self.pat = pat
        self.ready: Callable[[], None] | None = ready

    async def on_tick(self, counter: int) -> bool:
        if self.ready is not None:
            self.ready()
            self.ready = None
            notify_systemd("READY=1")
        if counter % 10 == 0:  # each second, and only while the event loop turns
            self.pat()
        return await super().on_tick(counter)


def run_server(context: Context, ready: Callable[[], None]) -> None:
    """Serves until it is stopped. With port 0 the system chooses, and the settings then say."""
    # Here, because a worker that only ingests needs neither the pages nor the estimators.
    from weirwatch_server.jobs.schedule import JOBS
    from weirwatch_server.runtime.app import create_app

    settings = context.settings
    worker = Worker(context) if settings.ingest else None
    with ExitStack() as stack:
        web = stack.enter_context(listen(settings.host, settings.port, "--port"))
        ports = {"port": web.getsockname()[1]}
        if not settings.broker:
            if worker is None:
                raise InputError("with the embedded broker, the server must do its own ingest")
            from weirwatch_server.ingest.embedded import embedded_ingest

            mqtt = stack.enter_context(listen(settings.host, settings.mqtt_port, "--mqtt-port"))
            ports["mqtt_port"] = mqtt.getsockname()[1]
        context.settings = settings.model_copy(update=ports)
        config = uvicorn.Config(
            create_app(context, worker),
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            forwarded_allow_ips=settings.trusted_proxies,
            timeout_graceful_shutdown=5,
        )
        gc.freeze()  # or each full collection walks every imported library
        if worker is not None:
            stack.enter_context(
                remote_ingest(settings, worker)
                if settings.broker
                else embedded_ingest(context, worker, mqtt)
            )
        stack.enter_context(running_jobs(context, JOBS))
        _Web(config, ready, lambda: _pat_watchdog(context, worker)).run([web])


def run_worker(context: Context, ready: Callable[[], None]) -> None:
    """Stores its share of a broker's messages until it is stopped."""
    if not context.settings.broker:
        raise InputError("a separate worker needs a separate broker; set it with --broker")
    worker = Worker(context)
    with remote_ingest(context.settings, worker), suppress(KeyboardInterrupt):
        notify_systemd("READY=1")
        told = False
        while True:
            if worker.connected and not told:
                ready()
                told = True
            _pat_watchdog(context, worker)
            time.sleep(1 if told else 0.1)
