"""The least that a reload can take: a file event, a read and a write. Usage: bare_watch.py FILE PORT"""

import ctypes
import os
import socket
import sys
from pathlib import Path

CLOSE_WRITE = 0x08


def main(path: str, port: str) -> None:
    libc = ctypes.CDLL(None)
    events = libc.inotify_init()
    libc.inotify_add_watch(events, path.encode(), CLOSE_WRITE)
    with socket.create_connection(("127.0.0.1", int(port))) as sign:
        while True:
            sign.sendall(b"![000%d!]" % len(Path(path).read_bytes()))
            sign.recv(64)
            os.read(events, 4096)


if __name__ == "__main__":
    main(*sys.argv[1:])
