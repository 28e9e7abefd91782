"""Signs on loopback and on a pseudo-terminal, and either contender running against them."""

import json
import os
import selectors
import socket
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "signscript"
REPLY = b"![0000!]"
BAUD = 9600


def wire_seconds(length: int) -> float:
    return length * 10 / BAUD


def listener() -> socket.socket:
    return socket.create_server(("127.0.0.1", 0))


class Signs:
    """Acknowledges each packet, and notes when it came. A pty takes as long as its baud rate would."""

    def __init__(self, stack: ExitStack, count: int, serial: bool = False) -> None:
        self.selector = stack.enter_context(selectors.DefaultSelector())
        self.stack, self.serial = stack, serial
        self.packets: list[tuple[float, bytes]] = []
        self.rows: list[tuple[str, int]] = []
        if serial:
            master, slave = os.openpty()
            tty.setraw(slave)
            for end in (master, slave):
                stack.callback(os.close, end)
            self.selector.register(master, selectors.EVENT_READ)
            self.rows = [(f"serial:{os.ttyname(slave)}?baud={BAUD}", address + 1) for address in range(count)]
        while len(self.rows) < count:
            server = stack.enter_context(listener())
            self.selector.register(server, selectors.EVENT_READ, server)
            self.rows.append((f"tcp://127.0.0.1:{server.getsockname()[1]}", 0))

    def serve(self, seconds: float, until_packets: int | None = None) -> None:
        end = time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0 and len(self.packets) != until_packets:
            for key, _ in self.selector.select(left):
                if key.data:
                    self.selector.register(self.stack.enter_context(key.data.accept()[0]), selectors.EVENT_READ)
                elif packet := os.read(key.fd, 4096):
                    self.packets.append((time.perf_counter(), packet))
                    if self.serial:
                        time.sleep(wire_seconds(len(packet) + len(REPLY)))
                    os.write(key.fd, REPLY)
                else:
                    self.selector.unregister(key.fileobj)

    def latency_since(self, start: float) -> float:
        """Seconds to the next packet. It then waits out the manual's pause."""
        known = len(self.packets)
        self.serve(5, known + 1)
        self.serve(0.06)
        return self.packets[known][0] - start


@contextmanager
def running(command: Sequence[str | Path]) -> Iterator[int]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process.pid
        finally:
            process.kill()


@dataclass
class Contender:
    """A running contender, with its feed and its HTTP connection."""

    pid: int
    signs: Signs
    feed: socket.socket
    http: socket.socket
    http_port: int

    def send(self, values: dict[str, int], by_http: bool = False) -> float:
        """Hands over the values, and returns the time just before they left."""
        body = json.dumps(values).encode() + b"\n"
        head = b"POST /data/v HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % len(body)
        channel, message = (self.http, head + body) if by_http else (self.feed, body)
        start = time.perf_counter()
        channel.sendall(message)
        return start

    def cpu_seconds(self) -> float:
        tasks = Path(f"/proc/{self.pid}/task").glob("*/schedstat")
        return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9

    def status_field(self, name: str) -> int:
        return int(Path(f"/proc/{self.pid}/status").read_text().split(f"\n{name}:")[1].split()[0])

    def peak_megabytes(self) -> float:
        return self.status_field("VmHWM") * 1024 / 1e6


@contextmanager
def contender(is_ours: bool, count: int, serial: bool = False, by_http: bool = False) -> Iterator[Contender]:
    """Starts one with every sign showing 0, and nothing on record."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        signs, feeder = Signs(stack, count, serial), stack.enter_context(listener())
        with listener() as spare:
            feed_port, http_port = feeder.getsockname()[1], spare.getsockname()[1]
        rows = "".join(f"s{place},{link},{address}\n" for place, (link, address) in enumerate(signs.rows))
        (folder / "signs.csv").write_text(f"name,link,address\n{rows}")
        lines = f'lines: "tcp://127.0.0.1:{feed_port}"'
        (folder / "a.sign").write_text(
            'signs all from "signs.csv" { size: 96x32; sections: 1 }\nscreen s { text: "주차 {v[sign.name]}" }\n'
            + (f"source v {{ push: true }}\nsource unused {{ {lines} }}" if by_http else f"source v {{ {lines} }}"),
            encoding="utf-8",
        )
        ours: list[str | Path] = [BINARY, "run", folder / "a.sign", "--http", str(http_port)]
        theirs = [
            sys.executable,
            str(ROOT / "benches/baseline.py"),
            str(feed_port),
            str(http_port),
            f"{folder}/signs.csv",
        ]
        pid = stack.enter_context(running(ours if is_ours else theirs))
        feed = stack.enter_context(feeder.accept()[0])
        http = stack.enter_context(socket.create_connection(("127.0.0.1", http_port)))
        for channel in (feed, http):
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        started = Contender(pid, signs, feed, http, http_port)
        started.send({f"s{place}": 0 for place in range(count)}, by_http)
        signs.serve(3 if count > 1 else 0.5)
        signs.packets.clear()
        yield started
