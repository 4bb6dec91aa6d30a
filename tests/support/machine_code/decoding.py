"""From a cubin to the interpreter's instructions, by way of nvdisasm's listing."""

import ctypes
import functools
import re
import subprocess
import tempfile
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from tests.support.caching import cached_value
from tests.support.machine_code.sources import inlined_functions, plain_names, short_path

INSTRUCTION_BYTES = 16

# The pivot loop is all that runs within these, whether they are inlined or called.
PIVOT_LOOP = ("run_dual", "run_primal")

# These are as in state.hpp.
REGISTER, IMMEDIATE, CONSTANT, PREDICATE, ADDRESS, BARRIER = range(6)
ZERO, FIRST_UNIFORM, FIRST_SPECIAL = 255, 259, 323
TRUE, FIRST_UNIFORM_PREDICATE = 7, 8
SPECIAL_REGISTERS = (
    *(f"SR_{name}.{axis}" for name in ("TID", "CTAID") for axis in "XYZ"),
    "SR_LANEID",
    *(f"SR_{relation}MASK" for relation in ("EQ", "LT", "LE", "GT", "GE")),
)

_REGISTERS = {
    **{f"R{number}": number for number in range(ZERO)},
    **{f"UR{number}": FIRST_UNIFORM + number for number in range(63)},
    **{name: FIRST_SPECIAL + number for number, name in enumerate(SPECIAL_REGISTERS)},
    **dict.fromkeys(("RZ", "URZ", "SRZ"), ZERO),
}
_PREDICATES = {
    **{f"P{number}": number for number in range(TRUE)},
    **{f"UP{number}": FIRST_UNIFORM_PREDICATE + number for number in range(TRUE)},
    **dict.fromkeys(("PT", "UPT"), TRUE),
    "PR": 0,  # All of them, as one register.
    "UPR": FIRST_UNIFORM_PREDICATE,
}
_PARTS = {"": 0, "SIGN": 0, "B0": 0, "B1": 8, "B2": 16, "B3": 24, "H0": 0, "H1": 16}
_SCALES = {"": 0, "64": 0, "U32": 0, "X4": 2, "X8": 3, "X16": 4}

# A uniform instruction does what its namesake does, to registers that all lanes share.
_UNIFORM = {"S2UR": "S2R", "VOTEU": "VOTE", "UP2UR": "P2R", "UR2UP": "R2P"}
_FP64 = re.compile(r"D(ADD|MUL|FMA|SETP)|.*\.F64")

_LINE = re.compile(
    r"^\s+/\*\w+\*/\s+(?P<text>[^;\n]*?)\s*(?:\(\*.*\*\))?;"
    r"\s*/\* (?P<low>\w+) \*/\s+/\* (?P<high>\w+)"
    r'|^\s+//## File "(?P<file>[^"]+)", line (?P<line>\d+)'
    r"|^(?P<label>\S+):$",
    re.MULTILINE,
)


class Operand(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int32) for name in ("kind", "index", "uniform", "bank", "shift")),
        *((name, ctypes.c_bool) for name in ("negated", "absolute", "inverted", "is_pair")),
        ("value", ctypes.c_int64),
    )


class Instruction(ctypes.Structure):
    _fields_ = (
        ("mnemonic", ctypes.c_char * 48),
        ("guard", Operand),
        ("operands", Operand * 8),
        ("operand_count", ctypes.c_int32),
        *((name, ctypes.c_int32) for name in ("stall", "write_scoreboard", "read_scoreboard")),
        ("waits", ctypes.c_int32),
        ("is_fp64", ctypes.c_bool),
        ("is_in_pivot_loop", ctypes.c_bool),
        ("relations", ctypes.c_int32),
        ("modifiers", ctypes.c_uint64),
        ("execute", ctypes.c_void_p),
    )


class Frame(NamedTuple):
    function: str
    file: str
    line: int


@dataclass(frozen=True)
class Listing:
    """A kernel and the functions that it calls. The lists have an entry for each instruction."""

    code: bytes  # An array of `Instruction`.
    texts: list[str]
    mnemonics: list[str]
    frames: list[tuple[Frame, ...]]  # Where it is written, then each place it was inlined into.


def decode(compiled):
    def read():
        return _read(_disassemble(compiled), inlined_functions(compiled.ptx))

    readers = [Path(__file__).with_name(name).read_text() for name in ("decoding.py", "sources.py")]
    return cached_value("listings", (compiled.cubin, compiled.name, readers), read)


def is_fp64(mnemonic):
    return bool(_FP64.match(mnemonic))


