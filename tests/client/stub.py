"""A stand-in for a daemon, for the misbehaviour that a real one does not show on demand."""

import threading

import msgpack
import zmq

SILENCE = object()


def refusal(code, message="no", **more):
    return {"ok": False, "error": {"code": code, "message": message, **more}}


class Stub:
    """Answers each request with `answer(request)`: a reply's fields, None for plain success, raw
    bytes, or SILENCE. `status` is answered here unless `mute` is set, and is not recorded."""

    def __init__(self, answer=lambda request: None):
        self.answer = answer
        self.requests = []
        self.frame_sizes = []
        self.mute = False
        self.daemon = {}
        self._socket = zmq.Context.instance().socket(zmq.ROUTER)
        self._socket.bind("tcp://127.0.0.1:0")
        self.endpoint = self._socket.last_endpoint.decode()
        self._late = []
        self._held = []
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._thread.join()

    def release(self, fields):
        """Answer the oldest request that met with silence."""
        self._late.append(fields)

    def _serve(self):
        while not self._stopped.is_set():
            if self._late and self._held:
                self._reply(*self._held.pop(0), self._late.pop(0))
            if self._socket.poll(20):
                *envelope, frame = self._socket.recv_multipart()
                self._take(envelope, msgpack.unpackb(frame), len(frame))
        self._socket.close(linger=0)

    def _take(self, envelope, request, size):
        if request["op"] == "status":
            if not self.mute:
                self._reply(envelope, request, {"daemon": self.daemon})
            return
        self.requests.append(request)
        self.frame_sizes.append(size)
        fields = self.answer(request)
        if fields is SILENCE:
            self._held.append((envelope, request))
        else:
            self._reply(envelope, request, fields)

    def _reply(self, envelope, request, fields):
        if not isinstance(fields, bytes):
            usual = {"ok": True, "id": request["id"], "seq": 0, "at": 0.0}
            fields = msgpack.packb(usual | (fields or {}))
        self._socket.send_multipart([*envelope, fields])
