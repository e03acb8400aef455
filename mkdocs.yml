# `make docs` builds the manual into site/. The navigation comes from docs/index.md.
site_name: tvws
site_description: How many portable devices the unused TV channels can carry without harming TV reception
strict: true
hooks:
  - scripts/site_hooks.py
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false  # The theme would fetch its fonts from the internet.
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - search.highlight
plugins:
  - search
  - offline
extra:
  generator: false
  polyfills:
    - assets/iframe-worker.js  # Under this name it replaces the one that the offline plugin would fetch.
extra_css:
  - assets/manual.css
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
  - toc:
      permalink: true
