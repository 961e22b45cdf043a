# One implicit step in which the front crosses 50 cells.
problem:
  name: porous_medium
  mesh: 257
  exponent: 2
  time_step: 0.05
