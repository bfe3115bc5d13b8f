# Hubplan on one machine, with PostgreSQL, Prometheus and Grafana. There is no TLS and no
# authentication, so ports are published on loopback only. Passwords come from a .env file beside
# this one: see docs/deployment.md.
name: hubplan

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-settings: &settings
  HUBPLAN_HOST: 0.0.0.0
  HUBPLAN_PORT: "50051"
  HUBPLAN_HEALTH_PORT: "8081"
  HUBPLAN_METRICS_PORT: "9090"
  HUBPLAN_ALLOW_UNAUTHENTICATED: "true"
  HUBPLAN_DRAIN_SECONDS: "30"

x-database: &database
  HUBPLAN_DATABASE_URL: postgresql://hubplan:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/hubplan

x-server: &server
  <<: *confined
  image: hubplan:local
  # The service `migrate` builds it, and no registry has it.
  pull_policy: never
  environment: *settings
  networks: [services]
  stop_grace_period: 60s
  mem_limit: 1g
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - |
        import os, grpc
        from grpc_health.v1 import health_pb2, health_pb2_grpc
        address = "127.0.0.1:" + os.environ["HUBPLAN_HEALTH_PORT"]
        channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
        health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), 5)
        raise SystemExit(health.status != health.SERVING)
    interval: 10s
    timeout: 10s
    start_period: 60s

services:
  postgres:
    <<: *confined
    image: postgres:16-bookworm
    user: postgres
    environment:
      POSTGRES_USER: hubplan
      POSTGRES_DB: hubplan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    tmpfs: [/tmp, "/var/run/postgresql:mode=1777"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      # Over TCP, because the server that sets up a new database listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, hubplan]
      interval: 5s
      start_period: 60s

  migrate:
    <<: *confined
    image: hubplan:local
    pull_policy: build
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    command: [migrate]
    environment: *database
    networks: [database]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  gateway:
    <<: *server
    command: [serve, gateway]
    environment:
      <<: [*settings, *database]
      HUBPLAN_MIGRATE: "false"
      HUBPLAN_CURVES_ADDRESS: curves:50051
      HUBPLAN_CATALOG_ADDRESS: catalog:50051
      HUBPLAN_PLANNER_ADDRESS: planner:50051
      HUBPLAN_FINANCE_ADDRESS: finance:50051
      HUBPLAN_CONCURRENT_STUDIES: "2"
    ports: ["127.0.0.1:50051:50051"]
    networks: [published, services, database]
    mem_limit: 2g
    # So it also stops first, while what it calls is still there.
    depends_on:
      migrate: {condition: service_completed_successfully}
      curves: {condition: service_healthy}
      catalog: {condition: service_healthy}
      planner: {condition: service_healthy}
      finance: {condition: service_healthy}

  curves:
    <<: *server
    command: [serve, curves]
    mem_limit: 3g

  catalog:
    <<: *server
    command: [serve, catalog]
    environment:
      <<: [*settings, *database]
      HUBPLAN_MIGRATE: "false"
    networks: [services, database]
    depends_on:
      migrate: {condition: service_completed_successfully}

  planner:
    <<: *server
    command: [serve, planner]
    environment:
      <<: *settings
      HUBPLAN_PLANNER_SLOTS: "1"
      HUBPLAN_SOLVE_MEMORY_MB: "3072"
    mem_limit: 4g
    deploy:
      replicas: 2

  finance:
    <<: *server
    command: [serve, finance]

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    entrypoint: [/bin/sh, -ec]
    # The alerts are kept once, as a Kubernetes resource. What is under its `spec` is a rule file.
    command:
      - |
        sed '1,/^spec:/d' /etc/hubplan/alerts.yaml > /tmp/alerts.yaml
        exec prometheus --config.file=/etc/hubplan/prometheus.yaml \
          --storage.tsdb.path=/prometheus --web.listen-address=0.0.0.0:9090
    volumes:
      - ./prometheus.yaml:/etc/hubplan/prometheus.yaml:ro
      - ../monitoring/alerts.yaml:/etc/hubplan/alerts.yaml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    networks: [published, services]

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/hubplan/dashboards/hubplan.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/hubplan.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/hubplan.yaml:ro
      - ../monitoring/dashboard.json:/etc/hubplan/dashboards/hubplan.json:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    networks: [published]

networks:
  published: {}
  services: {internal: true}
  database: {internal: true}

volumes:
  postgres: {}
  prometheus: {}
  grafana: {}
