# See docs/deployment.md. The two passwords, and any NOSTRADAMUS_* setting, go in a file named .env.
name: nostradamus

x-nostradamus: &nostradamus
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file:
    - path: .env
      required: false
  environment:
    NOSTRADAMUS_AUTH: accounts
    NOSTRADAMUS_DATABASE_URL: postgresql://nostradamus:${POSTGRES_PASSWORD:?put it in .env}@postgres:5432/nostradamus
    NOSTRADAMUS_BROKER_URL: redis://:${REDIS_PASSWORD:?put it in .env}@redis:6379/0

x-long-running: &long-running
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  web:
    <<: [*nostradamus, *long-running]
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["${WEB_PORT:-8000}:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=8)"]
      interval: 15s
      timeout: 10s
      start_period: 30s

  worker:
    <<: [*nostradamus, *long-running]
    command: [worker]
    healthcheck:
      test: [CMD, nostradamus, worker, --check]
      interval: 60s
      timeout: 30s
      start_period: 30s

  migrate:
    <<: *nostradamus
    command: [migrate]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    restart: unless-stopped
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: nostradamus
      POSTGRES_DB: nostradamus
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, because the server that first sets up the data listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, nostradamus]
      interval: 5s
      retries: 12

  redis:
    image: redis:7.2
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?put it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put it in .env}
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, redis-cli -p 6379 ping | grep -q PONG]
      interval: 5s
      retries: 12

volumes:
  postgres:
  redis:
