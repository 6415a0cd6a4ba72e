# Neo4j with the plugin, and the service. Set NEO4J_PASSWORD and STOC_TOKEN, then:
#   docker compose --file docker/compose.yaml up --build --wait
name: stoc

services:
  neo4j:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: neo4j
    environment:
      NEO4J_AUTH: "neo4j/${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to 8 or more characters, with no slash}"
      # In a setting's name, _ stands for a dot and __ for an underscore.
      NEO4J_dbms_stoc_service_url: http://stoc:7475
      NEO4J_dbms_stoc_service_token: "${STOC_TOKEN:?Set STOC_TOKEN to a secret without spaces}"
      # By default Neo4j reports usage to its vendor, and announces itself on private networks.
      # Neo4j 5.26 does not know the two fleet settings, and refuses to start with them.
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_server_fleet__discovery_enabled: "false"
      NEO4J_dbms_fleet__manager_enabled: "false"
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - neo4j:/data
    healthcheck:
      test: [CMD, wget, --quiet, --spider, "http://127.0.0.1:7474"]
      interval: 5s
      timeout: 5s
      start_period: 3m
    stop_grace_period: 1m
    restart: unless-stopped

  stoc:
    # The image has its own health check.
    build:
      context: ..
      dockerfile: docker/Dockerfile
      target: service
    environment:
      NEO4J_PASSWORD: "${NEO4J_PASSWORD:?Set NEO4J_PASSWORD}"
      STOC_TOKEN: "${STOC_TOKEN:?Set STOC_TOKEN}"
    ports:
      - 127.0.0.1:7475:7475
    volumes:
      - ./stoc.toml:/etc/stoc/stoc.toml:ro
      - state:/var/lib/stoc
    depends_on:
      neo4j:
        condition: service_healthy
    stop_grace_period: 30s  # it writes a checkpoint
    restart: unless-stopped

volumes:
  neo4j:
  state:
