"""`stoc serve`."""

import os
import signal
import sys
import threading
from contextlib import closing

from stoc.config import Config, ConfigFile
from stoc.http.server import serving
from stoc.operation.compiling import announcing_compilation
from stoc.operation.interpreter import keep_pauses_short
from stoc.operation.logs import event, log, start_logging
from stoc.operation.terminal import progress_bars
from stoc.service.service import Service
from stoc_core.errors import InputError, StocError

STOP_SECONDS = 20.0
"""Less than the 30 after which Kubernetes kills a process."""
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run_service(
    config: Config, file: ConfigFile | None = None, *, read_again: bool = False
) -> None:
    start_logging(config)
    keep_pauses_short()
    try:
        _serve(Service(config, file, read_again=read_again))
    except KeyboardInterrupt:
        pass
    except Exception as error:
        is_foreseen = isinstance(error, StocError)
        if is_foreseen and config.log.format == "text":
            raise  # shown like the error of any other command
        log.critical("%s", error, exc_info=not is_foreseen, extra=event("failed"))
        sys.exit(2 if isinstance(error, InputError) else 1)
    log.info("Stopped", extra=event("stopped"))


def _serve(service: Service) -> None:
    is_loading = True

    def stop(*_: object) -> None:
        service.stop()
        for number in _STOP_SIGNALS:  # a second signal ends the process at once
            signal.signal(number, signal.SIG_DFL)
        deadline = threading.Timer(STOP_SECONDS, _give_up)
        deadline.daemon = True
        deadline.start()
        if is_loading:  # there is nothing to finish
            raise KeyboardInterrupt

    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    if sys.platform != "win32":  # where the service refuses to start, with the reason
        signal.signal(signal.SIGHUP, lambda *_: service.reloads.ask())
    with serving(service) as address, closing(service):
        log.info("Listening on %s", address, extra=event("listening", address=address))
        show_bars = None if service.config.log.format == "text" else False
        with announcing_compilation(log.info), progress_bars(show_bars) as progress:
            try:
                service.load(progress)
            except Exception:
                if (
                    service.instance.health.is_stopping
                ):  # numba may turn the interrupt into another error
                    return
                raise
        is_loading = False
        graph = service.engine.graph
        facts = event("ready", nodes=graph.node_count, relationships=graph.edge_count)
        where = f"The dashboard is at {address}/ and the API is described at {address}/docs"
        log.info("Ready, with %s. %s", graph, where, extra=facts)
        service.run()


def _give_up() -> None:
    """A run, or a server that does not answer, must not keep the process alive."""
    log.error("Work was still under way %g s after the signal", STOP_SECONDS, extra=event("failed"))
    os._exit(1)
