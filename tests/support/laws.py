"""Every law in every variant, and circle geometry that owes nothing to the package's."""

import functools
import math

from swmmext.declare import parameters
from swmmext.friction import LAWS
from swmmext.validation.suite import run_part


def every_variant():
    specs = ["silted:deposit_ratio=0.15", "silted:deposit_ratio=0.3,shortcut=true", "colebrook:roughness=0"]
    for name, cls in LAWS.items():
        specs.append(name)
        for parameter in parameters(cls):
            others = [choice for choice in parameter.choices if choice != parameter.default]
            specs += [f"{name}:{parameter.name}={choice}" for choice in others]
    return specs


def circle(diameter, depth, deposit=0.0):
    """Flow area, wetted wall and wetted bed, by the textbook's formulas."""
    water, silt = (2 * math.acos(1 - 2 * level / diameter) for level in (depth, deposit))
    area = diameter**2 / 8 * (water - math.sin(water) - silt + math.sin(silt))
    return area, diameter * (water - silt) / 2, diameter * math.sin(silt / 2)


@functools.cache
def checks_of(part):
    """One part of `swmmext validate`, run once for all the tests that read it."""
    checks, fault = run_part(part)
    assert fault is None
    return checks


def failures(checks):
    return [check.cells() for check in checks if not check.passed]
