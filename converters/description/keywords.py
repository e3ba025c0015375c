"""The words that a description uses for SWMM's keywords."""

import re
from collections.abc import Iterable

from swmmext.inp.network import SHAPES


class Keywords:
    """SWMM's keywords, each with the words for it, separated by "|". Export writes the first."""

    def __init__(self, words: dict[str, str], others: Iterable[str] = ()) -> None:
        words = {keyword: keyword.lower() for keyword in others} | words
        self.words = {keyword: spellings.split("|")[0] for keyword, spellings in words.items()}
        self._keywords = {
            _key(word): keyword
            for keyword, spellings in words.items()
            for word in (keyword, *spellings.split("|"))
        }

    def keyword(self, word: str) -> str | None:
        """The keyword for what a user wrote."""
        return self._keywords.get(_key(word))

    def in_token(self, token: str) -> str | None:
        """The keyword that SWMM sees in a token: it compares only the start."""
        starts = [keyword for keyword in self.words if token.upper().startswith(keyword)]
        return max(starts, key=len, default=None)


def _key(word: str) -> str:
    return re.sub(r"[\s_/-]+", "", word.casefold())


YES_NO = Keywords({"YES": "yes|y|true|1|так|да", "NO": "no|n|false|0|ні|нет"})
NODE_TYPES = Keywords(
    {
        "JUNCTIONS": "junction|manhole|колодязь|колодец|вузол|узел",
        "OUTFALLS": "outfall|outlet|випуск|выпуск",
        "DIVIDERS": "divider",
        "STORAGE": "storage|tank|pond|basin|резервуар|ємність|емкость",
    }
)
BOUNDARIES = Keywords({"TIMESERIES": "series"}, ["FREE", "NORMAL", "FIXED", "TIDAL"])
STORAGE_SHAPES = Keywords({}, ["FUNCTIONAL", "TABULAR", "CYLINDRICAL", "CONICAL", "PARABOLIC", "PYRAMIDAL"])
DIVIDERS = Keywords({}, ["OVERFLOW", "CUTOFF", "TABULAR", "WEIR"])
DIVIDER_COLUMNS: dict[str, tuple[str, ...]] = {
    "OVERFLOW": (),
    "CUTOFF": ("cutoff",),
    "TABULAR": ("curve",),
    "WEIR": ("cutoff", "geom1", "geom2"),
}
STORAGE_COLUMNS: dict[str, tuple[str, ...]] = dict.fromkeys(
    STORAGE_SHAPES.words, ("geom1", "geom2", "geom3")
) | {
    "TABULAR": ("curve",),
    "FUNCTIONAL": ("geom1", "geom2", "area"),  # area + geom1 * depth ** geom2
}
SECTION_SHAPES = Keywords(
    {
        "CIRCULAR": "circular|circle|round|кругла|круглий|круглая|круглый|круглое",
        "RECT_CLOSED": "box|closed rectangular",
        "RECT_OPEN": "rect_open|open rectangular",
        "TRAPEZOIDAL": "trapezoidal|trapezoid|трапеція|трапеция",
        "TRIANGULAR": "triangular|triangle|трикутна|треугольная",
        "EGG": "egg|ovoid|овоїдальна|овоидальная",
    },
    SHAPES,
)
ORIFICE_SHAPES = Keywords({"CIRCULAR": "circular|circle|round", "RECT_CLOSED": "rectangular|box"})
ORIFICE_TYPES = Keywords({}, ["SIDE", "BOTTOM"])
WEIR_TYPES = Keywords({}, ["TRANSVERSE", "SIDEFLOW", "V-NOTCH", "TRAPEZOIDAL", "ROADWAY"])
ROAD_SURFACES = Keywords({}, ["PAVED", "GRAVEL"])
PUMP_STATES = Keywords({"ON": "on|yes", "OFF": "off|no"})
OUTLET_BASES = Keywords({}, ["DEPTH", "HEAD"])
RUNOFF_ROUTES = Keywords({}, ["OUTLET", "IMPERVIOUS", "PERVIOUS"])
INFILTRATION = Keywords(
    {}, ["HORTON", "MODIFIED_HORTON", "GREEN_AMPT", "MODIFIED_GREEN_AMPT", "CURVE_NUMBER"]
)
PATTERN_TYPES = Keywords({}, ["MONTHLY", "DAILY", "HOURLY", "WEEKEND"])
RAIN_FORMS = Keywords({}, ["INTENSITY", "VOLUME", "CUMULATIVE"])
ROUTINGS = Keywords(
    {
        "DYNWAVE": "dynamic|dynamic wave",
        "KINWAVE": "kinematic|kinematic wave",
        "STEADY": "steady",
        "NONE": "none",
    }
)

# What each kind of curve has on its two axes, as kinds of `columns.KINDS`.
CURVE_AXES = {
    "STORAGE": ("length", "area"),
    "TIDAL": ("hours", "length"),
    "PUMP1": ("volume", "flow"),
    "PUMP2": ("length", "flow"),
    "PUMP3": ("length", "flow"),
    "PUMP4": ("length", "flow"),
    "PUMP5": ("length", "flow"),
    "RATING": ("length", "flow"),
    "DIVERSION": ("flow", "flow"),
    "WEIR": ("length", "number"),
    "SHAPE": ("number", "number"),
    "CONTROL": ("number", "number"),
}
CURVE_TYPES = Keywords({}, CURVE_AXES)

# The columns that fill a cross-section's four numbers. Where there is none, geom1 to geom4 do.
_ROUND = ("CIRCULAR", "FORCE_MAIN")
_TALL = ("EGG", "HORSESHOE", "GOTHIC", "CATENARY", "SEMIELLIPTICAL", "BASKETHANDLE", "SEMICIRCULAR", "CUSTOM")
SHAPE_COLUMNS: dict[str, tuple[str, ...]] = (
    dict.fromkeys(SHAPES, ("height", "width"))
    | dict.fromkeys(_ROUND, ("diameter",))
    | dict.fromkeys(_TALL, ("height",))
    | dict.fromkeys(("DUMMY", "IRREGULAR", "STREET"), ())
    | {
        "FILLED_CIRCULAR": ("diameter", "deposit"),
        "TRAPEZOIDAL": ("height", "width", "left_slope", "right_slope"),
    }
)
SIZE_CODED = {"HORIZ_ELLIPSE": 23, "VERT_ELLIPSE": 23, "ARCH": 102}  # how many standard sizes SWMM has
WEIR_SHAPES = {"V-NOTCH": "TRIANGULAR", "TRAPEZOIDAL": "TRAPEZOIDAL"}  # the others are RECT_OPEN
