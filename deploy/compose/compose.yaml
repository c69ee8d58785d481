# Its settings come from .env beside this file: see env.example.
x-weirwatch: &weirwatch
  image: weirwatch:local
  pull_policy: never
  init: true
  restart: unless-stopped
  environment: &environment
    WEIRWATCH_DATABASE: postgresql://weirwatch:${DATABASE_PASSWORD:?set it in .env}@database/weirwatch
    WEIRWATCH_BROKER: mqtt://weirwatch.server:${BROKER_PASSWORD:?set it in .env}@mosquitto:1883
    WEIRWATCH_PUBLIC_URL: https://${PUBLIC_HOST:?set it in .env}
    WEIRWATCH_PUBLIC_BROKER: mqtts://${PUBLIC_HOST}:8883
    WEIRWATCH_SMTP: ${SMTP:-}
    WEIRWATCH_MAIL_FROM: ${MAIL_FROM:-}
    WEIRWATCH_KEEP_CLIPS_DAYS: ${KEEP_CLIPS_DAYS:-}
  volumes:
    - data:/data
    - mosquitto:/broker
    - ./tls:/etc/weirwatch/tls:ro

services:
  database:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256m
    environment:
      POSTGRES_USER: weirwatch
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, weirwatch]
      interval: 5s
      retries: 60

  # Builds the image that the server and workers share, makes the tables and Mosquitto's files, and ends.
  setup:
    <<: *weirwatch
    pull_policy: build
    build:
      context: ../..
      dockerfile: deploy/compose/Dockerfile
    restart: "no"
    command:
      - admin
      - mosquitto
      - /broker
      - --certificate=/etc/weirwatch/tls/fullchain.pem
      - --key=/etc/weirwatch/tls/privkey.pem
    depends_on:
      database: {condition: service_healthy}

  mosquitto:
    image: eclipse-mosquitto:2.0
    init: true
    restart: unless-stopped
    user: "1000:1000"
    entrypoint: [sh, /mosquitto.sh, /broker]
    ports: ["8883:8883"]
    volumes:
      - mosquitto:/broker:ro
      - ./tls:/etc/weirwatch/tls:ro
      - ./mosquitto.sh:/mosquitto.sh:ro
    depends_on:
      setup: {condition: service_completed_successfully}

  proxy:
    image: nginx:stable
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    command:
      - sh
      - -c
      - sed -f /nginx.sed /weirwatch.conf >/etc/nginx/conf.d/default.conf && exec nginx -g "daemon off;"
    networks: [web]
    volumes:
      - ../nginx/weirwatch.conf:/weirwatch.conf:ro
      - ./nginx.sed:/nginx.sed:ro
      - ./tls:/etc/weirwatch/tls:ro

  server:
    <<: *weirwatch
    command: [serve]
    # It publishes no port, so only these containers reach it, and the proxy's word can be trusted.
    networks: [default, web]
    environment:
      <<: *environment
      WEIRWATCH_HOST: 0.0.0.0
      WEIRWATCH_TRUSTED_PROXIES: "*"
    depends_on:
      mosquitto: {condition: service_started}
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/health').raise_for_status()"]
      interval: 30s

  # The server ingests too, so there are two workers in all. For more: up --scale worker=3
  worker:
    <<: *weirwatch
    command: [serve, --worker]
    depends_on:
      mosquitto: {condition: service_started}

networks:
  web:

volumes:
  data:
  database:
  mosquitto:
