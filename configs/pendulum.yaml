# A damped pendulum whose bob is filmed: nonlinear in both equations.
data: {period: frame}
states: [angle, spin]
observations: [across, down]
parameters:
  gravity: {start: 5, lower: 0}
  damping: {start: 0.1}
  var_spin: {start: 0.01, lower: 0}
  var_camera: {start: 0.01, lower: 0}
  dt: {value: 0.05}
transition:
  angle: angle + dt * (spin - dt * gravity * sin(angle))
  spin: spin - dt * (gravity * sin(angle) + damping * spin)
observation: {across: sin(angle), down: cos(angle)}
shock_cov: [0, var_spin]
measurement_cov: [var_camera, var_camera]
initial: {mean: [1, 0], cov: [0.1, 0.1]}
