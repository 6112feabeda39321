# Carts on a track: many series, uneven time steps, a control input and correlated sensors.
data: {id: cart, period: step}
states: [position, speed]
observations: [laser, camera]
inputs: [push]
parameters:
  jitter: {start: 1, lower: 0}
  mass: {start: 1, lower: 0}
  sd_laser: {start: 1, lower: 0}
  sd_camera: {start: 1, lower: 0}
  correlation: {start: 0, lower: -1, upper: 1}
transition: [[1, dt], [0, 1]]
input_matrix: [[dt^2 / (2 * mass)], [dt / mass]]
shock_cov:
  - [jitter * dt^3 / 3, jitter * dt^2 / 2]
  - [jitter * dt^2 / 2, jitter * dt]
observation: [[1, 0], [1, 0]]
measurement_cov:
  - [sd_laser^2, correlation * sd_laser * sd_camera]
  - [correlation * sd_laser * sd_camera, sd_camera^2]
initial: {mean: [0, 0], cov: [25, 1]}
