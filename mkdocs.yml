# The manual as a site, for Zensical. `make docs` builds it into site/, and fails for a link that leads nowhere.
site_name: svdb
site_description: A database for structural variants
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  font: false  # so that a page asks nothing of another host
  features: [navigation.sections, navigation.footer, search.highlight]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

nav:
  - Start: index.md
  - Guides:
      - Curating a public database: guides/public-database.md
      - A laboratory's database: guides/laboratory.md
      - A cohort's catalogue: guides/cohort.md
      - From Truvari, SURVIVOR or SVDB: coming-from.md
      - Handing over to other tools: handing-over.md
  - Keeping a database:
      - Jobs: curation.md
      - Decisions: decisions.md
      - Accessions: accessions.md
      - People: people.md
      - Erasing a person: erasure.md
      - Browsing: browsing.md
      - Releases: releases.md
      - Safety: safety.md
      - Upgrading: upgrading.md
  - Analyses:
      - Annotating a case: annotating.md
      - Merging: merging.md
      - Quality: quality.md
      - Populations: populations.md
      - Comparing: comparing.md
      - Calling: calling.md
      - From FASTQ to a report: pipeline.md
  - How svdb decides:
      - When calls match: model.md
      - How frequencies are counted: evidence.md
  - Reference:
      - Using the commands: commands.md
      - Commands and options: options.md
      - Job keys: job-keys.md
      - Formats: formats.md
      - Tables: tables.md
      - Python: python.md
      - Benchmarks: benchmarks.md
      - Development: development.md
