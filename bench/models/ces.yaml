# The shape of Example 2 in Cunha, Heckman and Schennach (2010): 203 parameters.
periods: 8
stagemap: [0, 0, 0, 0, 0, 0, 0]
controls: [x]
factors:
  skill: {measurements: [s1, s2, s3], transition_function: log_ces, normalizations: {loadings: {s1: 1}}}
  input: {measurements: [i1, i2, i3], transition_function: linear, inputs: [input], normalizations: {loadings: {i1: 1}}}
  trait: {measurements: [[t1, t2, t3]], transition_function: constant, normalizations: {loadings: {t1: 1}}}
anchoring:
  {outcomes: {skill: wage}, free_loadings: true, free_constant: true, free_controls: true, ignore_constant_when_anchoring: true}
constraints:
  - {equal_across_periods: {name1: wage_skill}}
  - {fix: {category: [initial_states]}, value: 0}
  - {fix: {category: transition, name2: constant}, value: 0}
