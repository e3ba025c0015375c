"""Makes this example's synthetic measurements. Run it in the folder that `swmmext demo calibration` wrote."""

from pathlib import Path

import numpy as np

import swmmext

TRUE_VALUES = {
    "subcatchments.S1.imperviousness": 45 * 1.2,
    "subcatchments.S2.imperviousness": 60 * 1.2,
    "subcatchments.S3.imperviousness": 35 * 1.2,
    "subcatchments.S1.width": 160 * 0.6,
    "subcatchments.S2.width": 130 * 0.6,
    "subcatchments.S3.width": 120 * 0.6,
    "friction.0.deposit": 0.12,
}
STORMS = {1: slice("2024-06-13 22:10", "2024-06-14 01:00"), 2: slice("2024-06-14 01:20", "2024-06-14 04:00")}
LABEL = "SYNTHETIC DATA: simulated with noise and never measured\n"


def main() -> None:
    result = swmmext.run(swmmext.study.load("study.yaml", set=TRUE_VALUES))
    random = np.random.default_rng(1)
    for number, storm in STORMS.items():
        flow, depth = result.link_series("flow")["P5"][storm], result.node_series("depth")["M4"][storm]
        flow = flow * (1 + 0.05 * random.standard_normal(len(flow)))
        depth = 1000 * depth + 5 * random.standard_normal(len(depth))
        flow.iloc[60:64] = -9999
        # Two loggers' habits: clock time only, with no header; and two columns for a day-first time.
        rows = [f"{time:%H:%M}\t{value:.1f}\n" for time, value in flow.items()]
        Path(f"synthetic-flow-{number}.csv").write_text(LABEL + "".join(rows), encoding="utf-8")
        rows = [f"{time:%d.%m.%Y;%H:%M:%S};{value:.0f}\n" for time, value in depth.items()]
        header = "Date;Time;Depth, mm\n"
        Path(f"synthetic-depth-{number}.csv").write_text(LABEL + header + "".join(rows), encoding="utf-8")


if __name__ == "__main__":
    main()
