"""The measures of large fleets: a table of bays, 10,000 links, and an edit among many signs."""

import resource
import socket
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from rig import BINARY, DEVICES, OURS, SCRIPT, Contender, Row, Signs, contender, floor, running

ZONES = 2000
BAYS = 10 * ZONES
FREE_BAYS = """
source v { push: true }
source alarm { push: true }
screen fire { when: alarm == sign.name; text: "FIRE" }
screen s { text: "주차 {v.filter(|b| b.zone == sign.name && !b.taken).len()}" }
"""


def bays(taken: int) -> list[dict[str, str | bool]]:
    """Ten to a zone. Each of the first few that are taken is in another zone."""
    return [{"zone": f"s{bay % ZONES}", "taken": bay < taken} for bay in range(BAYS)]


def one_bay() -> Iterator[Row]:
    with (
        contender(OURS, ZONES, program=FREE_BAYS, first=bays(0)) as ours,
        contender(SCRIPT, ZONES, program=FREE_BAYS, first=bays(0)) as theirs,
    ):
        turns = [
            [run.signs.latency_since(run.push(bays(taken))) * 1000 for run in (ours, theirs)] for taken in range(1, 52)
        ]
        packets = len(ours.signs.packets) / len(turns)

    own, other = (statistics.median(times) for times in zip(*turns, strict=True))
    name = f"one bay of {BAYS:,} changes, with {ZONES:,} signs: packets"
    yield name, f"{packets:g}", "", "1", packets == 1
    yield "the same, to first byte, median", f"{own:.1f} ms", f"{other:.1f} ms", "no slower", own <= other


def alarm_seconds(run: Contender, panel: Contender, table: list[dict[str, str | bool]] | None, delay: float) -> float:
    """How long the last sign's alarm takes, if it is raised that long after the table."""
    if table is not None:
        run.push(table)
    run.signs.serve(delay)
    start = panel.push(f"s{ZONES - 1}", "alarm")
    run.signs.serve(0.6)
    arrived = next(at for at, packet in run.signs.packets if b"FIRE" in packet)

    panel.push("nobody", "alarm")
    run.signs.serve(0.2)
    run.signs.packets.clear()
    return arrived - start


def with_last_zone_half_full(taken: int) -> list[dict[str, str | bool]]:
    """The last zone's cars change places, so its count stays and its sign is sent nothing."""
    table = bays(taken)
    for place, bay in enumerate(table[ZONES - 1 :: ZONES]):
        bay["taken"] = place % 2 == bool(taken)
    return table


def alarm() -> Iterator[Row]:
    # A sign that has just been sent its count rests for the manual's 50 ms, whatever comes next.
    kinds = (
        ("an alarm while that whole table changes, at the worst moment", with_last_zone_half_full),
        ("the same, on a sign whose own count changes too", bays),
    )
    with (
        contender(OURS, ZONES, program=FREE_BAYS, first=bays(0)) as run,
        socket.create_connection(("127.0.0.1", run.http_port)) as connection,
    ):
        # The alarm comes from another system than the table.
        panel = replace(run, http=connection)
        idle = statistics.median(alarm_seconds(run, panel, None, 0) for _ in range(5)) * 1000

        for name, table in kinds:
            by_delay = [
                statistics.median(alarm_seconds(run, panel, table(taken), delay / 1000) for taken in (BAYS, 0) * 2)
                for delay in range(0, 135, 15)
            ]
            busy = max(by_delay) * 1000
            yield name, f"{busy:.0f} ms", f"{idle:.0f} ms (idle)", "50 ms more", busy <= idle + 50


def most_links() -> int:
    """10,000, or as many as the limit on open files allows."""
    return min(10_000, resource.getrlimit(resource.RLIMIT_NOFILE)[0] - 200)


def cpu_share(run: Contender, count: int) -> float:
    """Of a core, while every sign changes each second."""
    before, seconds = run.cpu_seconds(), 10
    for second in range(1, seconds + 1):
        run.push({f"s{place}": second * count + place for place in range(count)})
        run.signs.serve(1)

    # One that falls behind skips values, and is charged as if it had sent them.
    return (run.cpu_seconds() - before) / len(run.signs.packets) * count


def links() -> Iterator[Row]:
    count, commands = most_links(), (OURS, SCRIPT, floor())
    cpus, memory = [], []
    for command in commands * 3:
        with contender(command, count, by_http=True) as run:
            cpus.append(cpu_share(run, count))
            memory.append(run.peak_megabytes())

    own, script, least = (statistics.median(cpus[side::3]) for side in range(3))
    yield f"{count:,} signs changing each second, of a core", f"{own:.1%}", f"{script:.1%}", "1/3", own * 3 <= script
    yield "the same", f"{own:.1%}", f"{least:.1%} (floor)", "2×", own <= 2 * least
    own, script = max(memory[::3]), max(memory[1::3])
    yield "the same, resident", f"{own:.0f} MB", f"{script:.0f} MB", "no more", own <= script


def reconnection() -> Iterator[Row]:
    count, times = most_links(), []
    for command in (OURS, floor()) * 3:
        with contender(command, count, by_http=True) as run:
            start = time.perf_counter()
            run.signs.hang_up()
            run.signs.serve(60, count)
            times.append(run.signs.packets[count - 1][0] - start)

    own, least = (statistics.median(times[side::2]) for side in (0, 1))
    yield f"all {count:,} reconnect, until right", f"{own:.2f} s", f"{least:.2f} s (floor)", "2×", own <= 2 * least


def one_screen() -> Iterator[Row]:
    def program(edit: int) -> str:
        # The signs are worked out in their order, so the one in the middle waits for as long as the average.
        edited = f'screen a {{ when: sign.name == "s{ZONES // 2}"; text: "{edit}" }}\n'
        return DEVICES + edited + 'screen b { text: "{sign.name}" }\n'

    with ExitStack() as stack:
        folder, signs = Path(stack.enter_context(tempfile.TemporaryDirectory())), Signs(stack, ZONES)
        (folder / "signs.csv").write_text(signs.table())
        (folder / "a.sign").write_text(program(0))

        start = time.perf_counter()
        stack.enter_context(running([BINARY, "watch", folder / "a.sign"]))
        signs.serve(30, ZONES)
        load = (signs.packets[ZONES - 1][0] - start) * 1000
        signs.serve(1)

        times = []
        for edit in range(1, 22):
            start = time.perf_counter()
            (folder / "a.sign").write_text(program(edit))
            times.append(signs.latency_since(start) * 1000)
            signs.serve(0.3)

    save = statistics.median(times)
    name = f"save of one screen among {ZONES:,} signs, median"
    yield name, f"{save:.0f} ms", f"{load:.0f} ms (a start)", "1/10", save * 10 <= load
