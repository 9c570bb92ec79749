# Each name has its config beside this file, and runs with `dvc repro export@NAME`.
cities:
  - coquimbo
  - volos
  - athens
  - cairo_alexandria
