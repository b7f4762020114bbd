# Three replicas behind nginx, at http://localhost:8080/fesmc/
#   docker compose -f deploy/compose.yaml up --build
name: fesmc

services:
  fesmc:
    build: ..
    image: fesmc
    environment:
      FESMC_PREFIX: /fesmc # nginx.conf names it too
      FESMC_ORIGINS: ${FESMC_ORIGINS:-localhost:8080}
    deploy:
      replicas: ${REPLICAS:-3}
      resources:
        limits:
          cpus: "2"
          memory: 2g
    read_only: true
    tmpfs:
      - /tmp:size=256m
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    logging: &rotated
      driver: local

  nginx:
    image: nginx:1.28-alpine
    ports:
      - ${PUBLISH:-127.0.0.1:8080}:8080
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
    depends_on:
      fesmc:
        condition: service_healthy
        restart: true
    restart: unless-stopped
    logging: *rotated
