"""`stoc serve`."""

import logging
import signal
from contextlib import closing

from stoc.cli.compiling import announcing_compilation
from stoc.config import Config
from stoc.http.server import serving
from stoc.service.service import Service, log
from stoc.terminal import progress_bars


def run_service(config: Config) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    for name in ("stoc", "stoc_cypher", "stoc_streaming"):
        logging.getLogger(name).setLevel(logging.INFO)
    for name in ("kafka", "neo4j"):  # they log every retry; the service says what is wrong, once
        logging.getLogger(name).setLevel(logging.CRITICAL)

    service = Service(config)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with serving(service) as address, closing(service):
            log.info("Listening on %s", address)
            with announcing_compilation(), progress_bars() as progress:
                service.load(progress)
            for stop_signal in (signal.SIGINT, signal.SIGTERM):  # from here, end between batches
                signal.signal(stop_signal, lambda *_: service.stop())
            log.info(
                "Ready, with %s. The API is described at %s/docs", service.engine.graph, address
            )
            service.run()
    except KeyboardInterrupt:
        pass
    log.info("Stopped")
