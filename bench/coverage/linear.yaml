# Skill and investment, with a linear technology, for which the filter and the likelihood are exact.
periods: 4
factors:
  skill:
    measurements: [s1, s2, s3]
    transition_function: linear
    normalizations: {loadings: {s1: 1}, intercepts: {s1: 0}}
  investment:
    measurements: [i1, i2, i3]
    transition_function: linear
    normalizations: {loadings: {i1: 1}, intercepts: {i1: 0}}
stagemap: [0, 0, 0]
