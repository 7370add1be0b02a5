site_name: shopbound
site_description: Shop and order scheduling on open solvers
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: "*.py"
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
hooks: [docs/typeset.py]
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
  - index.md
  - Guides: [planning.md, changeovers.md, changing-models.md, own-models.md, lp-bounds.md, trade-offs.md, certificates.md, python.md, experiments.md]
  - Look up: [problems.md, formulations.md, methods.md, files.md, calendars.md, command-line.md, glossary.md]
  - API reference: [api/instances.md, api/solving.md, api/models.md, api/pictures.md]
  - Evidence: [benchmarks.md, sources.md, errata.md, bibliography.md]
  - Contributing: [architecture.md, contributing.md]
