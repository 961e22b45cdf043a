# Converges by the paper's algorithm alone, where plain Newton with these settings stalls.
#
# It departs from the paper by going back to the initial guess, where the bad subset is the lid.
# With PCA of rank 0 the extracted residual is the mean of 32 snapshots, of which only the first
# has a residual there. So each step of Algorithm 1 brings the lid 1/32 of the way up to speed, and
# corrects the rest of the flow.
problem: {name: cavity, mesh: 257, reynolds: 7500, wall_scale: 2}
rescue:
  method: paper
  extractor: pca
  pca: {rank: 0}
  threshold: 0.9
  window: {first: 0, last: 31, restart: 0}
  elimination: {selection: unknown, max_steps: 32, linear_tolerance: 3e-4, linear_iterations: 30}
newton:
  error_tolerance: 0
  forcing: {first: 1e-4, far: 0.85, near: 0.05, near_below: 6e-4}
linear: {levels: 2, coarse_solver: gmres, max_iterations: 40, recover: false}
