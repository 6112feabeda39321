# A level that drifts, seen through noise: the simplest structural time series.
data: {period: year}
states: [level]
observations: [rainfall]
parameters:
  var_level: {lower: 0}
  var_noise: {lower: 0}
transition: [[1]]
observation: [[1]]
shock_cov: [var_level]
measurement_cov: [var_noise]
initial: diffuse
derived:
  signal_to_noise: var_level / var_noise
