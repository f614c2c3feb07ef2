# The hub alone:           docker compose up
# With Redis and workers:  BOTHWAYS_REDIS=redis://redis docker compose --profile workers up
services:
  hub:
    build: .
    command: [serve, --host, 0.0.0.0, --token-file, .bothways/token]
    environment:
      BOTHWAYS_TOKEN: ${BOTHWAYS_TOKEN:-}
      BOTHWAYS_READ_TOKEN: ${BOTHWAYS_READ_TOKEN:-}
      BOTHWAYS_WEBHOOK: ${BOTHWAYS_WEBHOOK:-}
      BOTHWAYS_REDIS: ${BOTHWAYS_REDIS:-}
    ports: ["127.0.0.1:4000-4002:4000-4002"]
    volumes:
      - ./bothways.yaml:/project/bothways.yaml:ro
      - ./mocks:/project/mocks
      - ./contracts:/project/contracts
      - state:/project/.bothways
    restart: unless-stopped

  redis:
    profiles: [workers]
    image: redis:7-alpine
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]
    restart: unless-stopped

  worker:
    profiles: [workers]
    build: .
    command: [worker]
    environment:
      BOTHWAYS_REDIS: redis://redis
    depends_on: [redis]
    healthcheck: { disable: true }
    deploy: { replicas: 3 }
    restart: unless-stopped

volumes:
  state:
  redis:
