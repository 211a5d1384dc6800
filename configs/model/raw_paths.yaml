# A network that reads the measured paths and the geometry as they are, with no engineered inputs.
_target_: beamtrail.PathNetwork
_inputs_: raw
