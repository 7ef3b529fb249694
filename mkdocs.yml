site_name: Taxwright
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
hooks: [scripts/render_formulas.py]
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences
  - tables
  - toc: { permalink: true }
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - first-study.md
  - Models:
      - models/sales.md
      - models/sales-baskets.md
      - models/capital.md
      - models/income.md
      - models/reform.md
      - models/linear-supply.md
      - models/brackets.md
  - Going further:
      - calculators.md
      - calibration.md
      - search.md
      - clusters.md
      - replication.md
  - Reference:
      - commands.md
      - inputs.md
      - results.md
      - api.md
      - performance.md
      - credits.md
      - architecture.md
