# A logit with a wide random intercept, of the size of a clinical trial.
data: {period: visit}
periods: 7
controls: [treated, visit, dose]
factors:
  risk:
    measurements: [relapse]
    transition_function: constant
    normalizations: {loadings: {relapse: 1}, intercepts: {relapse: 0}}
measurement_models: {relapse: {family: logit}}
constraints:
  - {equal_across_periods: {category: controls}}
