# The four bypass diameters of Zhuk and Pavlyshyn as alternatives, under their rain of several durations.
# SWMM works out the runoff from their 1.68 ha of pavement, so the inflow is near their hydrograph and not the same.
# Try: swmmext export study.yaml --alternative 150mm --storm rain-25min -o case.inp
version: 1
title: Bypass diameters for a 30 L/s treatment plant
duration: 2h
flow_units: LPS
routing_step: 2 s
report_step: 30 s
nodes:
  - {name: K1, invert: 12.3, ground: 14.5, x: 0, y: 0}
  - {name: OUT1, type: outfall, invert: 10, x: 10, y: 0}
pipes:
  - {name: P1, from: K1, to: OUT1, length: 10, diameter: 400 mm, to_invert: 12.2}
rain:
  gauge: {type: q20, q20: 100 L/s/ha, n: 0.71, duration: 25 min}
subcatchments:
  - {name: S1, outlet: K1, area: 1.68 ha, imperviousness: 95%, width: 65, slope: 1%}
structures:
  plant: {type: bypass-plant, at: OUT1}
storms:
  rain: {type: q20, q20: 100 L/s/ha, n: 0.71, duration: [5 min, 15 min, 25 min, 50 min], drain: 2h}
alternatives:
  210mm: {set: {structures.plant.bypass.diameter: 210 mm}}
  150mm: {set: {structures.plant.bypass.diameter: 150 mm}}
  180mm: {set: {structures.plant.bypass.diameter: 180 mm}}
  250mm: {set: {structures.plant.bypass.diameter: 250 mm}}
