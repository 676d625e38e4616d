/* A streamcrit client in C: reports some links as up, then prints the most critical node's reply.
 *
 *     cc critical.c -o critical -lzmq
 *     ./critical tcp://127.0.0.1:5570 core east core west
 *
 * It exits with 0 when done, 1 if the daemon refused, 2 for wrong usage and 3 if none answered.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

static void put_string(FILE *json, const char *text) {
    fputc('"', json);
    for (; *text; text++) {
        unsigned char byte = *text;
        if (byte < 0x20 || byte == '"' || byte == '\\')
            fprintf(json, "\\u%04x", byte);
        else
            fputc(byte, json);
    }
    fputc('"', json);
}

/* Sends one frame of JSON and prints the reply. A real client would parse it. */
static void ask(void *socket, const char *request) {
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    if (zmq_send(socket, request, strlen(request), 0) < 0 || zmq_msg_recv(&frame, socket, 0) < 0) {
        fputs("no daemon answered\n", stderr);
        exit(3);
    }
    char *reply = strndup(zmq_msg_data(&frame), zmq_msg_size(&frame));
    puts(reply);
    if (!strstr(reply, "\"ok\":true")) exit(1);
    free(reply);
    zmq_msg_close(&frame);
}

int main(int argc, char **argv) {
    void *socket = zmq_socket(zmq_ctx_new(), ZMQ_REQ);
    int timeout_ms = 30000;
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &timeout_ms, sizeof timeout_ms);
    if (argc % 2 || zmq_connect(socket, argv[1])) {
        fputs("usage: critical ENDPOINT [U V]...\n", stderr);
        return 2;
    }

    char *request;
    size_t size;
    FILE *json = open_memstream(&request, &size);
    fputs("{\"op\": \"ingest\", \"events\": [", json);
    for (int at = 2; at < argc; at += 2) {
        fprintf(json, "%s{\"op\": \"up\", \"u\": ", at > 2 ? ", " : "");
        put_string(json, argv[at]);
        fputs(", \"v\": ", json);
        put_string(json, argv[at + 1]);
        fputc('}', json);
    }
    fputs("]}", json);
    fclose(json);

    ask(socket, request);
    ask(socket, "{\"op\": \"critical\", \"k\": 1}");
    free(request);
    return 0;
}
