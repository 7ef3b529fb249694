site_name: Taxwright
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
hooks: [scripts/render_formulas.py, scripts/unwrap_values.py]
plugins:
  - search
  - autorefs: { resolve_closest: true }
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [scripts/shape_reference.py]
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_signature_annotations: true
            signature_crossrefs: true
            show_bases: false
            show_source: false
            show_root_toc_entry: false
            show_symbol_type_heading: true
            summary: { classes: true, functions: true }
extra_css: [tables.css]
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
  - Tutorials:
      - tutorials/sales.md
      - tutorials/capital.md
      - tutorials/income.md
      - tutorials/reform.md
      - tutorials/brackets.md
      - tutorials/whole-law.md
  - trying.md
  - explorer.md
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
      - performance.md
      - credits.md
      - architecture.md
  - Python:
      - api.md
      - reference/taxwright.md
      - reference/sales.md
      - reference/capital.md
      - reference/income.md
      - reference/reform.md
      - reference/search.md
