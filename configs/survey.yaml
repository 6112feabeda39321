# Skill and the home, seen through a score, yes-or-no items, ratings, a count and censored hours.
data: {id: child, period: age}
periods: 3
factors:
  skill:
    measurements: [score, reads, rating]
    transition_function: linear
    normalizations: {loadings: {score: 1}, intercepts: {score: 0}}
  home:
    measurements: [hours, outings, no_books]   # no_books is a reversed item
    transition_function: linear
    normalizations: {loadings: {hours: 1}, intercepts: {hours: 0}}
measurement_models:
  reads: {family: probit}
  rating: {family: ordered_probit, categories: [1, 2, 3, 4]}
  hours: {family: tobit, lower: 0}             # many parents report none
  outings: {family: poisson}
  no_books: {family: logit}
stagemap: [0, 0]
constraints:                                   # an item means the same at every age
  - {equal_across_periods: {category: [controls, loadings, meas_sds, cutpoints]}}
