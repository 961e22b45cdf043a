# The paper's table of CNN channels.
problem: {name: cavity, mesh: 257, reynolds: 10000}
rescue:
  method: paper
  extractor: cnn
  subdomains: [2, 2]
  threshold: 0.1
  inner_tolerance: 0.05
  window: {first: 1, last: 3, restart: 1}
  network: {channels: [4, 8, 4], kernels: [5, 5, 5, 5], epochs: 150}
linear: {levels: 2, restart: 50, sweeps: 2, fill: 3, coarse_solver: gmres, coarse_iterations: 10}

# The open choices, the same in every deck here. doc/paper.md says how they were chosen.
problem.wall_scale: 1
problem.stencil: box
problem.restriction: transpose
rescue.elimination: {selection: node, halo: 0, merit: raw, good_part: raw, max_steps: 20,
                     linear_tolerance: 0.65, linear_iterations: 12}
linear.max_iterations: 40
linear.recover: false
linear.overlap: 2
linear.smoother: gmres
linear.sweep_side: left
linear.coarse_matrix: rediscretised
belos.Orthogonalization: DGKS
newton:
  forcing: {first: 1e-4, far: 0.2, near: 0.2}
  error_tolerance: 0
  stall_steps: 4
  max_steps: 50
