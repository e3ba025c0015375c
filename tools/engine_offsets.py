"""Derive, from a Windows wheel of swmm-toolkit, where its DLL keeps the Conduit and Link pointers.

    pip download --no-deps --only-binary :all: --platform win_amd64 swmm-toolkit==0.17.0
    python tools/engine_offsets.py swmm_toolkit-*.whl [--check]

It prints an entry for OFFSETS in swmmext/engine/records.py; --check fails unless the table has it.
To index an array, the code multiplies by the record's size and then fetches the array's pointer,
so each pointer is the global most often read just after a multiplication by its record's size.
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
_GLOBAL_READ = re.compile(r", qword ptr \[rip ([+-]) (0x[0-9a-f]+)\]")


def derive(dll: bytes) -> dict[str, int]:
    code = next(section for section in pefile.PE(data=dll).sections if section.Name.startswith(b".text"))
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
