# Natural convection between a hot and a cold wall.
problem:
  name: heated_cavity
  mesh: 257
  rayleigh: 1e6
