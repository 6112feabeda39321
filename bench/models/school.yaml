# The shape of the STAR class-size experiment: one skill, two tests, four grades.
data: {id: child, period: grade}
periods: 4
factors:
  skill:
    measurements: [read, math]
    transition_function: linear
    normalizations: {loadings: {read: 1}, intercepts: {read: 0}}
observed_factors: [small]
