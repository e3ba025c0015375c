"""The study file: which model, which laws where, which structures, and what to do with them."""

from swmmext.study.plan import Plan, make_plan
from swmmext.study.reader import load
from swmmext.study.rules import Rule
from swmmext.study.schema import Study

__all__ = ["Plan", "Rule", "Study", "load", "make_plan"]
