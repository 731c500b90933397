"""The name that a USB device gives itself. On Windows, pySerial tells only its driver's."""

from __future__ import annotations

import ctypes
import sys
from uuid import UUID

from serial.tools.list_ports_common import ListPortInfo

# DEVPKEY_Device_BusReportedDeviceDesc: a GUID and a number.
_PRODUCT = UUID("540b947e-8b40-45bc-a8a2-6a0b894cbda2").bytes_le + (4).to_bytes(4, "little")


def product(info: ListPortInfo) -> str | None:
    """None if it cannot be found, as for a device that has no serial number."""
    serial = info.serial_number or ""
    # FTDI's driver adds the port's letter to the serial number.
    numbers = filter(None, (serial, serial[:-1]))
    devices = (rf"USB\VID_{info.vid:04X}&PID_{info.pid:04X}\{number}" for number in numbers)
    return next(filter(None, map(_reported_by, devices)), None)


def _reported_by(device: str) -> str | None:
    if sys.platform != "win32":
        return None
    manager, name = ctypes.windll.cfgmgr32, ctypes.create_unicode_buffer(256)
    node, kind, size = ctypes.c_ulong(), ctypes.c_ulong(), ctypes.c_ulong(ctypes.sizeof(name))
    failed = manager.CM_Locate_DevNodeW(ctypes.byref(node), device, 0) or (
        manager.CM_Get_DevNode_PropertyW(
            node, _PRODUCT, ctypes.byref(kind), name, ctypes.byref(size), 0
        )
    )
    return None if failed else name.value
