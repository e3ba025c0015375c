# An invented foul sewer, laid flat for flows that it no longer gets. Sand has settled in the old trunk.
# The day starts dry; in the afternoon rain leaks in. Clean, the trunk carries it. Silted, it floods.
version: 1
title: A silted foul sewer on a wet day
duration: 18h
flow_units: LPS
routing_step: 5 s
report_step: 5 min
defaults:
  pipes: {roughness: 0.014}

nodes:
  - {name: T1, invert: 20.00, ground: 22.4, x: 0, y: 0, inflow: 35 L/s, pattern: day}
  - {name: T2, invert: 19.82, ground: 22.0, x: 90, y: 0, inflow_series: leak, inflow_scale: 0.55}
  - {name: T3, invert: 19.64, ground: 21.0, x: 180, y: 0, inflow: 8 L/s, pattern: day}
  - {name: T4, invert: 19.46, ground: 21.5, x: 270, y: 0, inflow_series: leak, inflow_scale: 0.25}
  - {name: T5, invert: 19.31, ground: 21.6, x: 360, y: 0, inflow: 8 L/s, pattern: day}
  - {name: T6, invert: 19.16, ground: 21.5, x: 450, y: 0}
  - {name: T7, invert: 19.01, ground: 21.4, x: 540, y: 0}
  - {name: T8, invert: 18.86, ground: 21.2, x: 630, y: 0}
  - {name: A1, invert: 22.00, ground: 24.2, x: 180, y: 160, inflow: 15 L/s, pattern: day}
  - {name: A2, invert: 21.10, ground: 23.1, x: 180, y: 80, inflow_series: leak, inflow_scale: 0.2}
  - {name: B1, invert: 20.41, ground: 22.6, x: 360, y: -160, inflow: 8 L/s, pattern: day}
  - {name: B2, invert: 20.01, ground: 22.2, x: 360, y: -80, inflow: 5 L/s, pattern: day}
  - {name: WORKS, type: outfall, invert: 18.30, x: 720, y: 0}

pipes:
  - {name: T1-2, from: T1, to: T2, diameter: 600 mm, tag: old}
  - {name: T2-3, from: T2, to: T3, diameter: 600 mm, tag: old}
  - {name: T3-4, from: T3, to: T4, diameter: 600 mm, tag: old}
  - {name: T4-5, from: T4, to: T5, diameter: 700 mm, tag: old}
  - {name: T5-6, from: T5, to: T6, diameter: 700 mm, tag: old, deposit: 100 mm}  # surveyed
  - {name: T6-7, from: T6, to: T7, diameter: 700 mm, tag: old}
  - {name: T7-8, from: T7, to: T8, diameter: 700 mm, tag: old}
  - {name: T8-W, from: T8, to: WORKS, diameter: 700 mm, tag: new}
  - {name: A1-2, from: A1, to: A2, diameter: 300 mm, tag: new}
  - {name: A2-T3, from: A2, to: T3, diameter: 300 mm, to_invert: 20.2, tag: new}
  - {name: B1-2, from: B1, to: B2, diameter: 400 mm, tag: old}
  - {name: B2-T5, from: B2, to: T5, diameter: 400 mm, to_invert: 19.61, tag: old}

patterns:
  day:
    type: hourly
    factors: [0.4, 0.3, 0.3, 0.3, 0.4, 0.7, 1.2, 1.6, 1.7, 1.5, 1.3, 1.2,
              1.2, 1.1, 1.0, 1.0, 1.1, 1.2, 1.4, 1.4, 1.3, 1.1, 0.8, 0.5]
series:
  leak: [[0, 0], [11h, 0], [12h, 280 L/s], [13h, 280 L/s], [16h, 0]]

friction:
  - {law: colebrook, roughness: 1.5 mm, conduits: {tags: [new]}}
  # n_deposit is the estimate of `swmmext laws --gaugings gaugings.csv`. Those gaugings are synthetic.
  - {law: silted, deposit_ratio: 0.25, n_deposit: 0.020, conduits: {tags: [old]}}
self_cleansing: {velocity: 0.7, shear: 2}
