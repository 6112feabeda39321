# One skill, measured twice at each of three ages.
data: {id: child, period: age}
periods: 3
factors:
  skill:
    measurements: [words, sums]
    transition_function: linear
    normalizations: {loadings: {words: 1}, intercepts: {words: 0}}
stagemap: [0, 0]
