"""Derive, from a Windows wheel of swmm-toolkit, where its DLL keeps the globals that swmmext uses.

    pip download --no-deps --only-binary :all: --platform win_amd64 swmm-toolkit==0.17.0
    python tools/engine_offsets.py swmm_toolkit-*.whl [--check]

It prints an entry for OFFSETS in swmmext/engine/records.py; --check fails unless the table has it.
To index an array, the code multiplies by the record's size and then fetches the array's pointer,
so each pointer is the global most often read just after a multiplication by its record's size.
swmm_setValue sets RouteStep to the larger of its argument and MinRouteStep, which shows those two.
"""

import argparse
import hashlib
import re
import sys
import zipfile
from collections import Counter
from pathlib import Path

import capstone
import pefile

from swmmext.engine.records import CONDUIT, LINK, OFFSETS

SIZES = {"Conduit": CONDUIT.itemsize, "Link": LINK.itemsize}
WINDOW = 3  # instructions after the multiplication
LEAD = 2  # the winner must have this many times the votes of the runner-up
_GLOBAL = re.compile(r"qword ptr \[rip ([+-]) (0x[0-9a-f]+)\]")
_GLOBAL_READ = re.compile(f", {_GLOBAL.pattern}")


def derive(dll: bytes) -> dict[str, int]:
    image = pefile.PE(data=dll)
    code = next(section for section in image.sections if section.Name.startswith(b".text"))
    decoder = capstone.Cs(capstone.CS_ARCH_X86, capstone.CS_MODE_64)
    decoder.skipdata = True
    instructions = list(decoder.disasm_lite(code.get_data(), code.VirtualAddress))
    offsets = {}
    for name, size in SIZES.items():
        votes: Counter[int] = Counter()
        for index, (_, _, mnemonic, operands) in enumerate(instructions):
            if mnemonic == "imul" and operands.endswith(f", {size:#x}"):
                for address, length, _, later in instructions[index + 1 : index + 1 + WINDOW]:
                    if read := _GLOBAL_READ.search(later):
                        votes[address + length + int(read[1] + read[2], 16)] += 1
                        break
        (offset, first), (_, second) = [*votes.most_common(2), (0, 0), (0, 0)][:2]
        if first <= LEAD * second:
            sys.exit(f"No clear address for {name}: {first} against {second}. Has its size changed?")
        offsets[name] = offset
    start = next(s.address for s in image.DIRECTORY_ENTRY_EXPORT.symbols if s.name == b"swmm_setValue")
    body = list(decoder.disasm_lite(image.get_data(start, 512), start))
    at = next(index for index, (_, _, mnemonic, _) in enumerate(body) if mnemonic == "maxsd")
    for name, (address, length, _, operands) in (("RouteStep", body[at + 1]), ("MinRouteStep", body[at - 1])):
        if not (place := _GLOBAL.search(operands)):
            sys.exit(f"No clear address for {name}. Has swmm_setValue changed?")
        offsets[name] = address + length + int(place[1] + place[2], 16)
    return offsets


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("wheel", type=Path)
    parser.add_argument("--check", action="store_true")
    arguments = parser.parse_args()
    with zipfile.ZipFile(arguments.wheel) as wheel:
        dll = wheel.read("swmm/toolkit/swmm5.dll")
    digest, offsets = hashlib.sha256(dll).hexdigest(), derive(dll)
    listed = ", ".join(f'"{name}": {offset:#x}' for name, offset in offsets.items())
    print(f'"{digest}": {{{listed}}},')
    if arguments.check and OFFSETS.get(digest) != offsets:
        sys.exit(f"The table has {OFFSETS.get(digest)} for this DLL.")


if __name__ == "__main__":
    main()
