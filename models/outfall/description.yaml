# Bunyakin's collector for Gelendzhik Bay: 15 feeders fill at H/T = 0.1 m/s, which is 424 L/s, for an hour.
# Try: swmmext compare study.yaml --set structures.collector.area=50
version: 1
title: A sea outfall with a collector shaft
duration: 1h
flow_units: CMS
routing_step: 1 s
report_step: 5 s
nodes:
  - {name: K1, invert: 10.2, ground: 12.5, inflow: 0.4241, x: 0, y: 0}
  - {name: OUT1, type: outfall, invert: 10, x: 10, y: 0}
pipes:
  - {name: P1, from: K1, to: OUT1, length: 10, diameter: 600 mm, initial_flow: 0.4241}
structures:
  # The last manhole is as high above the sea as the shaft's wall, as in the paper.
  collector: {type: sea-outfall, at: OUT1, area: 100, sea: {level: 0}}
