# PostgreSQL and two replicas, on ports 8080 and 8081. Not yet run with a container engine.
#
#   export POSTGRES_PASSWORD=$(openssl rand -hex 16)
#   export ROLEGATE_BOOTSTRAP_KEY=sk_int_$(openssl rand -hex 32)
#   docker compose up --build

x-replica: &replica
  build: .
  environment:
    ROLEGATE_DATABASE: postgres://rolegate@postgres/rolegate
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    ROLEGATE_BOOTSTRAP_KEY: ${ROLEGATE_BOOTSTRAP_KEY:?set ROLEGATE_BOOTSTRAP_KEY}
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  stop_grace_period: 40s
  ulimits:
    nofile: 65536

services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: rolegate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which stays closed while the image is still creating the database.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=rolegate]
      interval: 2s
      retries: 30
    restart: unless-stopped

  first:
    <<: *replica
    command: [serve, --public-url, "http://localhost:8080"]
    ports:
      - 127.0.0.1:8080:8080

  second:
    <<: *replica
    command: [serve, --public-url, "http://localhost:8081"]
    ports:
      - 127.0.0.1:8081:8080

volumes:
  postgres:
