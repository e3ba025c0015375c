version: 1
duration: 30 min
flow_units: LPS
nodes:
  - {name: 007, invert: 12, ground: 15, inflow: 20 L/s, x: 0, y: 0}
  - {name: Out, type: outfall, invert: 11.5, x: 60, y: 80}
pipes:
  - {name: P1, from: 007, to: Out, diameter: 300 mm}
subcatchments:
  - {name: S, outlet: 007, area: 0.1 ha, imperviousness: 50%}
rain:
  r: {type: block, intensity: 36 mm/h, duration: 10 min}
verbatim:
  EVAPORATION: CONSTANT 2
friction: [{law: colebrook, roughness: 1.5 mm}]
