from datetime import datetime

import pytest
from support.models import long_pipe

import swmmext
from swmmext import InputError, SwmmextWarning
from swmmext.inp.document import InpFile
from swmmext.inp.paths import set_values


@pytest.fixture
def inp(tmp_path):
    return InpFile.read(long_pipe(tmp_path / "m.inp", reaches=2))


@pytest.mark.parametrize(
    ("name", "given", "written"),
    [
        *(("REPORT_STEP", given, "00:00:30") for given in (30, "30", "0.5 min", "00:00:30")),
        ("report_step", "0:05", "00:05:00"),
        ("WET_STEP", "2min", "00:02:00"),
        ("DRY_STEP", "2 d", "48:00:00"),
        ("MAX_TRIALS", 20, "20"),
        ("END_TIME", "0:45", "0:45"),
        *(("END_DATE", given, "01/31/2024") for given in ("2024-01-31", "31.1.2024", "1/31/2024")),
        ("SWEEP_START", "3/1", "03/01"),
        ("FLOW_ROUTING", "kinwave", "KINWAVE"),
        *(("ALLOW_PONDING", given, "YES") for given in ("yes", True, 1.0)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_option_is_written_as_swmm_reads_it(inp, name, given, written):
    assert set_values(inp, {f"options.{name}": given}).option(name.upper()) == written


def test_the_engine_takes_them(inp):
    given = {
        "START_DATE": "2023-12-31",
        "START_TIME": "23:30",
        "REPORT_STEP": 120,
        "REPORT_START_TIME": "23:50",
    }
    run = swmmext.run(inp.path, set={f"options.{name}": value for name, value in given.items()})
    times = run.node_series().index
    assert (run.outcome.start, run.outcome.duration) == (datetime(2023, 12, 31, 23, 30), 5400)
    assert [*times[:2]] == [datetime(2023, 12, 31, 23, 50), datetime(2023, 12, 31, 23, 52)]


@pytest.mark.parametrize(
    ("name", "given", "said"),
    [
        ("END_TIME", 2, "not a time of day"),
        ("END_DATE", "31/01/2024", "Write it like 2024-01-31"),
        ("FLOW_ROUTING", "dynamic", "DYNWAVE"),
        ("REPORT_STEP", 0.25, "at least 1 s"),
        ("REPORTSTEP", 60, "Did you mean 'REPORT_STEP'"),
    ],
)
def test_a_wrong_value_is_refused(inp, name, given, said):
    with pytest.raises(InputError, match=said):
        set_values(inp, {f"options.{name}": given})


@pytest.mark.parametrize(
    ("name", "given", "said"),
    [("END_DATE", "02/03/2024", "month first.*2024-02-03"), ("FLOW_UNITS", "LPS", "not converted")],
)
def test_a_value_that_may_be_meant_otherwise_is_warned_of(inp, name, given, said):
    with pytest.warns(SwmmextWarning, match=said):
        set_values(inp, {f"options.{name}": given})
