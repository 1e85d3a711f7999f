# `mkdocs build --strict` writes the manual to site/. It needs the extra `docs`, and no network.
site_name: lightcanopy
site_description: Monte Carlo light in plant canopies, with error bars
use_directory_urls: false # so that the site also opens from a folder
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

theme:
  name: material
  font: false
  palette: { primary: green, accent: green }
  features: [content.code.copy, navigation.footer, navigation.sections, toc.follow]
extra_css: [site.css]
# The reader's browser fetches this, to typeset equations.
extra_javascript:
  - path: https://cdnjs.cloudflare.com/ajax/libs/mathjax/3.2.2/es5/tex-chtml.min.js
    async: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., kernels]
          options:
            docstring_section_style: list
            extensions: [docs/hooks.py:HideInnerConstructors]
            filters: ["!^_"]
            heading_level: 3
            line_length: 72
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true

nav:
  - Home: index.md
  - Tutorials:
      - How much light gets where: tutorials/query.md
      - Plants that respond to light: tutorials/coupled-run.md
      - A grass of your own: tutorials/own-species.md
      - Compare CPU and GPU: tutorials/benchmark.md
  - Guides:
      - guides/queries.md
      - guides/absorption.md
      - guides/seasons.md
      - guides/canopies.md
      - guides/pictures.md
      - guides/caribu.md
      - guides/runs.md
      - guides/experiments.md
      - guides/lsystems.md
      - guides/species.md
      - guides/bridge.md
      - guides/backends.md
  - Models:
      - models/clover.md
      - models/wheat.md
      - models/rice.md
      - models/aster.md
      - models/greenlab.md
  - Reference:
      - reference/conventions.md
      - reference/commands.md
      - reference/api.md
      - reference/api-messages.md
      - reference/api-lsystems.md
      - reference/api-species.md
      - reference/scene-files.md
      - reference/files.md
      - reference/glossary.md
  - Internals:
      - internals/method.md
      - internals/validation.md
      - internals/performance.md
      - internals/code.md
