# An ARMA(2,1) with a mean: a stationary start, one shock and no measurement noise.
states: [cycle, rest]
observations: [growth]
parameters:
  ar1: {start: 0.5}
  ar2: {start: 0}
  ma: {start: 0, lower: -1, upper: 1}
  mean: {start: 0}
  variance: {start: 1, lower: 0}
transition: [[ar1, 1], [ar2, 0]]
observation: {growth: mean + cycle}
shock_cov:
  - [variance, ma * variance]
  - [ma * variance, ma^2 * variance]
measurement_cov: [0]
initial: stationary
