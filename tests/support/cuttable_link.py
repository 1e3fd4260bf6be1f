"""A network that can fail."""

import socket
import threading
from contextlib import contextmanager, suppress


@contextmanager
def cuttable_link(port):
    """A relay to that port. Gives its own port, and a function that cuts every connection."""
    ends = []

    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def relay():
        with suppress(OSError):
            while near := listener.accept()[0]:
                ends.extend([near, far := socket.socket()])
                far.connect_ex(("127.0.0.1", port))
                for pair in ((near, far), (far, near)):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=pump, args=pair, daemon=True).start()

    def cut():
        while ends:
            with suppress(OSError), ends.pop() as end:
                end.shutdown(socket.SHUT_RDWR)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        yield listener.getsockname()[1], cut
        listener.shutdown(socket.SHUT_RDWR)
        cut()
