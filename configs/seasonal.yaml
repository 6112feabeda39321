# Quarterly sales as a trend, a seasonal pattern and a price effect, all diffuse.
data: {period: quarter}
states: [level, slope, season, season1, season2]
observations: [sales]
parameters:
  var_level: {lower: 0}
  var_slope: {lower: 0}
  var_season: {lower: 0}
  var_noise: {lower: 0}
  price_effect: {start: 0}
transition:
  level: level + slope
  slope: slope
  season: -season - season1 - season2
  season1: season
  season2: season1
observation: {sales: level + season + price_effect * price}
shock_cov: [var_level, var_slope, var_season, 0, 0]
measurement_cov: [var_noise]
initial: diffuse
