"""Reaching the Linux library's records the way that Windows does: by hash, load address and offset."""

import sys
from functools import cache
from pathlib import Path

import pytest

from swmmext.engine import library, records
from swmmext.files import sha256


@cache
def exported_offsets():
    from elftools.elf.elffile import ELFFile

    with library.library_path().open("rb") as stream:
        symbols = ELFFile(stream).get_section_by_name(".dynsym")
        return {name: symbols.get_symbol_by_name(name)[0]["st_value"] for name in records.GLOBALS}


def mapped_at():
    lines = Path("/proc/self/maps").read_text(encoding="utf-8").splitlines()
    return min(int(line.split("-")[0], 16) for line in lines if line.endswith(library.library_path().name))


def find_by_offset(monkeypatch):
    if sys.platform != "linux":
        pytest.skip("reads an ELF library")
    monkeypatch.setattr(records, "load_address", mapped_at)
    monkeypatch.setattr(records, "OFFSETS", {sha256(library.library_path()): exported_offsets()})
