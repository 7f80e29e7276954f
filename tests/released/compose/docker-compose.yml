# docker-compose.yml, written by "ncmix generate". Checksum: 18019d05
#
# NCMIX_SOURCE  the source tree to build the image from, if there is no image yet
# NCMIX_BASE    the Debian image to build it on
# NCMIX_IMAGE   the image's name
# NCMIX_SUBNET  the first two numbers of every address

x-common: &common
  image: "${NCMIX_IMAGE:-ncmix}"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: json-file, options: {max-size: 1m}}

x-node: &node
  <<: *common
  pull_policy: never
  restart: on-failure
  depends_on: {key: {condition: service_completed_successfully}}
  volumes:
    - "./:/etc/ncmix:ro"
    - "key:/var/lib/ncmix:ro"
    - "control:/run/ncmix"

x-traffic: &traffic
  <<: *common
  pull_policy: never
  restart: on-failure
  healthcheck: {disable: true}

services:
  key:
    <<: *common
    build:
      context: "${NCMIX_SOURCE:-.}"
      args: {BASE: "${NCMIX_BASE:-debian:bookworm-slim}"}
    network_mode: none
    healthcheck: {disable: true}
    volumes: ["key:/var/lib/ncmix", "control:/run/ncmix"]
    working_dir: /var/lib/ncmix
    command: [sh, -c, "test -e network.key || ncmix keygen -o network.key"]

  "paris":
    <<: *node
    networks:
      "paris--london": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.2"}
      "paris--rome": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.10"}
      "send-camera--paris": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.27"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/paris.ini"}

  "london":
    <<: *node
    networks:
      "paris--london": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.3"}
      "london--rome": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.18"}
      "send-news--london": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.35"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/london.ini"}

  "rome":
    <<: *node
    networks:
      "paris--rome": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.11"}
      "london--rome": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.19"}
      "rome--recv-rome-camera": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.42"}
      "rome--recv-rome-news": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.50"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/rome.ini"}

  "send-camera":
    <<: *traffic
    networks:
      "send-camera--paris": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.26"}
    depends_on: ["paris"]
    command: [ncmix, send, "paris:7403", --rate, "8mbit"]

  "send-news":
    <<: *traffic
    networks:
      "send-news--london": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.34"}
    depends_on: ["london"]
    command: [ncmix, send, "london:7404", --rate, "8mbit"]

  "recv-rome-camera":
    <<: *traffic
    networks:
      "rome--recv-rome-camera": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.43"}
    command: [ncmix, recv, "0.0.0.0:7405"]

  "recv-rome-news":
    <<: *traffic
    networks:
      "rome--recv-rome-news": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.51"}
    command: [ncmix, recv, "0.0.0.0:7406"]

volumes:
  key: {}
  control: {}

networks:
  "paris--london":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.0/29"}]}
  "paris--rome":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.8/29"}]}
  "london--rome":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.16/29"}]}
  "send-camera--paris":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.24/29"}]}
  "send-news--london":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.32/29"}]}
  "rome--recv-rome-camera":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.40/29"}]}
  "rome--recv-rome-news":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.48/29"}]}
