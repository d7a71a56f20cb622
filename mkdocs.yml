site_name: botorch_sbbo
theme:
  name: readthedocs
  highlightjs: true
nav:
  - Start: index.md
  - Method: method.md
  - Spaces and constraints: spaces.md
  - Surrogates: surrogates.md
  - Your own model: own-model.md
  - Ax: ax.md
  - Campaigns: campaigns.md
  - "Benchmarks: evaluations": benchmarks.md
  - "Benchmarks: speed and memory": speed.md
  - The paper, rerun: paper.md
  - Architecture: architecture.md
  - API reference: api.md
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            docstring_options:
              warn_missing_types: false
