# Postgres with the demo warehouse, at postgres://postgres:starchase@localhost:5432/demo
# The same through the proxy, at postgres://postgres:starchase@localhost:6543/demo
services:
  postgres:
    image: postgres:18
    environment:
      POSTGRES_PASSWORD: starchase
      POSTGRES_DB: demo
    ports:
      - '127.0.0.1:${POSTGRES_PORT:-5432}:5432'
    volumes:
      - ./sql/demo/warehouse.sql:/docker-entrypoint-initdb.d/warehouse.sql:ro
    healthcheck:
      # Over TCP, which opens only once the data is loaded.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 1s
      retries: 60

  # `docker compose --profile citus run --rm citus-setup` starts an empty Citus with two workers,
  # at postgres://postgres:starchase@localhost:5433/postgres
  citus-worker-1: &citus-node
    profiles: [citus]
    image: &citus-image citusdata/citus:13.2.0
    command: [postgres, -c, citus.enable_statistics_collection=off]
    environment:
      POSTGRES_PASSWORD: starchase
      # The nodes log in to each other with it.
      PGPASSWORD: starchase
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]
      interval: 1s
      retries: 60
  citus-worker-2: *citus-node
  citus-coordinator:
    <<: *citus-node
    ports:
      - '127.0.0.1:${CITUS_PORT:-5433}:5432'
  citus-setup:
    profiles: [citus]
    image: *citus-image
    depends_on:
      citus-coordinator: { condition: service_healthy }
      citus-worker-1: { condition: service_healthy }
      citus-worker-2: { condition: service_healthy }
    entrypoint:
      - psql
      - --dbname=postgres://postgres:starchase@citus-coordinator/postgres
      - --set=ON_ERROR_STOP=1
      - --command=SELECT citus_set_coordinator_host('citus-coordinator', 5432)
      - --command=SELECT citus_add_node('citus-worker-1', 5432)
      - --command=SELECT citus_add_node('citus-worker-2', 5432)

  proxy:
    build: .
    environment:
      DATABASE_URL: postgres://postgres:5432
    ports:
      - '127.0.0.1:${PROXY_PORT:-6543}:6543'
    volumes:
      - ./sql/demo/starchase.yaml:/etc/starchase/starchase.yaml:ro
    depends_on:
      postgres:
        condition: service_healthy
    # Longer than the proxy's --drain-timeout.
    stop_grace_period: 30s
