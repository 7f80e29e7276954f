# The butterfly: "docker compose up". See docs/guide/docker.md. Written by docker/update.
#
# NCMIX_SOURCE  the source tree to build the image from, if there is no image yet
# NCMIX_BASE    the Debian image to build it on
# NCMIX_IMAGE   the image's name
# NCMIX_SUBNET  the first two numbers of every address
# NCMIX_WEB     where the live page listens; "--profile web" starts it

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
    - "./docker/butterfly:/etc/ncmix:ro"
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

  "s1":
    <<: *node
    networks:
      "s1--r1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.2"}
      "s1--t1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.42"}
      "send-a--s1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.59"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/s1.ini"}

  "r1":
    <<: *node
    networks:
      "s1--r1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.3"}
      "s2--r1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.11"}
      "r1--r2": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.18"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/r1.ini"}

  "s2":
    <<: *node
    networks:
      "s2--r1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.10"}
      "s2--t2": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.50"}
      "send-b--s2": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.67"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/s2.ini"}

  "r2":
    <<: *node
    networks:
      "r1--r2": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.19"}
      "r2--t1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.26"}
      "r2--t2": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.34"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/r2.ini"}

  "t1":
    <<: *node
    networks:
      "r2--t1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.27"}
      "s1--t1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.43"}
      "t1--recv-t1-a": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.74"}
      "t1--recv-t1-b": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.82"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/t1.ini"}

  "t2":
    <<: *node
    networks:
      "r2--t2": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.35"}
      "s2--t2": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.51"}
      "t2--recv-t2-a": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.90"}
      "t2--recv-t2-b": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.98"}
    environment: {NCMIX_CONFIG: "/etc/ncmix/t2.ini"}

  "send-a":
    <<: *traffic
    networks:
      "send-a--s1": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.58"}
    depends_on: ["s1"]
    command: [ncmix, send, "s1:7406", --rate, "1mbit"]

  "send-b":
    <<: *traffic
    networks:
      "send-b--s2": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.66"}
    depends_on: ["s2"]
    command: [ncmix, send, "s2:7407", --rate, "1mbit"]

  "recv-t1-a":
    <<: *traffic
    networks:
      "t1--recv-t1-a": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.75"}
    command: [ncmix, recv, "0.0.0.0:7408"]

  "recv-t1-b":
    <<: *traffic
    networks:
      "t1--recv-t1-b": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.83"}
    command: [ncmix, recv, "0.0.0.0:7409"]

  "recv-t2-a":
    <<: *traffic
    networks:
      "t2--recv-t2-a": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.91"}
    command: [ncmix, recv, "0.0.0.0:7410"]

  "recv-t2-b":
    <<: *traffic
    networks:
      "t2--recv-t2-b": {ipv4_address: "${NCMIX_SUBNET:-10.213}.0.99"}
    command: [ncmix, recv, "0.0.0.0:7411"]

  "web":
    <<: *traffic
    profiles: [web]
    depends_on: {key: {condition: service_completed_successfully}}
    network_mode: host
    command: [ncmix, web, /etc/ncmix, --listen, "${NCMIX_WEB:-127.0.0.1:7480}"]
    volumes:
    - "./docker/butterfly:/etc/ncmix:ro"
    - "control:/run/ncmix"

volumes:
  key: {}
  control: {}

networks:
  "s1--r1":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.0/29"}]}
  "s2--r1":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.8/29"}]}
  "r1--r2":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.16/29"}]}
  "r2--t1":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.24/29"}]}
  "r2--t2":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.32/29"}]}
  "s1--t1":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.40/29"}]}
  "s2--t2":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.48/29"}]}
  "send-a--s1":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.56/29"}]}
  "send-b--s2":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.64/29"}]}
  "t1--recv-t1-a":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.72/29"}]}
  "t1--recv-t1-b":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.80/29"}]}
  "t2--recv-t2-a":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.88/29"}]}
  "t2--recv-t2-b":
    internal: true
    ipam: {config: [{subnet: "${NCMIX_SUBNET:-10.213}.0.96/29"}]}
