# A trend and a seasonal pattern of 39 steps: 40 diffuse states.
states: [level, slope, s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, s16, s17, s18, s19, s20, s21, s22, s23, s24, s25, s26, s27, s28, s29, s30, s31, s32, s33, s34, s35, s36, s37]
observations: [y]
parameters: {var_level: {lower: 0}, var_slope: {lower: 0}, var_season: {lower: 0}, var_noise: {lower: 0}}
transition:
  level: level + slope
  slope: slope
  s0: -s0 - s1 - s2 - s3 - s4 - s5 - s6 - s7 - s8 - s9 - s10 - s11 - s12 - s13 - s14 - s15 - s16 - s17 - s18 - s19 - s20 - s21 - s22 - s23 - s24 - s25 - s26 - s27 - s28 - s29 - s30 - s31 - s32 - s33 - s34 - s35 - s36 - s37
  s1: s0
  s2: s1
  s3: s2
  s4: s3
  s5: s4
  s6: s5
  s7: s6
  s8: s7
  s9: s8
  s10: s9
  s11: s10
  s12: s11
  s13: s12
  s14: s13
  s15: s14
  s16: s15
  s17: s16
  s18: s17
  s19: s18
  s20: s19
  s21: s20
  s22: s21
  s23: s22
  s24: s23
  s25: s24
  s26: s25
  s27: s26
  s28: s27
  s29: s28
  s30: s29
  s31: s30
  s32: s31
  s33: s32
  s34: s33
  s35: s34
  s36: s35
  s37: s36
observation: {y: level + s0}
shock_cov: [var_level, var_slope, var_season, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
measurement_cov: [var_noise]
initial: diffuse
