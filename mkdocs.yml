site_name: fesmc
site_dir: build/manual
use_directory_urls: false
strict: true
validation:
  anchors: warn
  absolute_links: warn
  unrecognized_links: warn
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]
extra_css: [manual.css]

theme:
  name: material
  font: false # which would come from another host
  features: [navigation.tabs, navigation.sections, navigation.footer, toc.integrate, content.code.copy]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: custom, accent: custom }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: custom, accent: custom }

markdown_extensions:
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/source] # `make docs` lays the package out there
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members: false
            members_order: source
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - README.md
  - Start:
      - start/student.md
      - start/lecturer.md
      - start/scientist.md
  - How to:
      - Fit your data:
          - how-to/read-a-file.md
          - how-to/count-groups.md
          - how-to/choose-a-family.md
          - how-to/limits-and-errors.md
          - how-to/many-columns.md
          - how-to/trials-and-angles.md
          - how-to/covariates.md
          - how-to/compare-samples.md
          - how-to/state-a-prior.md
          - how-to/classify.md
          - how-to/export.md
      - Go beyond the defaults:
          - how-to/compare-settings.md
          - how-to/coordinate.md
          - how-to/own-family.md
          - how-to/own-target.md
          - how-to/slow-likelihood.md
          - how-to/own-model.md
      - Teach and host:
          - how-to/notebooks.md
          - how-to/replays.md
          - how-to/write-a-lesson.md
          - how-to/host.md
          - how-to/cluster.md
  - The method:
      - The paper:
          - method/algorithm.md
          - method/mixtures.md
          - method/paper.md
      - What fesmc adds:
          - method/tuned.md
          - method/check.md
          - method/unknown-k.md
          - method/rounding.md
          - method/tables.md
          - method/targets.md
      - Measurements:
          - method/accuracy.md
          - method/speed.md
  - Reference:
      - reference/python.md
      - reference/settings.md
      - reference/command-line.md
      - reference/warnings.md
      - reference/files.md
      - reference/data-sets.md
      - reference/dashboard.md
      - reference/server.md
      - reference/format.md
      - reference/glossary.md
      - reference/architecture.md
