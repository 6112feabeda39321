# The size of the largest published use: 16 periods, 8 factors, translog, about 2,000 parameters.
periods: 16
stagemap: [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1]
factors:
  a: {measurements: [a1, a2, a3, a4], transition_function: translog, normalizations: {loadings: {a1: 1}, intercepts: {a1: 0}}}
  b: {measurements: [b1, b2, b3, b4], transition_function: translog, normalizations: {loadings: {b1: 1}, intercepts: {b1: 0}}}
  c: {measurements: [c1, c2, c3, c4], transition_function: translog, normalizations: {loadings: {c1: 1}, intercepts: {c1: 0}}}
  d: {measurements: [d1, d2, d3, d4], transition_function: translog, normalizations: {loadings: {d1: 1}, intercepts: {d1: 0}}}
  e: {measurements: [e1, e2, e3, e4], transition_function: translog, normalizations: {loadings: {e1: 1}, intercepts: {e1: 0}}}
  f: {measurements: [f1, f2, f3, f4], transition_function: translog, normalizations: {loadings: {f1: 1}, intercepts: {f1: 0}}}
  g: {measurements: [g1, g2, g3, g4], transition_function: translog, normalizations: {loadings: {g1: 1}, intercepts: {g1: 0}}}
  h: {measurements: [h1, h2, h3, h4], transition_function: translog, normalizations: {loadings: {h1: 1}, intercepts: {h1: 0}}}
