/*
 * The floor for an encrypting relay: recvmmsg with GRO, AES-GCM in place, sendmmsg with GSO, and
 * nothing else. Three make a tunnel on loopback: one seals, one opens and seals, and one opens.
 */
#include "daemon/cipher_race.h"
#include "util/bytes.h"

#include <arpa/inet.h>
#include <netinet/udp.h>
#include <signal.h>
#include <stdalign.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    BATCH = 4, /* of GRO trains, which then stay in the second-level cache */
    MOST_BYTES = 65507,
    MOST_SEGMENTS = 64,
    NONCE = sizeof(uint64_t),
    OVERHEAD = NONCE + NCM_CIPHER_TAG_SIZE,
    BUFFER_BYTES = 4 << 20,
};

struct train {
    struct iovec vector;
    alignas(struct cmsghdr) uint8_t ancillary[CMSG_SPACE(sizeof(int))];
    uint8_t bytes[MOST_BYTES + MOST_SEGMENTS * OVERHEAD];
};

struct relay {
    bool opens, seals;
    struct ncm_cipher key;
    uint64_t packets;
    struct train in[BATCH], grown[BATCH];
    struct mmsghdr messages[BATCH];
};

static volatile sig_atomic_t stopped;

static void stop(int number)
{
    stopped = number;
}

static void check(bool done, const char *what)
{
    if (!done) {
        perror(what);
        exit(1);
    }
}

static int open_socket(const char *port, bool listens)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)strtoul(port, NULL, 10)),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_DGRAM, 0);

    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){BUFFER_BYTES}, sizeof(int)))
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){BUFFER_BYTES}, sizeof(int));
    check(!setsockopt(fd, IPPROTO_UDP, UDP_GRO, &(int){1}, sizeof(int)), "UDP_GRO");
    check(!(listens ? bind(fd, (struct sockaddr *)&address, sizeof address)
                    : connect(fd, (struct sockaddr *)&address, sizeof address)),
          port);
    return fd;
}

/* A sealed packet is its nonce, its text and its tag. Returns the new length. */
static size_t convert(struct relay *relay, uint8_t *to, uint8_t *from, size_t length)
{
    if (relay->opens) {
        uint8_t *plain = relay->seals ? from + NONCE : to;

        check(length >= OVERHEAD, "a packet is too short");

        struct ncm_cipher_text text =
            ncm_cipher_text(&relay->key, ncm_get64(from), plain, from + NONCE, length - OVERHEAD);

        check(relay->key.library->open(&relay->key, &text), "a packet failed authentication");
        from = plain;
        length -= OVERHEAD;
    }
    relay->packets++;
    if (!relay->seals)
        return length;
    ncm_put64(to, relay->packets);
    ncm_cipher_seal(&relay->key, relay->packets, to + NONCE, from, length);
    return length + OVERHEAD;
}

/* Turns a message that was received into the one to send. */
static void convert_train(struct relay *relay, unsigned i)
{
    struct msghdr *header = &relay->messages[i].msg_hdr;
    struct cmsghdr *item = (struct cmsghdr *)relay->in[i].ancillary;
    uint8_t *from = relay->in[i].bytes;
    uint8_t *to = relay->opens && relay->seals ? from : relay->grown[i].bytes;
    size_t length = relay->messages[i].msg_len, used = 0;
    int segment = (int)length;

    if (header->msg_controllen)
        memcpy(&segment, CMSG_DATA(item), sizeof segment);
    for (size_t at = 0; at < length; at += (size_t)segment)
        used += convert(relay, to + used, from + at, NCM_MIN((size_t)segment, length - at));
    segment += OVERHEAD * (relay->seals - relay->opens);
    relay->in[i].vector = (struct iovec){to, used};
    *item = (struct cmsghdr){CMSG_LEN(sizeof(uint16_t)), IPPROTO_UDP, UDP_SEGMENT};
    memcpy(CMSG_DATA(item), &(uint16_t){(uint16_t)segment}, sizeof(uint16_t));
    header->msg_controllen = CMSG_SPACE(sizeof(uint16_t));
}

static void forward(struct relay *relay, int in, int out)
{
    for (unsigned i = 0; i < BATCH; i++) {
        struct train *train = &relay->in[i];

        train->vector = (struct iovec){train->bytes, MOST_BYTES};
        relay->messages[i].msg_hdr = (struct msghdr){.msg_iov = &train->vector,
                                                     .msg_iovlen = 1,
                                                     .msg_control = train->ancillary,
                                                     .msg_controllen = sizeof train->ancillary};
    }

    int count = recvmmsg(in, relay->messages, BATCH, MSG_WAITFORONE, NULL);

    for (int i = 0; i < count; i++)
        convert_train(relay, (unsigned)i);
    if (count > 0)
        sendmmsg(out, relay->messages, (unsigned)count, 0);
}

int main(int argc, char **argv)
{
    static struct relay relay;

    if (argc == 5) {
        relay.opens = !strcmp(argv[1], "open") || !strcmp(argv[1], "relay");
        relay.seals = !strcmp(argv[1], "seal") || !strcmp(argv[1], "relay");
    }
    if (!relay.opens && !relay.seals) {
        fputs("usage: bench_relay seal|relay|open FROM_PORT TO_PORT CIPHER_LIBRARY\n"
              "Prints how many packets it forwarded when it is sent SIGTERM.\n",
              stderr);
        return 2;
    }

    struct ncm_error error;
    const struct ncm_cipher_library *library = cipher_race_named(argv[4], &error);

    check(library, error.text);
    check(ncm_cipher_has_aes(), "AES-GCM is not available");
    /* It carries test traffic only, so the key is no secret. */
    ncm_cipher_set(&relay.key, library, true, (uint8_t[NCM_CIPHER_KEY_SIZE]){0});
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = stop}, NULL);

    int in = open_socket(argv[2], true), out = open_socket(argv[3], false);

    while (!stopped)
        forward(&relay, in, out);
    printf("%llu\n", (unsigned long long)relay.packets);
    return 0;
}
