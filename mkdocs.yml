site_name: petrisim
site_description: PFDavg and PFH, simulated or exact
strict: true
use_directory_urls: false # so that the site also opens from a folder
hooks: [scripts/site_hooks.py]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # Pygments colours the code, and knows nets
  navigation_depth: 2

markdown_extensions:
  - sane_lists
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      toc_depth: 3

nav:
  - Home: index.md
  - Tutorial:
      - tutorial/first-net.md
      - tutorial/safety-function.md
      - tutorial/register.md
      - tutorial/plant.md
      - tutorial/fault-tree.md
  - How-to guides:
      - how-to/exact.md
      - how-to/rare-events.md
      - how-to/ageing.md
      - how-to/statistics.md
      - how-to/batches.md
      - how-to/test-policy.md
      - how-to/pictures.md
  - Reference:
      - reference/command-line.md
      - reference/python.md
      - reference/api.md
      - reference/language.md
      - reference/grammar.md
      - reference/components.md
      - reference/standard-library.md
      - reference/safety-functions.md
      - reference/devices.md
      - reference/fault-trees.md
      - reference/tree-formats.md
      - reference/formats.md
      - reference/sensitivity.md
      - reference/optimization.md
      - reference/quantities.md
      - reference/warnings.md
      - reference/limits.md
      - reference/glossary.md
  - Background:
      - background/simulation.md
      - background/exact-method.md
      - background/rare-event-method.md
      - background/fault-tree-method.md
      - background/papers.md
  - The project:
      - CHANGELOG.md
      - performance.md
      - architecture.md
      - CONTRIBUTING.md
