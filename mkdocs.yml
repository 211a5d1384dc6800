site_name: beamtrail
use_directory_urls: false  # so that site/index.html also opens from the disk
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [site.css]
hooks: [scripts/docs_site/hooks.py]
watch: [README.md, src]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_section_style: table
            heading_level: 2
            line_length: 90
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
markdown_extensions:
  - attr_list
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - method.md
      - results.md
  - Plan a line:
      - maps.md
      - your-data.md
      - drive.md
      - lines.md
      - scoring.md
  - Run it with a radio:
      - field.md
      - stream.md
      - codebooks.md
      - logs.md
      - vehicle.md
  - Do research:
      - paper.md
      - training.md
      - own-model.md
      - From examples to a comparison: research.md
      - evaluation.md
      - measured.md
  - Reference:
      - What is public: api.md
      - reference/planning.md
      - reference/data.md
      - reference/in-the-field.md
      - reference/training-evaluation-and-errors.md
      - reference/commands.md
      - conventions.md
      - configuration.md
      - performance.md
      - files/data/README.md
      - architecture.md
