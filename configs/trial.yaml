# A randomised home-visiting trial, in which parents choose investment and a control function corrects for that.
data: {id: child, period: age}
periods: 3
stagemap: [0, 0]
observed_factors: [treated, price]
initial_controls: [rural]
factors:
  skill:
    measurements: [language, puzzles, motor]
    transition_function: linear
    inputs: [skill, investment, treated]         # the visits may also help directly
    normalizations: {loadings: {language: 1}, intercepts: {language: 0}}
  investment:
    is_endogenous: true
    measurements: [[toys, play, stories], [toys, play, stories], []]
    transition_function: linear
    inputs: [skill, treated, price]
    normalizations: {loadings: {toys: 1}, intercepts: {toys: 0}}
    correction: {instruments: [price]}           # the price of toys moves skill only through investment
constraints:
  - {equal_across_periods: {category: [controls, loadings, meas_sds]}}
derived:
  through_investment:                            # the part of a period's treatment effect that parents bring about
    formula: response * productivity
    parameters:
      response: {name1: investment, name2: treated}
      productivity: {category: transition, name1: skill, name2: investment}
