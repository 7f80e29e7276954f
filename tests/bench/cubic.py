"""One bulk TCP transfer under the kernel's CUBIC, between two namespaces."""
import contextlib
import socket
import struct
import threading

from harness import PATIENCE
from namespace import Namespace

CHUNK = 1 << 16
# Closing then resets the connection, so that nothing of it is left to cross the link.
NO_LINGER = struct.pack("ii", 1, 0)


class Cubic:
    """Sends as fast as it can during the body of `with`. `address` is the receiver's."""

    def __init__(self, sender: Namespace, receiver: Namespace, address: str) -> None:
        self.received_bytes = 0
        self._sender = sender.socket(kind=socket.SOCK_STREAM)
        self._sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
        self._sender.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, NO_LINGER)
        with receiver.socket(kind=socket.SOCK_STREAM) as listener:
            listener.settimeout(PATIENCE)
            listener.bind((address, 0))
            listener.listen()
            self._sender.connect(listener.getsockname())
            self._receiver = listener.accept()[0]
        in_use = self._sender.getsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, 16)
        assert in_use.rstrip(b"\0") == b"cubic", f"the connection uses {in_use!r}"
        self._threads = [threading.Thread(target=work) for work in (self._send, self._receive)]

    def __enter__(self) -> "Cubic":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        for end, thread in zip((self._sender, self._receiver), self._threads):
            with end:
                with contextlib.suppress(OSError):  # The other end may have reset it.
                    end.shutdown(socket.SHUT_RDWR)
                thread.join()

    def _send(self) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                self._sender.sendall(bytes(CHUNK))

    def _receive(self) -> None:
        with contextlib.suppress(ConnectionError):
            while chunk := self._receiver.recv(CHUNK):
                self.received_bytes += len(chunk)
