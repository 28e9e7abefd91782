"""A pymodbus device, unit 7, on a loopback port and on a pseudo-terminal."""

import asyncio
import os
import sys
import tty

from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def device():
    holding = [
        SimData(0, values=[65535], datatype=DataType.REGISTERS),
        SimData(1, values=100000, datatype=DataType.UINT32),
        SimData(3, values=21.7, datatype=DataType.FLOAT32),
        # 100000 again, with its low word first.
        SimData(5, values=[0x86A0, 0x0001], datatype=DataType.REGISTERS),
    ]
    coils = [SimData(0, values=[False, True] * 8, datatype=DataType.BITS)]
    discrete = [SimData(0, values=[True] * 16, datatype=DataType.BITS)]
    inputs = [SimData(10, values=[1, 2, 3], datatype=DataType.REGISTERS)]
    return SimDevice(7, simdata=(coils, discrete, holding, inputs))


def null_modem():
    """The names of two pseudo-terminals that are wired to each other."""
    ends = [os.openpty(), os.openpty()]
    for (master, slave), (other, _) in zip(ends, reversed(ends), strict=True):
        tty.setraw(slave)
        asyncio.get_running_loop().add_reader(master, lambda a=master, b=other: os.write(b, os.read(a, 512)))
    return [os.ttyname(slave) for _, slave in ends]


async def main():
    ours, theirs = null_modem()
    await ModbusTcpServer(device(), address=("127.0.0.1", int(sys.argv[1]))).serve_forever(background=True)
    await ModbusSerialServer(device(), port=ours, baudrate=9600).serve_forever(background=True)
    print(f"serial:{theirs}", flush=True)
    await asyncio.Event().wait()


asyncio.run(main())
