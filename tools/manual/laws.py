"""The friction laws, their parameters and their tables of materials."""

from swmmext.friction import LAWS, Law, catalogue
from swmmext.friction.materials import FEDOROV, SHEVELEV

from .markdown import table


def _built_in() -> list[tuple[str, type[Law]]]:
    return [(f"`{name}`", cls) for name, cls in LAWS.items() if cls.__module__.startswith("swmmext.")]


def laws() -> str:
    return table(
        ("Law", "Formula", "Outside its range", "Source"),
        [(name, cls.formula, catalogue.limit_list(cls), cls.source) for name, cls in _built_in()],
    )


def parameters() -> str:
    users: dict[tuple[str, ...], list[str]] = {}
    for name, cls in _built_in():
        for row in catalogue.parameter_rows(cls):
            users.setdefault(row, []).append(name)
    return table(
        (*catalogue.PARAMETER_HEADER, "Laws"),
        [(f"`{row[0]}`", *row[1:], ", ".join(names)) for row, names in sorted(users.items())],
    )


def shevelev() -> str:
    return table(
        ("`shevelev` material", "a, m/s", "b", "m", "b from 1.2 m/s, with a = 0"),
        [(f"`{name}`", r.a, f"{r.b:g}", r.m, r.fast_b or "") for name, r in SHEVELEV.items()],
    )


def fedorov() -> str:
    return table(
        ("`fedorov` material", "Roughness, mm", "a2"),
        [(f"`{name}`", f"{1000 * r.roughness:g}", r.a2) for name, r in FEDOROV.items()],
    )


BLOCKS = {"laws": laws, "parameters": parameters, "shevelev": shevelev, "fedorov": fedorov}
