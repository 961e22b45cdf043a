# The lid-driven cavity from a zero guess. Plain Newton stalls on it.
problem:
  name: cavity
  mesh: 257
  reynolds: 10000
rescue:
  method: auto
  extractor: pca
