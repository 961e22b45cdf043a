# Easy for Newton. Above lambda = 6.81 there is no solution.
problem:
  name: bratu
  mesh: 257
  lambda: 6
