# The size of the application in Cunha, Heckman and Schennach (2010): 843 parameters.
periods: 8
stagemap: [0, 0, 0, 1, 1, 1, 1]
n_mixtures: 2
controls: [age]
factors:
  thinking: {measurements: [t1, t2, t3, t4], transition_function: log_ces, normalizations: {loadings: {t1: 1}, intercepts: {t1: 0}}}
  conduct: {measurements: [b1, b2, b3, b4, b5, b6, b7, b8], transition_function: log_ces, normalizations: {loadings: {b1: 1}, intercepts: {b1: 0}}}
  care: {measurements: [h1, h2, h3, h4, h5, h6, h7, h8, h9, h10, h11, h12], transition_function: linear, normalizations: {loadings: {h1: 1}, intercepts: {h1: 0}}}
  parent_thinking: {measurements: [[p1, p2, p3, p4, p5, p6]], transition_function: constant, normalizations: {loadings: {p1: 1}, intercepts: {p1: 0}}}
  parent_conduct: {measurements: [[q1, q2, q3, q4, q5, q6]], transition_function: constant, normalizations: {loadings: {q1: 1}, intercepts: {q1: 0}}}
