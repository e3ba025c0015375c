# Four radial drains lower the groundwater into a well, which a storm in the sewer backs up for a while.
# Try: swmmext compare study.yaml --set structures.drains.diameter=0.15
version: 1
title: Radial drains into a well on a storm sewer
duration: 3h
flow_units: LPS
routing_step: 2 s
report_step: 30 s
nodes:
  - {name: WELL, type: storage, invert: 10.6, depth: 4, area: 7, x: 0, y: 40}
  - {name: K1, invert: 10.9, ground: 14.5, inflow: 5 L/s, inflow_series: storm, x: -80, y: 0}
  - {name: K2, invert: 10.4, ground: 14.2, x: 0, y: 0}
  - {name: K3, invert: 10.05, ground: 13.8, x: 80, y: 0}
  - {name: OUT1, type: outfall, invert: 9.7, x: 160, y: 0}
pipes:
  - {name: W1, from: WELL, to: K2, diameter: 300 mm}
  - {name: P1, from: K1, to: K2, diameter: 400 mm}
  - {name: P2, from: K2, to: K3, diameter: 400 mm}
  - {name: P3, from: K3, to: OUT1, diameter: 400 mm}
series:
  storm: [[0, 0], [45 min, 0], [75 min, 190 L/s], [90 min, 190 L/s], [2h, 0], [3h, 0]]
structures:
  drains:
    type: radial-drain
    at: WELL
    count: 4
    length: 50
    diameter: 100 mm
    groundwater: 2.3
    height: 0.3
    friction: altshul:roughness=1mm
