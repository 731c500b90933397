"""Serial ports as pySerial shows them on each system, and why one cannot be opened."""

import errno
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
from serial import SerialException
from serial.tools.list_ports_common import ListPortInfo

from humless.errors import CheckFailed
from humless.link import connection, ports, search, windows

ICEBREAKER, ICESTICK, TANG = ("icebreaker",), ("icestick",), ("tangnano9k", "tangnano20k")
ULX3S = ("ulx3s-12f", "ulx3s-25f", "ulx3s-45f", "ulx3s-85f")


def linux(maker, product, serial, pid):
    halves = [":1.0", ":1.1"] if pid == 0x6010 else [""]
    usb = {"manufacturer": maker, "product": product, "serial_number": serial}
    return {f"/dev/ttyUSB{n}": usb | {"location": f"1-2{end}"} for n, end in enumerate(halves)}


def darwin(maker, product, serial, pid):
    usb = {"manufacturer": maker, "product": product, "serial_number": serial, "location": "20-1"}
    halves = "01" if pid == 0x6010 else [""]
    return {f"/dev/cu.usbserial-{serial or 1410}{end}": usb for end in halves}


def win32(maker, product, serial, pid):
    """With no serial number, pySerial gives the first digit of an ID that Windows makes up."""
    return {
        f"COM{9 + n}": {"manufacturer": "FTDI", "serial_number": serial + end if serial else "6"}
        for n, end in enumerate("AB" if pid == 0x6010 else "A")
    }


def pretend(monkeypatch, system):
    for module in ports, connection, search:
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=system))


@pytest.fixture
def plug(monkeypatch):
    """Plugs an FTDI chip in, and gives the names of its ports."""

    def plug(system, maker, product, serial, pid=0x6010):
        infos = []
        for name, usb in system(maker, product, serial, pid).items():
            infos.append(ListPortInfo(name, skip_link_detection=True))
            vars(infos[-1]).update(usb, vid=0x0403, pid=pid)
        pretend(monkeypatch, system.__name__)
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: infos)
        reported = {rf"USB\VID_0403&PID_{pid:04X}\{serial}": product}
        monkeypatch.setattr(windows, "_reported_by", reported.get)
        return [info.device for info in infos]

    return plug


def tried():
    return [(port.name, port.boards) for port in ports.usb_ports() if port.boards]


@pytest.mark.parametrize("system", [linux, darwin, win32])
@pytest.mark.parametrize(
    ("usb", "boards"),
    [
        (("1BitSquared", "iCEBreaker V1.0e", "ibU1IGlA"), ICEBREAKER),
        (("FTDI", "Dual RS232-HS", "FT123450"), ICEBREAKER),
        (("Lattice", "Lattice FTUSB Interface Cable", "FT123456"), ICESTICK),
        (("SIPEED", "JTAG Debugger", "FactoryAIOT_Pro"), TANG),
        (("SIPEED", "USB Debugger", "2025030317"), TANG),
        (("FER-RADIONA-EMARD", "ULX3S FPGA 85K v3.0.8", "K00010", 0x6015), ULX3S),
        (("Digilent", "Digilent USB Device", "210292B17EA1"), ()),
        (("FTDI", "FT231X USB UART", "DN00RHW0", 0x6015), ()),
        (("FTDI", "FT232R USB UART", "A50285BI", 0x6001), ()),
    ],
)
def test_only_a_boards_uart_is_tried(system, usb, boards, plug):
    uart = plug(system, *usb)[-1]
    assert tried() == ([(uart, boards)] if boards else [])


@pytest.mark.parametrize("system", [linux, darwin])
def test_a_chip_with_no_serial_number(system, plug):
    _, uart = plug(system, "FTDI", "Dual RS232-HS", None)
    assert tried() == [(uart, ICEBREAKER)]


def test_on_windows_such_a_chip_has_no_name_and_its_second_port_is_tried_first(plug):
    plug(win32, "FTDI", "Dual RS232-HS", None)
    assert tried() == [(name, ICEBREAKER + ICESTICK + TANG) for name in ("COM10", "COM9")]


def test_a_port_that_names_its_board_comes_before_one_that_might_be_anything(monkeypatch):
    infos = [ListPortInfo(f"port{n}") for n in range(3)]
    for info, product in zip(infos, ["Dual RS232-HS", "iCEBreaker", "Dual RS232-HS"], strict=True):
        vars(info).update(vid=0x0403, pid=0x6010, product=product, location="1-2:1.1")
    pretend(monkeypatch, "linux")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: infos)
    assert ports.usb_ports()[0] == ("port1", ICEBREAKER, True)


def on_windows(error):
    return SerialException(f"could not open port 'COM3': {error}")


@pytest.mark.parametrize(
    ("system", "problem", "cause"),
    [
        ("linux", SerialException(errno.EACCES, "could not open port"), "usermod -aG dialout"),
        ("linux", SerialException(errno.EAGAIN, "Could not exclusively lock"), "another program"),
        ("darwin", SerialException(errno.EBUSY, "could not open port"), "another program"),
        ("darwin", SerialException(errno.EACCES, "could not open port"), "Permission denied"),
        ("win32", on_windows("PermissionError(13, 'Zugriff verweigert', None, 5)"), "another prog"),
        ("win32", on_windows("FileNotFoundError(2, 'Not found.', None, 2)"), "No such file"),
        ("win32", SerialException("Cannot configure port: OSError(22, '')"), "takes this --baud"),
    ],
)
def test_why_a_port_cannot_be_opened(system, problem, cause, plug, monkeypatch):
    plug(globals()[system], "1BitSquared", "iCEBreaker V1.0e", "ibU1IGlC")
    monkeypatch.setattr("serial.Serial", MagicMock(side_effect=problem))
    with pytest.raises(CheckFailed, match=cause), search.find(None, None):
        pass


def test_the_receive_buffer_is_widened_before_the_board_is_started(monkeypatch):
    port = MagicMock(in_waiting=0, **{"read.return_value": b"", "__exit__.return_value": False})
    monkeypatch.setattr("serial.Serial", lambda *_, **__: port)
    with pytest.raises(connection.NoAnswer), connection.connect("COM3", 1_000_000, 0.01):
        pass
    (first, (receive_bytes, _), _), (second, _, _) = port.method_calls[:2]
    assert (first, second) == ("set_buffer_size", "write")
    assert receive_bytes >= connection.PATIENCE_S * 1_000_000 / 10


@pytest.mark.skipif(sys.platform != "win32", reason="it asks Windows")
def test_windows_has_no_name_for_a_device_that_is_not_there():
    vars(info := ListPortInfo("COM3")).update(vid=0x0403, pid=0x6010, serial_number="NOSUCHB")
    assert windows.product(info) is None
