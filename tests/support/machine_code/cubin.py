"""What a kernel needs from its cubin, an ELF file, apart from its instructions."""

import struct
from typing import NamedTuple

import numpy as np

_SECTION = struct.Struct("<II16xQQ24x")  # Name, kind, offset and size.
_SYMBOL = struct.Struct("<6xHQ8x")  # Section and offset.
_RELOCATION = struct.Struct("<Q4xI")  # Place and symbol.
_ZEROS = 8  # The kind of section that takes no room in the file.

# Attributes in .nv.info, and the format of those that give their own length.
_PARAMETER_BANK, _PARAMETER, _SIZED = 0x0A, 0x17, 4


class Parameter(NamedTuple):
    offset: int  # In constant bank 0.
    size: int


class Cubin:
    def __init__(self, data, kernel_name):
        (table,) = struct.unpack_from("<Q", data, 0x28)
        count, names_index = struct.unpack_from("<HH", data, 0x3C)
        headers = list(_SECTION.iter_unpack(data[table : table + count * _SECTION.size]))
        names = data[headers[names_index][2] :]
        self._kernel_name, self._names, self._sections = kernel_name, [], {}
        for name_at, kind, offset, size in headers:
            name = names[name_at : names.index(0, name_at)].decode()
            self._names.append(name)
            self._sections[name] = data[offset : offset + size] if kind != _ZEROS else bytes(size)

        # The module's variables, whose addresses are the constants of bank 4.
        self.variables = {
            name: np.frombuffer(self._sections[name], np.uint8).copy()
            for name in (".nv.global", ".nv.global.init")
            if name in self._sections
        }

    def _section(self, name):
        """The kernel's own, or else the module's."""
        return self._sections.get(f"{name}.{self._kernel_name}") or self._sections.get(name, b"")

    def constant_banks(self):
        banks = [bytearray(self._section(f".nv.constant{bank}")) for bank in range(5)]
        symbols = list(_SYMBOL.iter_unpack(self._section(".symtab")))
        for place, symbol in _RELOCATION.iter_unpack(self._section(".rel.nv.constant4")):
            section, offset = symbols[symbol]
            address = self.variables[self._names[section]].ctypes.data + offset
            struct.pack_into("<Q", banks[4], place, address)
        return banks

    def parameters(self):
        info, at, first, found = self._section(".nv.info"), 0, 0, []
        while at < len(info):
            form, attribute, length = struct.unpack_from("<BBH", info, at)
            if attribute == _PARAMETER_BANK:
                (first,) = struct.unpack_from("<H", info, at + 8)
            elif attribute == _PARAMETER:
                offset, flags = struct.unpack_from("<HI", info, at + 10)
                found.append((offset, flags >> 18))
            at += 4 + length * (form == _SIZED)
        return [Parameter(first + offset, size) for offset, size in sorted(found)]
