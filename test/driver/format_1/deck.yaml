problem: {name: cavity, mesh: 34, reynolds: 1000}
