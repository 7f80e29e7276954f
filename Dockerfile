# ncmixd and ncmix. The node file is $NCMIX_CONFIG; see docs/guide/docker.md.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS libraries
# Debian 13 and Ubuntu 24.04 have renamed some of them. ip, ping and iperf3 are for trying a tunnel.
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get satisfy -y -qq --no-install-recommends \
        libsodium23 libprotobuf-c1 libinih1 libjansson4 libexpat1 libmnl0 libgvc6 iproute2 iputils-ping iperf3 \
        "libmicrohttpd12t64 | libmicrohttpd12" "libuv1t64 | libuv1" "coinor-libcbc3.1 | coinor-libcbc3" \
        libgcrypt20 "libipsec-mb2 [amd64] | libipsec-mb1 [amd64]" \
    && apt-get clean && rm -rf /var/lib/apt/lists/*

FROM libraries AS build
WORKDIR /src
COPY scripts/install-deps scripts/
RUN scripts/install-deps build
COPY . .
RUN cmake -S . -B build -G Ninja -DCMAKE_BUILD_TYPE=Release \
    && cmake --build build --target ncmix ncmixd \
    && strip build/bin/ncmix build/bin/ncmixd

FROM libraries
COPY --from=build /src/build/bin/ncmix /src/build/bin/ncmixd /usr/local/bin/
# A new volume takes the owner and mode of the folder that it is mounted on.
RUN useradd --uid 7400 --user-group --no-create-home --shell /usr/sbin/nologin ncmix \
    && install -d -o ncmix -g ncmix -m 0700 /run/ncmix /var/lib/ncmix
# Debian's ping asks for CAP_NET_RAW, and does not start without it. A plain copy needs none.
RUN install "$(command -v ping)" /usr/local/bin/
USER 7400:7400
ENV NCMIX_CONFIG=/etc/ncmix/node.ini
EXPOSE 7400/udp
HEALTHCHECK --interval=5s --timeout=5s --start-period=10s \
    CMD ncmix status "$NCMIX_CONFIG" >/dev/null || exit 1
CMD ["sh", "-c", "exec ncmixd -c \"$NCMIX_CONFIG\""]
