version: 1
model: town.inp
coupling: auto
set: {conduits.C0.length: 90 m}
friction:
  - law: power-law
  - {law: silted, deposit_ratio: 0.15, conduits: {tags: [old], names: ["C*"], diameter: [0.2, 600 mm]}}
  - {law: colebrook, table: roughness.csv}
self_cleansing: {velocity: 0.7, shear: 2}
structures:
  plant: {type: bypass-plant, at: OUT, bypass: {diameter: 0.21}}
parameters:
  n: {path: conduits.*.roughness, scale: [0.7, 1.5]}
  k: {path: friction.0.k, range: [0.001, 0.003]}
events:
  - {model: town.inp, role: calibration, observed: [{link: C1, variable: flow, file: q.csv, unit: L/s}]}
calibration: {objective: nse, budget: 60, seed: 1}
