# Build from the repository's root: docker build --file docker/Dockerfile --tag stoc .
# The last stage is the service. With --target neo4j, the image is Neo4j with the plugin.

FROM maven:3.9-eclipse-temurin-17 AS jar
WORKDIR /build
COPY plugin/java ./
RUN --mount=type=cache,target=/root/.m2 mvn --batch-mode --quiet package

FROM neo4j:2026.08.1 AS neo4j
COPY --from=jar /build/target/stoc.jar /var/lib/neo4j/plugins/stoc.jar
COPY docker/place-jar.sh /startup/
ENTRYPOINT ["tini", "-g", "--", "sh", "/startup/place-jar.sh", "/startup/docker-entrypoint.sh"]
CMD ["neo4j"]

FROM python:3.12-slim AS package
WORKDIR /build
COPY pyproject.toml hatch_build.py README.md LICENSE ./
COPY core core
COPY cypher cypher
COPY streaming streaming
COPY plugin/stoc plugin/stoc
# This stage has no Maven, so the jar goes where `stoc plugin install` looks for it.
COPY --from=jar /build/target/stoc.jar plugin/stoc/setup/jar/stoc.jar
RUN python -m venv /opt/stoc && /opt/stoc/bin/pip install --no-cache-dir '.[avro]'

FROM python:3.12-slim AS service
RUN useradd --uid 10001 --user-group --create-home stoc \
    && install --directory --owner stoc --group stoc /var/lib/stoc /var/cache/stoc
COPY --from=package /opt/stoc /opt/stoc
# Kernels are compiled for the processor at hand, on a container's first start.
ENV PATH=/opt/stoc/bin:$PATH NUMBA_CACHE_DIR=/var/cache/stoc PYTHONUNBUFFERED=1
USER 10001:10001
# Mount stoc.toml here.
WORKDIR /etc/stoc
VOLUME /var/lib/stoc
EXPOSE 7475
HEALTHCHECK --interval=10s --timeout=5s --start-period=10m \
    CMD ["python", "-c", "from http.client import HTTPConnection as C; c = C('127.0.0.1', 7475); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["stoc"]
CMD ["serve"]
