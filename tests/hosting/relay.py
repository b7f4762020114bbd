"""A TCP relay on loopback that counts bytes, and fails as networks do."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Relay:
    """`url` leads to the server. While `down`, all bytes vanish and new connections are closed."""

    def __init__(self, url):
        self._port = urlsplit(url).port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = url.replace(f":{self._port}", f":{self._listener.getsockname()[1]}")
        self.down, self.received, self.swallowed = False, 0, 0
        self.deaf = False  # whether only what the server sends vanishes
        self.hung_up = False  # whether the server has, while it was down
        self._sockets = []
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._sockets.append(self._listener)
        self.cut()
        self._listener.close()

    def cut(self):
        while self._sockets:
            with suppress(OSError):
                self._sockets.pop().shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                if self.down:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._port))
                self._sockets += [near, far]
                for ends in ((near, far, False), (far, near, True)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink, counted):
        with source, suppress(OSError):
            while piece := source.recv(65536):
                if self.down or (self.deaf and counted):
                    self.swallowed += len(piece)
                else:
                    self.received += counted * len(piece)
                    sink.sendall(piece)
            self.hung_up |= counted and self.down and source in self._sockets
            sink.shutdown(socket.SHUT_RDWR)
