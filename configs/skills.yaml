# Children's skill grows from skill and parents' investment by a CES technology.
data: {id: child, period: age}
periods: 4
factors:
  skill:
    measurements: [vocabulary, math, errors]   # errors is a reversed measure
    transition_function: log_ces_with_constant
    inputs: [skill, investment]
    normalizations: {loadings: {vocabulary: 1}, intercepts: {vocabulary: 0}}
  investment:
    measurements: [books, outings, reading]
    transition_function: linear                # of skill, investment and income
    normalizations: {loadings: {books: 1}, intercepts: {books: 0}}
observed_factors: [income]
controls: [girl]
stagemap: [0, 0, 1]                            # the first two transitions are alike
derived:
  elasticity: 1 / (1 - phi)                    # of substitution between the inputs
