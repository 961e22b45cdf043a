problem: {name: cavity, mesh: 41, reynolds: 1500}
