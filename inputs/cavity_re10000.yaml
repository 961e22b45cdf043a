problem: {name: cavity, mesh: 257, reynolds: 10000}
