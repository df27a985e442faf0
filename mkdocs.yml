site_name: sap4jax
site_description: SAP IV, the linear structural finite element program, rebuilt in JAX
use_directory_urls: false  # so that the pages also open straight from the disk
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/checkout_links.py]
extra_css: [wide.css]

theme:
  name: material
  font: false  # the site loads nothing from the network
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false  # Equinox makes the constructors, out of its sight
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            preload_modules: [legacy_io]
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Overview: index.md
  - Tutorials:
      - installation.md
      - first-frame.md
      - real-part.md
      - tutorial.md
      - jax.md
      - Gallery:
          - All studies: gallery/index.md
          - gallery/mbb-beam.md
          - gallery/l-bracket.md
          - gallery/cantilever.md
          - gallery/hole.md
          - gallery/steel-frame.md
          - gallery/frame-graphs.md
          - gallery/sobol-cantilever.md
          - gallery/short-studies.md
  - How-to guides:
      - Model:
          - statics.md
          - frames.md
          - meshes.md
          - constraints.md
      - Analyse:
          - stresses.md
          - stability.md
          - dynamics.md
          - earthquakes.md
          - pictures.md
          - solvers.md
          - gpus.md
      - Design:
          - sensitivity.md
          - optimisation.md
          - topology.md
          - training-data.md
          - uncertainty.md
      - Extend:
          - new-element.md
          - new-analysis.md
  - Reference:
      - command-line.md
      - Python:
          - All names: api.md
          - reference/models.md
          - reference/elements.md
          - reference/analyses.md
          - reference/responses.md
          - reference/solvers.md
          - reference/files.md
          - reference/studies.md
          - reference/errors.md
          - reference/extend.md
      - Elements:
          - elements/index.md
          - elements/beam.md
          - elements/shell.md
          - elements/continuum.md
          - elements/classic.md
          - elements/spring.md
          - elements/materials.md
          - elements/warnings.md
      - Files:
          - keyword-files.md
          - deck-format.md
          - deck-elements.md
          - files.md
          - differences.md
  - Theory:
      - The equations: theory.md
      - trust.md
      - verification.md
      - performance.md
      - device-solver.md
      - multigrid.md
      - architecture.md
