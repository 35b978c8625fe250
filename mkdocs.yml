site_name: Nostradamus
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site also opens from disk
exclude_docs: |
  *.py
  __pycache__/
extra_css: [style.css]
hooks: [docs/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs  # ships with MkDocs, fonts included
  highlightjs: false  # which would come from another host
  navigation_depth: 3

markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [engine]
          options:
            docstring_style: numpy
            docstring_section_style: list
            separate_signature: true
            filters: ["!^_"]
            members_order: source
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start: index.md
  - Use it:
      - guide.md
      - input.md
      - planning.md
      - python.md
      - command-line.md
      - api.md
      - deployment.md
      - plugins.md
  - How it works:
      - method.md
      - models.md
      - pretrained.md
      - fuzzy.md
      - deep.md
      - benchmarks.md
      - architecture.md
      - contributing.md
  - Reference:
      - reference/options.md
      - reference/commands.md
      - reference/routes.md
      - settings.md
      - reference/python.md
      - reference/plugins.md
      - changelog.md
