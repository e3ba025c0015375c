# An invented combined sewer with two storms, and SYNTHETIC measurements: see README.md.
version: 1
title: A combined sewer to calibrate on synthetic measurements
start: 2024-06-13 22:00
duration: 6h
flow_units: LPS
routing_step: 10 s
report_step: 2 min
defaults:
  pipes: {roughness: 0.014}

nodes:
  - {name: M1, invert: 31.6, ground: 34.6, x: 0, y: 0, inflow: 8 L/s}
  - {name: M2, invert: 31.1, ground: 34.2, x: 120, y: 0, inflow: 4 L/s}
  - {name: M3, invert: 30.6, ground: 33.9, x: 240, y: 0, inflow: 4 L/s}
  - {name: M4, invert: 30.3, ground: 33.6, x: 360, y: 0}
  - {name: M5, invert: 30.0, ground: 33.3, x: 480, y: 0}
  - {name: B1, invert: 31.7, ground: 34.4, x: 240, y: 130, inflow: 4 L/s}
  - {name: OUT, type: outfall, invert: 29.4, x: 600, y: 0}

pipes:
  - {name: P1, from: M1, to: M2, diameter: 500 mm}
  - {name: P2, from: M2, to: M3, diameter: 600 mm}
  - {name: P3, from: M3, to: M4, diameter: 800 mm, tag: old}
  - {name: P4, from: M4, to: M5, diameter: 800 mm, tag: old}
  - {name: P5, from: M5, to: OUT, diameter: 800 mm}
  - {name: PB, from: B1, to: M3, diameter: 400 mm, to_invert: 31.0}

subcatchments:
  - {name: S1, outlet: M1, area: 4.0 ha, imperviousness: 45%, width: 160, slope: 1%}
  - {name: S2, outlet: M2, area: 2.5 ha, imperviousness: 60%, width: 130, slope: 0.8%}
  - {name: S3, outlet: B1, area: 3.0 ha, imperviousness: 35%, width: 120, slope: 1.5%}

rain:
  storms: {type: file, file: rain.csv}

friction:
  - {law: silted, deposit: 50 mm, conduits: {tags: [old]}}

parameters:
  imperviousness: {path: subcatchments.*.imperviousness, scale: [0.5, 1.5]}
  width: {path: subcatchments.*.width, scale: [0.2, 5], log: true}
  deposit: {path: friction.0.deposit, range: [10 mm, 250 mm]}

events:
  - name: first storm
    warmup: 30 min
    observed:
      - {link: P5, variable: flow, file: synthetic-flow-1.csv, unit: L/s}
      - {node: M4, variable: depth, file: synthetic-depth-1.csv}
  - name: second storm
    role: validation
    observed:
      - {link: P5, variable: flow, file: synthetic-flow-2.csv, unit: L/s}
      - {node: M4, variable: depth, file: synthetic-depth-2.csv}

calibration: {objective: nse, budget: 40, seed: 1}
sweep: {method: lhs, samples: 16, outputs: [nse, nodes.M4.peak_depth, links.P5.peak_flow]}
sensitivity: {method: morris, samples: 4, outputs: [nse, peak_error]}
