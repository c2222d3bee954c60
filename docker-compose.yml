# Postgres with the demo warehouse, at postgres://postgres:starchase@localhost:5432/demo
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
