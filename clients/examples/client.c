/* A streamcrit client in C, which needs only libzmq and what docs/protocol.md says.
 *
 *     cc client.c -o client -lzmq
 *     ./client tcp://127.0.0.1:5570
 *
 * It reports the links of two triangles joined at "hub", each exactly once, and asks for the most
 * critical node. Replies are printed as they come: parse them with the JSON library of your choice.
 * Exit status: 0 done, 1 refused, 2 wrong usage, 3 no daemon answered.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <zmq.h>

enum { DONE, REFUSED, USAGE, NO_DAEMON };
enum { ATTEMPTS = 3, TIMEOUT_MS = 5000 };

/* A quote inside a JSON string is escaped, so no name can be mistaken for this member. */
static int is_ok(const char *reply) {
    return strstr(reply, "\"ok\":true") || strstr(reply, "\"ok\": true");
}

static int print_reply(zmq_msg_t *frame) {
    char *reply = strndup(zmq_msg_data(frame), zmq_msg_size(frame));
    if (!reply) abort();
    int status = is_ok(reply) ? DONE : REFUSED;
    puts(reply);
    free(reply);
    return status;
}

/* A REQ socket that missed its reply is stuck, so each attempt has its own. */
static int attempt(void *context, const char *endpoint, const char *request) {
    void *socket = zmq_socket(context, ZMQ_REQ);
    int timeout = TIMEOUT_MS, linger = 0, status = NO_DAEMON;
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &timeout, sizeof timeout);
    zmq_setsockopt(socket, ZMQ_LINGER, &linger, sizeof linger);
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    if (zmq_connect(socket, endpoint) < 0)
        status = USAGE;
    else if (zmq_send(socket, request, strlen(request), 0) >= 0 &&
             zmq_msg_recv(&frame, socket, 0) >= 0)
        status = print_reply(&frame);
    zmq_msg_close(&frame);
    zmq_close(socket);
    return status;
}

/* Sending again is safe for a query, and for a batch that has a producer and a number. */
static int ask(void *context, const char *endpoint, const char *request) {
    int status = NO_DAEMON;
    for (int tried = 0; tried < ATTEMPTS && status == NO_DAEMON; tried++)
        status = attempt(context, endpoint, request);
    return status;
}

int main(int argc, char **argv) {
    const char *endpoint = argc > 1 ? argv[1] : "tcp://127.0.0.1:5570";
    char batch[512];
    snprintf(batch, sizeof batch,
             "{\"op\": \"ingest\", \"producer\": \"c-%ld-%ld\", \"batch\": 1, \"events\": {"
             "\"op\": [\"up\", \"up\", \"up\", \"up\", \"up\", \"up\"],"
             "\"u\": [\"a\", \"b\", \"hub\", \"hub\", \"c\", \"d\"],"
             "\"v\": [\"b\", \"hub\", \"a\", \"c\", \"d\", \"hub\"]}}",
             (long)time(NULL), (long)getpid());

    void *context = zmq_ctx_new();
    int status = ask(context, endpoint, batch);
    if (status == DONE) status = ask(context, endpoint, "{\"op\": \"critical\", \"k\": 1}");
    zmq_ctx_term(context);

    if (status == USAGE) fprintf(stderr, "%s is no endpoint; write tcp://HOST:PORT\n", endpoint);
    if (status == NO_DAEMON) fprintf(stderr, "no daemon answered at %s\n", endpoint);
    return status;
}
