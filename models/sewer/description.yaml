# A storm collector with three branches, discharging into a river in flood.
# Taken alone, every pipe carries its peak flow at its own slope. But the river drowns the outlet, the
# pipes run under pressure, and their head losses add up towards the low street at K3 and K4.
version: 1
title: Storm collector with a drowned outlet
duration: 90 min
flow_units: LPS
routing_step: 2 s
report_step: 30 s
options: {SURCHARGE_METHOD: SLOT}

nodes: manholes.csv
pipes: pipes.csv
defaults:
  pipes: {roughness: 0.013}
  subcatchments: {imperviousness: 65%, slope: 1%}

series:
  river: [[0, 100], [30 min, 102.2], [50 min, 102.2], [90 min, 100.5]]

rain:
  design: {type: block, intensity: 52 mm/h, duration: 40 min, delay: 5 min}

subcatchments:
  - {name: S-K1, outlet: K1, area: 1.1 ha}
  - {name: S-K2, outlet: K2, area: 0.9 ha}
  - {name: S-K3, outlet: K3, area: 0.8 ha}
  - {name: S-K4, outlet: K4, area: 0.7 ha}
  - {name: S-K5, outlet: K5, area: 0.9 ha}
  - {name: S-K6, outlet: K6, area: 0.7 ha}
  - {name: S-K7, outlet: K7, area: 0.8 ha}
  - {name: S-K8, outlet: K8, area: 0.7 ha}
  - {name: S-K9, outlet: K9, area: 0.6 ha}
  - {name: S-K10, outlet: K10, area: 0.5 ha}
  - {name: S-A1, outlet: A1, area: 0.7 ha}
  - {name: S-A2, outlet: A2, area: 0.6 ha}
  - {name: S-A3, outlet: A3, area: 0.6 ha}
  - {name: S-B1, outlet: B1, area: 0.8 ha}
  - {name: S-B2, outlet: B2, area: 0.7 ha}
  - {name: S-C1, outlet: C1, area: 0.7 ha}
  - {name: S-C2, outlet: C2, area: 0.6 ha}

friction: power-law

sizing:
  freeboard: 0.1
  no_smaller_downstream: true
  budget: 30
