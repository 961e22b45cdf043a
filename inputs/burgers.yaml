# A steady oblique shock, from a guess in which it stands upright.
problem:
  name: burgers
  mesh: 257
  viscosity: 0.001
