problem: {name: cavity, mesh: 33, reynolds: 1000}
