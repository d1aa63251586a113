# The radius, in cm, of the can that holds a given volume with the least metal.
minimize: lids + wall

variables:
  r: [1, 20]

parameters:
  volume: 330

definitions:
  height: volume/(pi*r^2)
  lids: 2*pi*r^2
  wall: 2*pi*r*height

solver:
  atol: 1e-9