def _disassemble(compiled):
    (tool,) = (file for file in metadata.files("nvidia-cuda-nvdisasm") if file.name == "nvdisasm")
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        Path(file.name).write_bytes(compiled.cubin)
        options = ["--print-code", "--print-instruction-encoding", "--print-line-info-inline"]
        listing = subprocess.check_output([tool.locate(), *options, file.name], text=True)
    return listing.split(f"\t.section\t.text.{compiled.name},")[1].split("\t.section\t")[0]


def _read(listing, inlined):
    found, labels, places = [], {}, []
    symbol, lines, next_lines = "", (), []
    for match in _LINE.finditer(listing):
        if label := match["label"]:
            labels[label] = INSTRUCTION_BYTES * len(found)
            if not label.startswith("."):
                symbol, lines = label.rpartition("$")[2], (("", 0),)
        elif match["file"]:
            next_lines.append((short_path(match["file"]), int(match["line"])))
        else:
            lines, next_lines = tuple(next_lines) or lines, []
            found.append((match["text"], int(match["low"], 16), int(match["high"], 16)))
            places.append((symbol, lines))
    names = plain_names(symbol for symbol, _ in places)
    frames = [
        (*(Frame(inlined.get(line, "?"), *line) for line in inner), Frame(names[symbol], *outer))
        for symbol, (*inner, outer) in places
    ]
    code = (Instruction * len(found))(
        *(_instruction(*entry, own, labels) for entry, own in zip(found, frames, strict=True))
    )
    mnemonics = [instruction.mnemonic.decode() for instruction in code]
    return Listing(bytes(code), [text for text, _, _ in found], mnemonics, frames)


def _instruction(text, low, high, frames, labels):
    words = text.replace(".reuse", "").replace(",", " ").split()
    guard = words.pop(0)[1:] if text.startswith("@") else "PT"
    opcode, dot, modifiers = words.pop(0).partition(".")
    mnemonic = _UNIFORM.get(opcode, opcode.removeprefix("U")) + dot + modifiers
    if opcode == "CALL" and words[0].startswith("`(.L"):  # A jump, which never returns.
        mnemonic = "BRA"
    if mnemonic in ("BRA.CONV", "BRA.DIV"):  # Their guard is part of what they test.
        guard, words = "PT", [guard, *words]
    try:
        operands = [_operand(word, low, labels) for word in words if opcode != "DEPBAR"]
    except (KeyError, ValueError):
        mnemonic, operands = "?", []  # An error if it is ever run, as is an unknown opcode.
    return Instruction(
        mnemonic=mnemonic.encode(),
        guard=_named_operand(guard),
        operands=tuple(operands),
        operand_count=len(operands),
        stall=high >> 41 & 15,
        write_scoreboard=high >> 46 & 7,
        read_scoreboard=high >> 49 & 7,
        waits=high >> 52 & 63,
        is_fp64=is_fp64(mnemonic),
        is_in_pivot_loop=any(frame.function in PIVOT_LOOP for frame in frames),
    )


def _operand(word, low, labels):
    if word.startswith("`"):
        return Operand(IMMEDIATE, value=labels[word[2:-1]])
    if re.fullmatch(r"[-+]?(\d[\d.e+-]*|INF|QNAN|SNAN)", word):
        return Operand(IMMEDIATE, value=low >> 32)  # The text of a NaN leaves out its bits.
    return _named_operand(word)


@functools.cache
def _named_operand(word):
    if re.fullmatch(r"-?0x\w+", word):
        return Operand(IMMEDIATE, value=int(word, 16))
    signs = {"negated": word[0] == "-", "inverted": word[0] in "~!", "absolute": "|" in word}
    word = word.lstrip("-~!").replace("|", "")
    if word in _PREDICATES:
        return Operand(PREDICATE, _PREDICATES[word], **signs)
    if barrier := re.fullmatch(r"B(\d+)", word):
        return Operand(BARRIER, int(barrier[1]))
    if constant := re.fullmatch(r"c\[(\w+)\]\[(.*)\]", word):
        at = _address(constant[2])
        index = at.index if at.uniform == ZERO else at.uniform
        return Operand(CONSTANT, index, bank=int(constant[1], 16), value=at.value, **signs)
    if word.startswith("["):
        return _address(word[1:-1])
    name, _, part = (word, "", "") if word in _REGISTERS else word.partition(".")
    return Operand(REGISTER, _REGISTERS[name], shift=_PARTS[part], **signs)


def _address(terms):
    address = Operand(ADDRESS, ZERO, uniform=ZERO)
    for term in terms.split("+"):
        name, _, suffix = term.partition(".")
        if name.startswith("R"):
            address.index, address.shift = _REGISTERS[name], _SCALES[suffix]
            address.is_pair = suffix == "64"
        elif name.startswith("U"):
            address.uniform = _REGISTERS[name]
        else:
            address.value = int(term, 16)
    return address
