site_name: pbs
site_description: A solver and experiment runner for parallel batch scheduling
use_directory_urls: false # so that site/index.html opens without a server

theme:
  name: material
  font: false # the pages load nothing from other hosts
  features: [content.code.copy, navigation.sections]

nav:
  - index.md
  - Tutorials:
      - planner-tutorial.md
      - researcher-tutorial.md
  - Using pbs:
      - planning.md
      - job-tables.md
      - shops.md
      - calendars.md
      - settings.md
      - platforms.md
      - experiments.md
      - reports.md
      - programs.md
      - instances.md
      - results.md
      - clusters.md
      - slurm.md
      - python.md
      - own-algorithm.md
  - Methods:
      - algorithms.md
      - slots.md
      - shop-solver.md
      - prices.md
      - bounds.md
      - benchmarks.md
      - replication.md
  - Reference:
      - reference.md
      - glossary.md
      - architecture.md
      - Changelog: changelog.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets: { check_paths: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            merge_init_into_class: true
