site_name: shopbound
site_description: Shop and order scheduling on open solvers
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - tables
  - attr_list
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
hooks: [docs/typeset.py, docs/notebook_pages.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/layout]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
nav:
  - Start: [Welcome: index.md, start/install.md, start/first-schedule.md, start/problems.md, start/which-problem.md]
  # docs/notebook_pages.py adds the notebooks.
  - Tutorials: [Overview: tutorials/index.md, tutorials/a-plants-week.md]
  - How to:
      - Dates:
          - how-to/release-dates.md
          - how-to/due-dates.md
          - how-to/earliness.md
          - how-to/deadlines.md
          - how-to/fixed-operations.md
      - Between jobs and operations:
          - how-to/precedence.md
          - how-to/conflicts.md
          - how-to/minimum-time-lags.md
          - how-to/maximum-time-lags.md
          - how-to/blocking.md
          - how-to/permutation.md
          - how-to/preemption.md
          - how-to/preproduction.md
      - Machines:
          - how-to/machine-choice.md
          - how-to/speeds.md
          - how-to/downtime.md
          - how-to/breaks.md
          - how-to/working-hours.md
      - Setups and resources:
          - how-to/setups.md
          - how-to/setups-by-attribute.md
          - how-to/initial-families.md
          - how-to/resources.md
          - how-to/absences.md
          - how-to/setup-crews.md
          - how-to/tools.md
      - Planning:
          - how-to/import-tables.md
          - how-to/replan.md
          - how-to/find-why-infeasible.md
          - how-to/trade-offs.md
      - Models and proofs:
          - how-to/change-a-model.md
          - how-to/solve-your-own-model.md
          - how-to/lp-bounds.md
          - how-to/certificates.md
          - how-to/experiments.md
  - Explanation:
      - explanation/results.md
      - explanation/auto.md
      - explanation/formulations.md
      - explanation/bounds.md
      - explanation/numbers.md
  - Reference:
      - reference/problems.md
      - reference/python.md
      - API: [reference/api/instances.md, reference/api/solving.md, reference/api/models.md, reference/api/pictures.md]
      - reference/command-line.md
      - reference/commands.md
      - reference/files.md
      - reference/calendars.md
      - reference/methods.md
      - reference/limits.md
      - reference/glossary.md
  - Evidence: [evidence/benchmarks.md, evidence/sources.md, evidence/errata.md, evidence/bibliography.md]
  - Develop: [develop/architecture.md, develop/extending.md, develop/testing.md, develop/compiling.md]
