# The treatment plant of Zhuk and Pavlyshyn under their design storm: 136 L/s from 1.68 ha.
# Try: swmmext compare study.yaml --set structures.plant.bypass.diameter=0.15
version: 1
title: A 30 L/s treatment plant with a bypass
duration: 2h
flow_units: LPS
routing_step: 1 s
report_step: 30 s
nodes:
  - {name: K1, invert: 12.3, ground: 14.5, inflow_series: storm, x: 0, y: 0}
  - {name: OUT1, type: outfall, invert: 10, x: 10, y: 0}
pipes:
  # It falls freely into the inlet well, so the plant gets the paper's hydrograph.
  - {name: P1, from: K1, to: OUT1, length: 10, diameter: 400 mm, to_invert: 12.2}
series:
  storm: storm.csv
structures:
  plant: {type: bypass-plant, at: OUT1, bypass: {diameter: 0.21}}
