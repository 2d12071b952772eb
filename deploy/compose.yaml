# A care service: the broker and a central station. See docs/install/central-station.md.
#   ./enrol.sh broker.example.org home-17
#   BROKER_HOST=broker.example.org docker compose up -d
name: wheezewatch

services:
  broker:
    image: eclipse-mosquitto:2
    command: [sh, /given/config/start.sh, /given, /mosquitto]
    restart: unless-stopped
    ports: ["8883:8883"]
    networks:
      default:
        aliases: ["${BROKER_HOST:?set it to the name that gateways reach the broker by}"]
    volumes:
      - ./mosquitto:/given/config:ro
      - ./secrets/broker:/given/secrets:ro
      - broker:/mosquitto/data
    ulimits:
      nofile: 16384

  station:
    build:
      context: ..
      dockerfile: deploy/Containerfile
    command: [run, /etc/wheezewatch/wheezewatch.toml, --mqtt, "mqtts://central@${BROKER_HOST}"]
    restart: unless-stopped
    depends_on: [broker]
    # For other computers, put a reverse proxy with TLS in front.
    ports: ["127.0.0.1:8000:8000"]
    volumes:
      - ./examples/central.toml:/etc/wheezewatch/wheezewatch.toml:ro
      - ./secrets/users/central:/etc/wheezewatch/secrets:ro
      - station:/var/lib/wheezewatch
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  broker:
  station:
