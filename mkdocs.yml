site_name: swmmext
site_description: Other friction laws, new structures, calibration and sizing for EPA SWMM
site_dir: build/site
use_directory_urls: false  # the built pages then open from a disk, with no web server
theme:
  name: mkdocs
  highlightjs: false  # it would load a script from the internet
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - The command line: cli.md
      - The study file: study.md
      - Friction laws: laws.md
      - Structures: structures.md
      - Results and reports: results.md
      - Discharges and spills: discharges.md
      - Storms and scenarios: scenarios.md
      - Calibration: calibration.md
      - Sweeps and sensitivity: batch.md
      - Sizing: sizing.md
      - Python scripts: scripting.md
  - Files:
      - Building a model: descriptions.md
      - GIS inventories: inventories.md
      - Tables: tables.md
      - Time series: time-series.md
      - Export: export.md
      - Files and warnings: output.md
  - Reference:
      - Glossary: glossary.md
      - Commands: reference/commands.md
      - Study keys: reference/study.md
      - Description keys: reference/descriptions.md
      - Friction laws: reference/laws.md
      - Structures: reference/structures.md
      - Results: reference/results.md
      - Python: reference/python.md
  - About:
      - Validation: validation.md
      - Performance: performance.md
      - Limits: limits.md
      - Architecture: architecture.md
